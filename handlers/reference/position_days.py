"""The positions of a day, whatever has come since."""

from collections.abc import Iterator, Mapping
from datetime import date
from math import prod
from operator import attrgetter

from contracts.state import Case, Contracts, Exercised, Holding, Listing, PositionsWanted, Report
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.kinds import exercise_in
from handlers.rules import holdings

Reports = Mapping[str, Report | Holding]


_CONTRACTS = Indexing[Exercised](
    "exercised", lambda series_id, _, x: [((series_id, x.account, x.side), x.day)], attrgetter("contracts")
)


_BY_SERIES = [
    Indexing[Case](table, lambda _, key, case: [(x.series_id, key)] if (x := exercise_in(case.event)) else [])
    for table in ("open_exercises", "exercises")
]
_DAYS_BY_SERIES = [
    Indexing[Case](table, lambda _, __, case: [(x.series_id, x.date)] if (x := exercise_in(case.event)) else [])
    for table in ("open_exercises", "exercises")
]


def multiplied(listing: Listing, after: date, until: date = date.max) -> int:
    """How many contracts one has become through the ex-dates between two days."""
    return prod([past.multiplier for past in listing.history if after < past.until <= until]) if listing.history else 1


def contracts_on(listing: Listing, held: Holding | None, day: date) -> tuple[int, int]:
    """What the account last reported by that day, in that day's terms."""
    report = held and holdings.last_report(held, day)
    if not report:
        return 0, 0
    factor = multiplied(listing, report.day, day)
    return report.long * factor, report.short * factor


def snapshot_day(step: Step, market: str, day: date) -> date:
    """With snapshots, the last day by then that upstream has closed. What was not reported for it is zero."""
    last = min(day, step.days_in(market).vouched)
    return (
        step.calendar_of(market).on_or_before(last)
        if step.policy.positions == "snapshots" and last > date.min
        else date.min
    )


def report_on(listing: Listing, held: Holding, day: date, snapshot: date) -> Report | Holding | None:
    report = holdings.last_report(held, day)
    if report is None or report.day < snapshot:
        return Report(snapshot, 0, 0) if snapshot > date.min else None
    factor = multiplied(listing, report.day, day)
    return report if factor == 1 else Report(report.day, report.long * factor, report.short * factor)


def on_day(step: Step, listing: Listing, day: date) -> Reports:
    """Each account's position at the end of that day, in that day's terms, with the day that it was reported for."""
    snapshot = snapshot_day(step, listing.terms.market, day)
    accounts = step.book.positions.accounts(listing.terms.series_id)
    if not listing.history and all(snapshot <= held.day <= day for held in accounts.values()):
        return accounts
    return {
        account: report for account, held in accounts.items() if (report := report_on(listing, held, day, snapshot))
    }


def open_contracts(reports: Reports) -> Contracts:
    """Gives the long and short of each open position, in order of account."""
    return {name: (each.long, each.short) for name, each in sorted(reports.items()) if each.long or each.short}


def times(contracts: Contracts, factor: int) -> Contracts:
    return (
        {name: (long * factor, short * factor) for name, (long, short) in contracts.items()}
        if factor != 1
        else contracts
    )


def has_open_interest(reports: Reports) -> bool:
    return any(each.long or each.short for each in reports.values())


def net(reports: Reports) -> int:
    return sum([each.long - each.short for each in reports.values()])


def is_kept(held: Holding, day: date, kept_from: date | None) -> bool:
    """Whether the account's position of that day is still known. `kept_from` is the book's `positions_from`."""
    if kept_from is None or day >= kept_from:
        return True
    before, after = holdings.last_report(held, day), holdings.first_report(held, day)
    return (
        after is None or after.day == day or after.day > kept_from or (before is not None and before[1:3] == after[1:3])
    )


def days_in_doubt(step: Step, listing: Listing, day: date) -> frozenset[date]:
    """The days of which either would give the positions of `day`. None, if no position of then can be forgotten."""
    is_recent = day >= (step.book.header.positions_from or date.min)
    return frozenset(() if is_recent else (day, traded_on(step, listing, day)))


def not_kept(step: Step, listing: Listing, day: date) -> list[str]:
    """The accounts whose position of that day is forgotten."""
    if not (days := days_in_doubt(step, listing, day)):
        return []
    accounts, kept_from = step.book.positions.accounts(listing.terms.series_id), step.book.header.positions_from
    return sorted(account for account, held in accounts.items() if not any(is_kept(held, x, kept_from) for x in days))


def traded_on(step: Step, listing: Listing, day: date) -> date:
    """The day to ask upstream for, since a market that was shut has no positions of its own for `day`."""
    return step.calendar_of(listing.terms.market).on_or_before(day)


def exercises(step: Step, listing: Listing, wanted: PositionsWanted) -> list[Exercised]:
    """Lists the exercises that the wanted positions must follow."""
    rows = step.book.exercised.rows(listing.terms.series_id)
    return [each for _, each in sorted(rows.items()) if wanted.is_final or each.day <= wanted.day]


def keep_since(step: Step, series_id: str, day: date) -> None:
    """Forgets the series' reports from before that day."""
    for account, held in list(step.book.positions.accounts(series_id).items()):
        later = {when: pair for when, pair in holdings.by_day(held).items() if when >= day}
        step.book.positions.put(series_id, account, holdings.packed(later) if later else None)


def exercised_by_day(step: Step, series_id: str, account: str, side: str) -> Iterator[tuple[date, int]]:
    """How many contracts the account exercised, or was assigned, on each day."""
    return step.book.index(_CONTRACTS).sums((series_id, account, side))


def exercises_naming(step: Step, series_id: str) -> list[str]:
    """The ids of all exercises in a series, however they stand."""
    return sorted(key for each in _BY_SERIES for key in step.book.index(each).places(series_id))


def last_exercise_naming(step: Step, series_id: str) -> date:
    days = (day for each in _DAYS_BY_SERIES for day in step.book.index(each).places(series_id))
    return max(days, default=date.min)
