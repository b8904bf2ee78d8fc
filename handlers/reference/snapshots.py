"""Distinguishes a snapshot that never came from positions that were closed. With snapshots, no report means zero."""

from datetime import date, timedelta
from itertools import chain
from typing import NamedTuple

from contracts.state import Listing
from handlers.book.step import Step
from handlers.reference import position_days
from handlers.reference.position_totals import last_reported
from handlers.reference.terms import RENAMED


class Gap(NamedTuple):
    """Contracts that were open at the last snapshot, and have neither expired nor been exercised."""

    last_snapshot: date
    accounts: list[str]


def missing(step: Step, market: str, day: date) -> dict[str, Gap]:
    """The series of a market that had open interest, and for which that day's snapshot is still to come.

    That is all of them if the day has no report. While a late snapshot comes in, it is those that it has yet to reach.
    """
    snapshot = position_days.snapshot_day(step, market, day)
    if snapshot == date.min:
        return {}
    if snapshot not in step.book.header.late_snapshots and _has_begun(step, market, day, snapshot):
        return {}
    listings = [each for _, each in sorted(step.book.series.rows().items()) if each.terms.market == market]
    last = max((last_reported(step, each, snapshot - timedelta(1)) for each in listings), default=date.min)
    silent = [each for each in listings if last > date.min and last_reported(step, each, day) < snapshot]
    found = {}
    for listing in silent:
        accounts = sorted(step.book.positions.accounts(listing.terms.series_id))
        if unexplained := [account for account in accounts if is_unexplained(step, listing, account, last, day)]:
            found[listing.terms.series_id] = Gap(last, unexplained)
    return found


def _has_begun(step: Step, market: str, day: date, snapshot: date) -> bool:
    """Whether any series of the market has a report in that snapshot. The one that last showed it is tried first."""
    listings, shown_by = step.book.series.rows(), step.book.cached(("snapshot", market, day), 0, list[str])
    for series_id in chain(shown_by[:], listings):
        listing = listings.get(series_id)
        if listing and listing.terms.market == market and last_reported(step, listing, day) >= snapshot:
            shown_by[:] = [series_id]
            return True
    return False


def note_if_late(step: Step, listing: Listing, day: date) -> None:
    """Notes that a snapshot has begun after its day's close.

    Call it before a position is stored for a day that upstream has closed.
    """
    late = step.book.header.late_snapshots
    if day not in late and last_reported(step, listing, day) < day and missing(step, listing.terms.market, day):
        step.book.update_header(late_snapshots=(*late, day))


def take_as_complete(step: Step, *, before: date) -> None:
    """Stops tracking the late snapshots that have ended.

    A late snapshot has ended once a later business day is closed. The close of a holiday shows nothing.
    """
    header = step.book.header
    markets = filter(None, [header.market, *header.other_markets])
    latest = {step.calendar_of(market).on_or_before(before) for market in markets}
    step.book.update_header(late_snapshots=tuple(day for day in header.late_snapshots if day in latest))


def is_unexplained(step: Step, listing: Listing, account: str, last: date, day: date) -> bool:
    """Whether contracts that the account had on `last` have neither expired nor been exercised by `day`."""
    series = listing.terms
    if series.expiry <= day or (listing.ended and (listing.ended.day < day or listing.ended.reason == RENAMED)):
        return False
    held = step.book.positions.get(series.series_id, account)
    then = held and position_days.report_on(listing, held, last, position_days.snapshot_day(step, series.market, last))
    for side, contracts in (("exercised", then.long), ("assigned", then.short)) if then else ():
        by_day = position_days.exercised_by_day(step, series.series_id, account, side)
        if contracts * position_days.multiplied(listing, last, day) > sum(n for on, n in by_day if last <= on <= day):
            return True
    return False
