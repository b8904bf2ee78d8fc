"""A share's side of a package: its book tells each book that delivers it of its events and prices."""

from collections.abc import Mapping

from contracts.letters import BulletinLetter, Subscription
from contracts.state import Bulletin, Case, ComponentEvent, Price, Quote
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.events import review
from handlers.kinds import (
    component_of,
)
from handlers.lifecycle.reasons import Hold, Outcome
from handlers.lifecycle.standing import is_void, reason_of, was_held_for

_RELEVANT = {"actions", "share_prices", "watchers"}
_MOST_A_DAY = 3


def receive_subscription(step: Step, subscription: Subscription) -> None:
    step.book.subscribers.put(subscription.sender, "" if subscription.stands else None)
    if subscription.stands:
        review.review_book(step)


def send_changes(step: Step) -> None:
    book = step.book
    if not any(table.name in _RELEVANT for table, *_ in book.log):
        return
    bulletin = Bulletin(
        currency=book.header.currency,
        events=tuple(_as_component_event(case) for case in book.cases() if not component_of(case.event)),
        quotes={day: _closes(rows, book.header.currency) for day, rows in sorted(book.share_prices.groups.items())},
    )
    digest = make_id(bulletin.model_dump_json())
    for subscriber, last in sorted(book.subscribers.rows().items()):
        if last != digest:
            book.subscribers.put(subscriber, digest)
            step.letters.append(BulletinLetter(sender=book.underlying, recipient=subscriber, bulletin=bulletin))


def _as_component_event(case: Case) -> ComponentEvent:
    return ComponentEvent(
        event=case.event,
        is_void=case.event.is_withdrawn
        or (case.run is None and is_void(case) and not _still_applies_to_packages(case)),
        is_doubted=reason_of(case) is Hold.UNREADABLE_REVISION,
    )


def _still_applies_to_packages(case: Case) -> bool:
    """Whether it was dismissed only because this book's own series could not take it."""
    holds = (Hold.NOT_COVERED, Hold.LATE, Hold.UNSAFE_RESULT, Hold.SERIES_CONFLICT, Hold.NO_POSITIONS)
    return reason_of(case) is Outcome.DISMISSED and any(was_held_for(case, hold) for hold in holds)


def _closes(quotes: Mapping[str, Quote], currency: str | None) -> dict[str, Quote]:
    """Picks the quotes of a day that can be its close, whenever that is: each that no later arrival was set after."""
    found: dict[str, Quote] = {}
    for key, quote in sorted(quotes.items(), key=lambda each: -each[1].arrival):
        if "" not in found and (not key or key > max(found, default="")):
            found[key] = quote._replace(price=Price(quote.price.amount, quote.price.currency or currency))
    return dict(list(found.items())[-_MOST_A_DAY:])
