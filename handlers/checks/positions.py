"""Checks of the positions that an event acts on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from contracts.state import Listing
from handlers.book.calculation import listed
from handlers.book.dependencies import (
    Arrived,
    PositionsRead,
)
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.lifecycle.reasons import Hold
from handlers.reference import position_days, position_totals, rejected_positions, snapshots
from handlers.reference.series_needs import Balance, SeriesNeed, Sought


def _read(step: Step, effect: Effect) -> Iterator[tuple[Listing, PositionsRead]]:
    return ((step.book.series.rows()[series_id], read) for series_id, read in effect.read.positions.items())


def _day(step: Step, found: Iterable[tuple[str, PositionsRead]]) -> date:
    return max(position_days.traded_on(step, step.book.series.rows()[key], read.used.day) for key, read in found)


def unbalanced(step: Step, effect: Effect) -> Iterator[Concern]:
    """Finds the series in which long and short differ.

    A member firm sends its own side alone, so only a series that used to balance contradicts itself.
    """
    lopsided: dict[bool, list[tuple[str, PositionsRead]]] = {True: [], False: []}
    for listing, read in _read(step, effect):
        if read.moves_value and position_days.net(read.reported):
            has_balanced = position_totals.has_balanced(step, listing, read.used.day - timedelta(1))
            lopsided[has_balanced].append((listing.terms.series_id, read))

    for has_balanced, found in lopsided.items():
        if found:
            names = listed([f"{series_id} by {position_days.net(read.reported)}" for series_id, read in found])
            day = _day(step, found)
            yield Concern(
                Hold.UNBALANCED_POSITIONS,
                f"Long and short differ on {day} in {names}{', which balanced before' * has_balanced}.",
                f"Send each position of {day} that is missing or wrong, with zeros for one that was closed.",
                has_balanced,
                [Balance(series_id, Sought(read.used.wanted), has_balanced) for series_id, read in found],
            )


def vanished(step: Step, effect: Effect) -> Iterator[Concern]:
    if step.policy.positions != "snapshots":
        return
    days = {(listing.terms.market, read.used.day) for listing, read in _read(step, effect)}
    for market, day in sorted(days):
        silent = snapshots.missing(step, market, day)
        found = {key: read for key, read in effect.read.positions.items() if key in silent and read.used.day == day}
        if found:
            snapshot = position_days.snapshot_day(step, market, day)
            yield Concern(
                Hold.POSITIONS_VANISHED,
                f"No position was reported for {snapshot} in {listed(sorted(found))}, which had open interest.",
                f"Send each position of {snapshot}, with zeros where a series has none left.",
                needs=[_Snapshot(key, Sought(read.used.wanted), day, *silent[key]) for key, read in found.items()],
            )


@dataclass(frozen=True, slots=True)
class _Snapshot(SeriesNeed):
    day: date
    last_snapshot: date
    accounts: list[str]
    """Those whose contracts of the last snapshot may be unexplained. Each is struck off when they no longer are."""

    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        # A report between the two snapshots, in any series, can show that this one was closed by then.
        listing = step.book.series.rows()[self.series_id]
        snapshot = position_days.snapshot_day(step, listing.terms.market, self.day)
        is_same_gap = not any(self.last_snapshot < day < snapshot for day in arrived.position_days)
        return is_same_gap and SeriesNeed.is_unmet(self, step, arrived)

    def applies(self, step: Step, listing: Listing) -> bool:
        snapshot = position_days.snapshot_day(step, listing.terms.market, self.day)
        if (
            self.sought.day(step, listing) != self.day
            or position_totals.last_reported(step, listing, self.day) >= snapshot
        ):
            return False
        left = self.accounts
        while left and not snapshots.is_unexplained(step, listing, left[-1], self.last_snapshot, self.day):
            left.pop()
        return bool(left)


def rejected_input(step: Step, effect: Effect) -> Iterator[Concern]:

    found = {
        listing.terms.series_id: (read, marks)
        for listing, read in _read(step, effect)
        if read.moves_value and (marks := rejected_positions.outstanding(step, listing, read.used.day))
    }
    if found:
        rejected = dict.fromkeys(mark for _, own in found.values() for mark, _ in own)
        names = listed(
            [f"{x.account or 'an account'} in {x.series_id or 'a series'} for {x.day or 'a day'}" for x in rejected]
        )
        day = _day(step, ((key, read) for key, (read, _) in found.items()))
        yield Concern(
            Hold.REJECTED_INPUT,
            f"A position was rejected: {names}.",
            f"Send each position again mended, or as it stood on {day}.",
            needs=[_Resent(key, Sought(read.used.wanted), marks) for key, (read, marks) in found.items()],
        )


@dataclass(frozen=True, slots=True)
class _Resent(SeriesNeed):
    rejected: list[rejected_positions.Outstanding]
    """The rejected positions to be sent again. Each is struck off once it no longer counts."""

    def applies(self, step: Step, listing: Listing) -> bool:
        day, left = self.sought.day(step, listing), self.rejected
        while left and not rejected_positions.still_counts(step, listing, day, left[-1]):
            left.pop()
        return bool(left)


@dataclass(frozen=True, slots=True)
class _KeptPositions(SeriesNeed):
    def applies(self, step: Step, listing: Listing) -> bool:
        return position_totals.is_any_forgotten(step, listing, self.sought.day(step, listing))


def not_kept(step: Step, effect: Effect) -> Iterator[Concern]:
    """Finds the accounts whose position of the day is no longer kept.

    An account that had no position that day cannot be distinguished from one whose position is forgotten.
    """
    reads = effect.read.positions
    found = {series_id: read for series_id, read in reads.items() if read.unknown and read.moves_value}
    if found:
        day = _day(step, found.items())
        is_any_known = any(
            each.day == read.used.day
            for read in reads.values()
            for name, each in read.reported.items()
            if name not in read.unknown
        )
        names = listed([f"{account} in {series_id}" for series_id, read in found.items() for account in read.unknown])
        yield Concern(
            Hold.POSITIONS_NOT_KEPT if is_any_known else Hold.NO_POSITIONS_KEPT,
            f"The positions of {day} are no longer kept for {names}.",
            f"Send each position of {day} again, with zeros for an account that had none.",
            needs=[_KeptPositions(key, Sought(read.used.wanted)) for key, read in found.items()],
        )
