"""A series' positions of one day, added up. Asking again after a new row does not visit the other accounts."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from contracts.state import Exercised, Holding, Listing
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.reference import position_days
from handlers.rules import holdings

_DAY = timedelta(1)


class Summary(NamedTuple):
    net: int
    """Long less short, in that day's terms."""
    oldest_open: date | None
    """The earliest day for which an open position was last reported. None without open interest."""


def _standing(_: str, held: Holding, day: date) -> tuple[tuple[date, bool] | None, int]:
    report = held if held.day <= day else holdings.last_report(held, day)
    return ((report.day, bool(report.long or report.short)), report.long - report.short) if report else (None, 0)


def summary(step: Step, listing: Listing, day: date) -> Summary:
    snapshot = position_days.snapshot_day(step, listing.terms.market, day)
    totals = step.book.positions.totals(listing.terms.series_id, _standing, day)
    nets = {label[0]: net for label, (_, net) in totals.items() if label and label[1] and label[0] >= snapshot}
    net = sum([net * position_days.multiplied(listing, reported, day) for reported, net in nets.items()])
    return Summary(net, min(nets, default=None))


def has_open_interest(step: Step, listing: Listing, day: date) -> bool:
    return summary(step, listing, day).oldest_open is not None


def last_reported(step: Step, listing: Listing, by: date) -> date:
    """The last day by then that has any report in the series."""
    totals = step.book.positions.totals(listing.terms.series_id, _standing, by)
    return max((label[0] for label in totals if label), default=date.min)


def last_reported_open(step: Step, listing: Listing, by: date) -> date:
    """The last day by then for which an account's position was reported open, and has not been replaced."""
    totals = step.book.positions.totals(listing.terms.series_id, _standing, by)
    return max((label[0] for label in totals if label and label[1]), default=date.min)


def _next_report(_: str, held: Holding, after: date) -> tuple[date, int]:
    report = holdings.first_report(held, after + _DAY)
    return report.day if report else date.max, 0


def first_reported(step: Step, listing: Listing, after: date) -> date:
    """The first later day that has any report in the series, or else the last day of time."""
    return min(step.book.positions.totals(listing.terms.series_id, _next_report, after), default=date.max)


def _forgotten(_: str, held: Holding, days: frozenset[date], kept_from: date) -> tuple[bool, int]:
    return not any(position_days.is_kept(held, day, kept_from) for day in days), 0


def is_any_forgotten(step: Step, listing: Listing, day: date) -> bool:
    """Whether `position_days.not_kept` has any account."""
    days = position_days.days_in_doubt(step, listing, day)
    kept_from, totals = step.book.header.positions_from, step.book.positions.totals
    return bool(days) and True in totals(listing.terms.series_id, _forgotten, days, kept_from)


_BY_DAY = Indexing[Exercised]("exercised", lambda series_id, _, each: [(series_id, each.day)])


def last_exercise_day(step: Step, series_id: str) -> date:
    rows = step.book.index(_BY_DAY).last_first(series_id) if step.book.exercised.groups else ()
    return next((each.day for each in rows), date.min)


@dataclass(frozen=True, eq=False)
class _LastExercises:
    """The last day on which each account exercised or was assigned in one series."""

    by_account: Mapping[str, date]


def _last_exercises(step: Step, series_id: str) -> _LastExercises | None:
    def work_out() -> _LastExercises:
        return _LastExercises({each.account: each.day for each in book.index(_BY_DAY).rows(series_id)})

    book = step.book
    return (
        book.cached(("exercises", series_id), book.exercised.version, work_out)
        if book.exercised.rows(series_id)
        else None
    )


def _catching_up(
    account: str, held: Holding, after: date, day: date, snapshot: date, fresh_from: date, last: _LastExercises | None
) -> tuple[date | None, int]:
    report = holdings.last_report(held, day)
    if report is None or report.day < snapshot:
        reported, is_open = snapshot, False
    else:
        reported, is_open = report.day, bool(report.long or report.short)
    is_behind = (is_open and reported < fresh_from) or (last and reported < last.by_account.get(account, date.min))
    return _next_report(account, held, after)[0] if is_behind else None, 0


def caught_up_on(step: Step, listing: Listing, day: date, *, after: date, fresh_from: date) -> date:
    """The day by which each account that is behind on `day` has its first report from after `after`.

    An account is behind if its position is older than `fresh_from`, or than an exercise of its own.
    """
    series = listing.terms
    snapshot, last = position_days.snapshot_day(step, series.market, day), _last_exercises(step, series.series_id)
    totals = step.book.positions.totals(series.series_id, _catching_up, after, day, snapshot, fresh_from, last)
    return max([day, *(each for each in totals if each and each <= step.latest_plausible)])


def has_balanced(step: Step, listing: Listing, by: date) -> bool:
    """Whether the series had open interest and balanced at a close up to that day."""
    if step.book.balanced.get(listing.terms.series_id):
        return True
    while (day := last_reported(step, listing, by)) > date.min:
        found = summary(step, listing, day)
        if found.oldest_open and not found.net and not is_any_forgotten(step, listing, day):
            return True
        by = day - _DAY
    return False


def note_if_balanced(step: Step, listing: Listing, by: date) -> None:
    """Remembers that the series has balanced, before the positions that show it are forgotten or corrected."""
    if not step.book.balanced.get(listing.terms.series_id) and has_balanced(step, listing, by):
        step.book.balanced.put(listing.terms.series_id, True)
