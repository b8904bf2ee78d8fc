"""Keeps two books that share series informed of each other, so that the series lose no guard by their move.

A book works out its news afresh whenever something relevant has changed, and sends it if it differs from the last.
"""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import chain, groupby, islice
from operator import attrgetter

from contracts.letters import ExerciseChanges, NewsLetter
from contracts.state import Case, HeldEvent, Link, Listing, News, Price, RejectedPosition
from handlers.book import docket
from handlers.book.book import DESTINATIONS, ORIGINS
from handlers.book.calculation import MOST_NAMES
from handlers.book.ids import make_id
from handlers.book.index import Indexing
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
from handlers.moves import forwarding
from handlers.reference import prices
from handlers.reference.terms import has_moved
from handlers.rules.rounding import EXACT
from handlers.timeline import action_order, trading

_RELEVANT = {"actions", "open_exercises", "exercised", "rejected_positions", "share_prices", "links"}
_NOTHING = News()
_MOST_REJECTED = 1000


def _open_by_series(_group: str, key: str, case: Case) -> list[tuple[str, str]]:
    return [(exercise.series_id, key)] if (exercise := exercise_in(case.event)) else []


_MOVED_TO = Indexing[Listing]("series", lambda _, key, each: [(each.terms.underlying, key)] if has_moved(each) else [])
_OPEN_BY_SERIES = Indexing("open_exercises", _open_by_series)
_REJECTED_BY_DAY = Indexing[RejectedPosition](
    "rejected_positions", lambda _, __, x: [(x.day, (x.series_id, x.account))]
)


def send_changes(step: Step, *, anyway: bool = False) -> None:
    book = step.book
    suspects = forwarding.suspects_in(book)
    if not (anyway or any(table.name in _RELEVANT for table, *_ in book.log)):
        return
    for other, link in sorted(book.links.rows(DESTINATIONS).items()):
        is_difference = other in book.forwarded.groups
        exercised = forwarding.changes(book, other, suspects)
        _send(step, DESTINATIONS, other, _onward(step, other, link), exercised, is_difference=is_difference)
    for other in sorted(book.links.rows(ORIGINS)):
        _send(step, ORIGINS, other, _backward(step, other), {}, is_difference=False)
    suspects.keys = set()


def _send(step: Step, side: str, other: str, news: News, exercised: ExerciseChanges, *, is_difference: bool) -> None:
    link = step.book.links.rows(side)[other]
    digest = make_id(news.model_dump_json(), "{}") if news != _NOTHING else ""
    if exercised or digest != link.sent_digest:
        step.book.links.put(other, link._replace(sent_digest=digest), side)
        update = NewsLetter(
            sender=step.book.underlying,
            recipient=other,
            action_id="",
            ex_date=link.ex_date,
            is_from_origin=side == DESTINATIONS,
            news=news,
            exercised=exercised,
            is_difference=is_difference,
        )
        step.letters.append(update)


def receive(step: Step, update: NewsLetter) -> Refusal | None:
    book, side = step.book, ORIGINS if update.is_from_origin else DESTINATIONS
    link, first = book.links.get(update.sender, side), len(step.outputs)
    if link:
        book.links.put(update.sender, link._replace(received=update.news), side)
        if update.is_from_origin:
            if not update.is_difference:
                book.forget_exercises_of(update.sender)
            book.take_exercises(update.sender, update.exercised)
        is_same_news = (
            link.received
            and link.received.model_copy(update={"open_exercise": update.news.open_exercise}) == update.news
        )
        # More exercises under the old ISIN free none under this one.
        adds_only = update.is_difference and all(all(rows.values()) for rows in update.exercised.values())
        review.review_book(step, exercises=() if is_same_news and adds_only else None)
        dispatch.release_created(step, first)
    return None


def _backward(step: Step, origin: str) -> News:
    """Works out the news for the book that series came from.

    An exercise under the old ISIN must not deliver contracts that have been settled here, or further on.
    """
    book = step.book
    further = (news.settled_by for other, news in book.news_from(DESTINATIONS) if other != origin)
    return News(settled_by=trading.settled_by(step) or next(filter(None, further), None))


def _onward(step: Step, to: str, link: Link) -> News:
    book = step.book
    if not book.index(_MOVED_TO).count(to):
        return _NOTHING
    # What this book has received goes on too, though never back to where it came from.
    received = [news for origin, news in book.news_from(ORIGINS) if origin != to]
    by_series = book.index(_OPEN_BY_SERIES)
    waiting = [next(by_series.places(series_id)) for series_id in by_series.labels if _went_to(step, series_id, to)]
    return News(
        held=_earliest({*_held(step), *(each for news in received for each in news.held)}),
        open_exercise=min([*waiting, *filter(None, (news.open_exercise for news in received))], default=None),
        rejected=_rejected(step, to, link.ex_date, [mark for news in received for mark in news.rejected]),
        last_price=_last_price(step, link.ex_date),
    )


def _earliest(held: Iterable[HeldEvent]) -> tuple[HeldEvent, ...]:
    """Keeps the earliest holds of each reach, as many as a status can name.

    A later hold of the same reach stops nothing that these do not.
    """
    by_reach = groupby(sorted(held, key=attrgetter("stops", "since", "event_id")), attrgetter("stops"))
    return tuple(sorted(each for _, alike in by_reach for each in islice(alike, MOST_NAMES)))


def _went_to(step: Step, series_id: str, to: str) -> bool:
    listing = step.book.series.get(series_id)
    return listing is not None and has_moved(listing) and listing.terms.underlying == to


def _held(step: Step) -> Iterator[HeldEvent]:
    for case in (
        *docket.applied(step.book),
        *docket.with_reason(step.book, Hold.UNDERLYING_CHANGED, Hold.PARTLY_MOVED),
    ):
        event = case.in_force
        if case.run and case.run.finding.ratio and destination(event) and state_of(case) is State.HELD:
            yield HeldEvent(event.id, date.min, "everything")
        elif reason_of(case) in (Hold.UNDERLYING_CHANGED, Hold.PARTLY_MOVED):
            if (stop := trading.stop_day(step, event)) is not None:
                yield HeldEvent(event.id, stop, "exercises")
            elif ex_date := ex_date_of(event):
                yield HeldEvent(event.id, ex_date, "payments")


def _rejected(step: Step, to: str, ex_date: date, received: Iterable[RejectedPosition]) -> tuple[RejectedPosition, ...]:
    """The latest of the rejected positions that no later one has replaced, in the series that moved.

    Under the new ISIN a position can be sent only for the ex-date or later, so that is the day asked for.
    """
    book = step.book

    def still_open(marks: Iterable[RejectedPosition]) -> Iterator[RejectedPosition]:
        for series_id, account, day, _ in marks:
            held = book.positions.get(series_id, account)
            if _went_to(step, series_id, to) and not (held and day and held.day > day):
                yield RejectedPosition(series_id, account, max(day or ex_date, ex_date), None)

    def latest_own() -> list[RejectedPosition]:
        index = book.index(_REJECTED_BY_DAY)
        later = sorted((day for day in index.labels if day and day > ex_date), reverse=True)
        marks = chain(*map(index.last_first, later), index.last_first(*{*index.labels} - {*later}))
        return [mark for mark, _ in islice(groupby(still_open(marks)), _MOST_REJECTED)]

    own = book.cached(
        ("rejected", to, ex_date),
        book.rejected_positions.version + book.positions.pages.version + book.series.version,
        latest_own,
    )
    found = sorted({*own, *still_open(received)}, key=lambda mark: (mark.day, mark.series_id, mark.account))
    return tuple(found[-_MOST_REJECTED:])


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
