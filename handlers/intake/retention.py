"""Forgets what is older than the horizon, so that state does not grow with time."""

from datetime import date, timedelta
from typing import TypeVar

from contracts.state import Case, EndedRights, KeptApproval, RejectionCount
from handlers.book import docket
from handlers.book.book import ORIGINS, Book
from handlers.book.step import Step
from handlers.book.table import Table
from handlers.intake.position_retention import forget_positions
from handlers.kinds import (
    compensation_in,
    day_of,
    ex_date_of,
    exercise_in,
)
from handlers.lifecycle.standing import is_open
from handlers.reference import rejected_series
from handlers.timeline import trading

Stamped = TypeVar("Stamped", KeptApproval, RejectionCount, EndedRights)

# An open event keeps the prices of this long before its date, which covers the days that a fixing looks back.
_PRICES_BEFORE_EVENT = timedelta(days=45)
_OPEN_BY_DAY = docket.by(lambda case: [day_of(case)] if is_open(case) else [])


def forget(step: Step) -> None:
    book, horizon = step.book, step.days.horizon
    _forget_stamped(step, book.approvals)
    _forget_stamped(step, book.rejected)
    _forget_stamped(step, book.ended_rights)
    rejected_series.forget(step)
    _forget_cases(step)
    is_settling = any(is_open(stop.case) for stop in trading.stops(step))
    if not is_settling:
        _forget_series(book, horizon, is_settled=trading.settled_by(step) is not None)
    forget_positions(step, is_settling=is_settling)
    _forget_prices(book, horizon, is_settling)
    _forget_rates(book, horizon)
    _forget_links(book, horizon)
    if book.is_empty():
        book.tables["header"].drop("")
    book.forget_derived()


def _forget_stamped(step: Step, table: Table[Stamped]) -> None:
    for key, row in list(table.rows().items()):
        if row.kept_from is None:
            table.put(key, row._replace(kept_from=step.days.closed))
        elif row.kept_from < step.days.horizon:
            table.put(key, None)


def _forget_cases(step: Step) -> None:
    book = step.book
    for table in (book.actions, book.exercises):
        old = [case for case in table.rows().values() if (case.kept_from or date.min) < step.days.horizon]
        for case in sorted(old, key=lambda case: case.arrival):
            if case.kept_from is None:
                book.save(case.model_copy(update={"kept_from": step.days.closed}))
            elif not is_open(case):
                book.forget_run(case.event.id)
                if not _still_matters(step, case):
                    table.put(case.event.id, None)
                    book.offers.put(case.event.id, None)
                    if exercise := exercise_in(case.in_force):
                        book.exercised.put(case.event.id, None, book.successor_of(exercise.series_id))


def _still_matters(step: Step, case: Case) -> bool:
    book, event = step.book, case.in_force
    if compensation := compensation_in(event):
        return book.case(compensation.action_id) is not None
    if case.run is None:
        # An ordinary dividend counts for a special one that is still open.
        return day_of(case) in book.index(_OPEN_BY_DAY).labels
    if exercise := exercise_in(event):
        # Until a position follows it, a settlement must not take the old one for true.
        held = book.positions.get(book.successor_of(exercise.series_id), exercise.account)
        return held is not None and held.day < exercise.date
    if case.run.finding.ratio and (ex_date := ex_date_of(event)):
        # The last share price is still in old terms, or one that an open event may be set against.
        days = [date.fromisoformat(day) for day in book.share_prices.groups] or [ex_date]
        return max(days) < ex_date or (min(days) < ex_date <= max(_open_days(book), default=date.min))
    # A settlement keeps new series out for as long as its own are known.
    return bool(book.series.groups)


def _open_cases(book: Book) -> list[Case]:
    return [case for case in (*book.cases(), *book.open_exercises.rows().values()) if is_open(case)]


def _open_days(book: Book) -> list[date]:
    return [due for case in _open_cases(book) if (due := day_of(case))]


def _forget_series(book: Book, horizon: date, *, is_settled: bool) -> None:
    """Forgets the series that ended before the horizon, and that no event needs.

    A delisted series is known until it would have expired, so that a resent list cannot revive it.
    """
    needed = {series_id for rows in book.undo.groups.values() for series_id in rows}
    needed |= {each.series_id for case in book.open_exercises.rows().values() if (each := exercise_in(case.event))}
    if not is_settled:
        needed |= {series_id for series_id, fixed in book.volatilities.rows().items() if fixed.is_source}
    for series_id, listing in list(book.series.rows().items()):
        if series_id in needed:
            continue
        expiry = listing.terms.expiry
        if (listing.ended.day if listing.ended else expiry) < horizon:
            book.forget_positions(series_id)
            book.exercised.drop(series_id)
            if expiry < horizon:
                for table in (book.series, book.supplied, book.volatilities, book.claims, book.reused_ids):
                    table.put(series_id, None)
    book.forget_unused_o_classes()


def _forget_prices(book: Book, horizon: date, is_settling: bool) -> None:
    """Forgets old prices and valuation inputs that no open event needs.

    The last price of the share and of each future is kept however old, since a settlement rests on it.
    """
    event_days = _open_days(book)

    def is_old(day: str) -> bool:
        dated = date.fromisoformat(day)
        return dated < horizon and not any(due - _PRICES_BEFORE_EVENT <= dated <= due for due in event_days)

    if not is_settling:
        days = sorted(book.share_prices.groups)
        named = {str(each.close_day) for case in _open_cases(book) for each in case.doubted if not each.close_of}
        for day in filter(is_old, days[:-1] if book.series.groups else days):
            if day not in named:
                book.share_prices.drop(day)

    # Valuation inputs hold until the next, so the last of the old ones may still be in force.
    old = [day for day in sorted(book.valuations.rows()) if is_old(day)]
    for day in old[:-1] if book.series.groups else old:
        book.valuations.put(day, None)

    days = sorted(book.series_prices.groups)
    for index, day in enumerate(days):
        for series_id in list(book.series_prices.rows(day)) if is_old(day) else ():
            listing = book.series.get(series_id)
            is_future = listing is not None and listing.terms.kind == "future"
            if not is_future or any(series_id in book.series_prices.rows(later) for later in days[index + 1 :]):
                book.series_prices.put(series_id, None, day)


def _forget_rates(book: Book, horizon: date) -> None:
    """Forgets old exchange rates.

    Those for all books cannot be kept for the open events of one, so every rate is kept a year longer.
    """
    for day in [day for day in book.fx_rates.groups if date.fromisoformat(day) + timedelta(366) < horizon]:
        book.fx_rates.drop(day)


def _forget_links(book: Book, horizon: date) -> None:
    for side, links in list(book.links.groups.items()):
        for other in [other for other, link in links.items() if link.ex_date < horizon]:
            book.links.put(other, None, side)
            if side == ORIGINS:
                book.forget_exercises_of(other)
            else:
                book.forwarded.drop(other)
    book.deferred.put("", None)
