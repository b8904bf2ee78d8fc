"""Which day's positions a rule gets, where those of the day that it wants are missing or out of date."""

from datetime import date, timedelta

from contracts.state import Listing, PositionsWanted
from handlers.book.step import Step
from handlers.reference import position_totals
from handlers.reference.position_totals import has_open_interest, last_reported


def serving_day(step: Step, listing: Listing, wanted: PositionsWanted, fresh_from: date = date.min) -> date:
    """The day wanted, unless trading has ended and its positions are missing or predate an exercise or `fresh_from`.

    The first later ones then serve, but never zeros that upstream books for an expiry or for the delisting itself.
    """
    day, series = wanted.day, listing.terms
    if not wanted.is_final:
        eve = wanted.ex_date - timedelta(1) if wanted.ex_date else day
        return max(day, last_reported(step, listing, eve)) if eve > day else day
    last_exercise = position_totals.last_exercise_day(step, series.series_id)
    day = after = max(day, last_exercise)
    if wanted.or_later and series.expiry == day and not has_open_interest(step, listing, day):
        return max(step.calendar_of(series.market).shift(day, -1), last_exercise)
    if day >= (step.book.header.positions_date or date.min):
        return day
    if (first := position_totals.first_reported(step, listing, after)) > step.latest_plausible:
        return day
    last = last_reported(step, listing, day)
    is_missing = last == date.min or (wanted.or_later and last < day)
    if is_missing and has_open_interest(step, listing, first):
        day = first
    caught_up = position_totals.caught_up_on(step, listing, day, after=after, fresh_from=fresh_from)
    return caught_up if caught_up < series.expiry or has_open_interest(step, listing, caught_up) else day
