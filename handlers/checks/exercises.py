"""Checks of exercises against their series and positions. Each finding has an innocent explanation too."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from contracts.events import Exercise
from contracts.state import Exercised, Listing
from handlers.book.calculation import listed
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.kinds import exercise_in
from handlers.lifecycle.reasons import Hold
from handlers.reference import position_days
from handlers.reference.series_needs import SeriesNeed, Sought
from handlers.rules import holdings


def unusual_exercise(step: Step, effect: Effect) -> Iterator[Concern]:
    if event := exercise_in(effect.case.event):
        remedy = "Send a revision, or the position that is wrong."
        for found in _oddities(step, event):
            yield Concern(Hold.UNUSUAL_EXERCISE, found, remedy, contradicts=False)
    elif step.book.exercised.groups:
        yield from _maybe_paid_twice(step, effect)


def _oddities(step: Step, exercise: Exercise) -> Iterator[str]:
    listing = step.book.series.rows()[step.book.successor_of(exercise.series_id)]
    series, day = listing.terms, exercise.date
    calendar = step.calendar_of(series.market)
    if series.exercise_style == "european" and day < calendar.on_or_before(series.expiry):
        yield f"Series {series.series_id} is European, and expires on {series.expiry}."
    if not calendar.is_open(day) and day != series.expiry:
        yield f"{series.market} is closed on {day}."
    left = _left(step, listing, exercise.account, day, exercise.side)
    if left is not None and left < 0:
        yield f"By {day}, {exercise.account} has {exercise.side} {-left} more in {series.series_id} than it held."


def _left(step: Step, listing: Listing, account: str, day: date, side: str) -> int | None:
    """The position before that day, less what has been exercised since. None if there was none to go by."""
    held = step.book.positions.get(listing.terms.series_id, account)
    eve = day - timedelta(1)
    before = held and holdings.last_report(held, eve)
    if not (held and before and position_days.is_kept(held, eve, step.book.header.positions_from)):
        return None
    by_day = position_days.exercised_by_day(step, listing.terms.series_id, account, side)
    since = [count * position_days.multiplied(listing, on, day) for on, count in by_day if before.day < on <= day]
    had = (before.long if side == "exercised" else before.short) * position_days.multiplied(listing, before.day, day)
    return had - sum(since)


def _maybe_paid_twice(step: Step, effect: Effect) -> Iterator[Concern]:
    """Finds contracts that may be paid both as an exercise and as a position.

    A position that came before an exercise of its own day may not show that exercise yet.
    """
    found = {}
    for series_id, read in effect.read.positions.items():
        listing = step.book.series.rows()[series_id]
        for _, each in sorted(step.book.exercised.rows(series_id).items()) if read.moves_value else ():
            if _may_include(step, listing, each, read.used.day):
                need = _PositionSentAgain(series_id, Sought(read.used.wanted), each, read.used.day)
                found[f"{each.account} in {series_id} for {each.day}"] = need
    if found:
        yield Concern(
            Hold.UNUSUAL_EXERCISE,
            f"A position came before an exercise of its day, and may still include it: {listed(list(found))}.",
            "Send that position again, if it does.",
            False,
            list(found.values()),
        )


def _may_include(step: Step, listing: Listing, exercised: Exercised, day: date) -> bool:
    held = step.book.positions.get(listing.terms.series_id, exercised.account)
    report = held and holdings.last_report(held, day)
    if not report or (report.day, (report.long, report.short)) != (exercised.day, exercised.position):
        return False
    standing = report.long if exercised.side == "exercised" else report.short
    left = _left(step, listing, exercised.account, exercised.day, exercised.side)
    return standing > 0 and (left is None or standing > left)


@dataclass(frozen=True, slots=True)
class _PositionSentAgain(SeriesNeed):
    exercised: Exercised
    day: date

    def applies(self, step: Step, listing: Listing) -> bool:
        return _may_include(step, listing, self.exercised, self.day)
