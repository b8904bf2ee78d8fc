"""A day close, for one book. Days close in order, so that one close of many gives what a close of each would."""

from collections.abc import Mapping
from datetime import date

from handlers.adjustment import o_class
from handlers.book.days import Days
from handlers.book.step import Step
from handlers.events import corrections, review
from handlers.intake import dispatch, parking, retention
from handlers.lifecycle.standing import state_of
from handlers.lifecycle.states import State
from handlers.reference import snapshots


def clocks(step: Step) -> dict[str | None, Days]:
    """The days of the book's home market, and of each other that upstream closes by name."""
    header = step.book.header
    markets = [header.market, *filter(step.has_own_clock, header.other_markets)]
    return {market: step.shared.days_of(market) for market in markets}


def close_days(step: Step, before: Mapping[str | None, Days]) -> None:
    """Takes the book from the days that each market had closed before to those that it has now."""
    book, targets = step.book, clocks(step)
    moved = [market for market, days in targets.items() if days != before[market]] or list(targets)
    day, last = min(before[market].closed for market in moved), max(targets[market].closed for market in moved)
    if book.header.late_snapshots:
        snapshots.take_as_complete(step, before=last)
    while True:
        day = min([last, *_days_with_work(step, day)])
        now = {
            market: _part_way(before[market], target, day) if market in moved else target
            for market, target in targets.items()
        }
        step.days = now.pop(book.header.market)
        step.closing = {market: days for market, days in now.items() if market}
        first = len(step.outputs)
        review.review_book(step)
        dispatch.release_created(step, first)
        o_class.delist_unused(step)
        if day == last:
            break
    step.days, step.closing = targets[book.header.market], {}
    review.flag(step, corrections.of_changes(step, 0))
    parking.reject_parked(step)
    retention.forget(step)


def _part_way(before: Days, target: Days, day: date) -> Days:
    """Gives a market's closed days at `day`, within a close of several.

    What is kept stays as it was until the last day is closed.
    """
    return Days(
        max(before.closed, min(day, target.closed)), max(before.vouched, min(day, target.vouched)), before.horizon
    )


def _days_with_work(step: Step, after: date) -> list[date]:
    book = step.book
    days = [case.status.due for case in book.cases() if case.status and state_of(case) is State.SCHEDULED]
    days += [each.ex_date for each in book.o_classes.rows().values()]
    later = [day for day in days if day and day > after]
    calendars = [step.calendar_of(market) for market in clocks(step) if market]
    return [min(calendar.on_or_after(day) for calendar in calendars) for day in later] if calendars else later
