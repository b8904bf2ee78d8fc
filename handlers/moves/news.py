"""Keeps two books that share series informed of each other, so that the series lose no guard by their move.

A book works out its news afresh whenever something relevant has changed, and sends it if it differs from the last.
"""

from collections.abc import Iterator
from datetime import date, timedelta

from contracts.letters import Update
from contracts.state import Exercised, HeldEvent, Link, Listing, News, Price, RejectedPosition
from handlers.book.book import DESTINATIONS, ORIGINS
from handlers.book.ids import make_id
from handlers.book.step import Refusal, Step
from handlers.events import review
from handlers.intake import dispatch
from handlers.kinds import (
    destination,
    ex_date_of,
    exercise_in,
)
from handlers.lifecycle.reasons import Hold
from handlers.lifecycle.standing import reason_of, state_of
from handlers.lifecycle.states import State
from handlers.reference import prices
from handlers.reference.rejected_positions import MOVED
from handlers.reference.series import has_moved
from handlers.rules.rounding import EXACT
from handlers.timeline import action_order, trading

_RELEVANT = {"actions", "open_exercises", "exercised", "rejected_positions", "share_prices", "links"}
_NOTHING = News()
_MOST_REJECTED = 1000


def tell(step: Step, *, anyway: bool = False) -> None:
    book = step.book
    if not (anyway or any(table.name in _RELEVANT for table, *_ in book.log)):
        return
    for side in (DESTINATIONS, ORIGINS):
        for other, link in sorted(book.links.rows(side).items()):
            news, exercised = _onward(step, other, link) if side == DESTINATIONS else (_backward(step, other), {})
            told = make_id(news.model_dump_json(), repr(exercised)) if news != _NOTHING or exercised else ""
            if told != link.told:
                book.links.put(other, link._replace(told=told), side)
                step.letters.append(
                    Update(
                        sender=book.underlying,
                        recipient=other,
                        action_id="",
                        ex_date=link.ex_date,
                        is_from_origin=side == DESTINATIONS,
                        news=news,
                        exercised=exercised,
                    )
                )


def receive(step: Step, update: Update) -> Refusal | None:
    book, side = step.book, ORIGINS if update.is_from_origin else DESTINATIONS
    link, first = book.links.get(update.sender, side), len(step.outputs)
    if link:
        book.links.put(update.sender, link._replace(heard=update.news), side)
        if update.is_from_origin:
            book.take_exercises(update.sender, update.exercised)
        review.review_book(step)
        dispatch.release_created(step, first)
    return None


def _backward(step: Step, origin: str) -> News:
    """An exercise under the old ISIN must not deliver contracts that have been settled here, or further on."""
    book = step.book
    further = (news.settled_by for other, news in book.news_from(DESTINATIONS) if other != origin)
    return News(settled_by=trading.settled_by(step) or next(filter(None, further), None))


def _onward(step: Step, to: str, link: Link) -> tuple[News, dict[str, dict[str, Exercised]]]:
    book = step.book
    moved = {key: each for key, each in book.series.rows().items() if has_moved(each) and each.terms.underlying == to}
    if not moved:
        return _NOTHING, {}
    # What this book has heard goes on too, though never back to where it came from.
    heard = [news for origin, news in book.news_from(ORIGINS) if origin != to]
    waiting = [
        key
        for key, case in book.open_exercises.rows().items()
        if (x := exercise_in(case.event)) and x.series_id in moved
    ]
    rejected = [mark for group in (MOVED, "", *moved) for mark in book.rejected_positions.rows(group).values()]
    rejected += [mark for news in heard for mark in news.rejected]
    news = News(
        held=tuple(sorted({*_held(step), *(each for news in heard for each in news.held)})),
        open_exercise=min([*waiting, *filter(None, (news.open_exercise for news in heard))], default=None),
        rejected=_still_open(step, [mark for mark in rejected if mark.series_id in moved], link.ex_date),
        last_price=_last_price(step, link.ex_date),
    )
    exercised = {key: _unfollowed(step, moved[key]) for key in sorted(book.exercised.groups.keys() & moved.keys())}
    return news, {key: rows for key, rows in exercised.items() if rows}


def _held(step: Step) -> Iterator[HeldEvent]:
    for case in step.book.cases():
        event = case.in_force
        if case.run and case.run.finding.ratio and destination(event) and state_of(case) is State.HELD:
            yield HeldEvent(event.id, date.min, "everything")
        elif reason_of(case) in (Hold.UNDERLYING_CHANGED, Hold.PARTLY_MOVED):
            if (stop := trading.stop_day(step, event)) is not None:
                yield HeldEvent(event.id, stop, "exercises")
            elif ex_date := ex_date_of(event):
                yield HeldEvent(event.id, ex_date, "payments")


def _still_open(step: Step, marks: list[RejectedPosition], ex_date: date) -> tuple[RejectedPosition, ...]:
    """Under the new ISIN a position can be sent only for the ex-date or later, so that is the day asked for."""
    found = set()
    for mark in marks:
        held = step.book.positions.get(mark.series_id, mark.account)
        if not (held and mark.day and held.day > mark.day):
            found.add(RejectedPosition(mark.series_id, mark.account, max(mark.day or ex_date, ex_date), None))
    return tuple(sorted(found, key=lambda mark: (mark.day, mark.series_id, mark.account))[-_MOST_REJECTED:])


def _last_price(step: Step, ex_date: date) -> Price | None:
    last = prices.last_price_by(step, ex_date - timedelta(1))
    if last is None:
        return None
    ratios = [ratio for day, ratio in action_order.share_ratios(step) if last.day < day <= ex_date]
    if None in ratios:
        return None
    amount = last.price.amount
    for ratio in filter(None, ratios):
        amount = EXACT.multiply(amount, ratio)
    return Price(amount, last.price.currency or step.currency)


def _unfollowed(step: Step, listing: Listing) -> dict[str, Exercised]:
    """The exercises that the positions which moved may not show."""
    series_id = listing.terms.series_id
    accounts = step.book.positions.accounts(series_id)
    rows = sorted(step.book.exercised.rows(series_id).items())
    return {key: each for key, each in rows if each.account not in accounts or accounts[each.account].day <= each.day}
