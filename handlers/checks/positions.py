"""Checks of the positions that an event acts on."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta
from functools import partial

from contracts.state import Listing, RejectedPosition
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.lifecycle.blockers import Blocker
from handlers.lifecycle.calculation import listed
from handlers.lifecycle.reads import PositionsRead
from handlers.lifecycle.reasons import Hold
from handlers.reference import position_days, rejected_positions, snapshots


def _read(step: Step, effect: Effect) -> Iterator[tuple[Listing, PositionsRead]]:
    return ((step.book.series.rows()[series_id], read) for series_id, read in effect.reads.positions.items())


def _day(step: Step, found: Iterable[tuple[str, PositionsRead]]) -> date:
    return max(position_days.traded_on(step, step.book.series.rows()[key], read.used.day) for key, read in found)


def _blocker(step: Step, series_id: str, read: PositionsRead, test: Callable[[Listing, date], object]) -> Blocker:
    """The event will have been undone when this is asked, so it looks the series up anew."""

    def holds() -> bool:
        listing = step.book.series.rows()[series_id]
        return bool(test(listing, position_days.serving_day(step, listing, read.used.wanted)))

    return Blocker(series_id, holds)


def unbalanced(step: Step, effect: Effect) -> Iterator[Concern]:
    """A member firm sends its own side alone, so only a series that used to balance contradicts itself."""
    lopsided: dict[bool, list[tuple[str, PositionsRead]]] = {True: [], False: []}
    for listing, read in _read(step, effect):
        if read.moves_value and position_days.net(read.reported):
            has_balanced = position_days.has_balanced(step, listing, read.used.day - timedelta(1))
            lopsided[has_balanced].append((listing.terms.series_id, read))

    def is_lopsided(had_balanced: bool, listing: Listing, day: date) -> bool:
        is_off = bool(position_days.net(position_days.on_day(step, listing, day)))
        return is_off and (not had_balanced or position_days.has_balanced(step, listing, day - timedelta(1)))

    for has_balanced, found in lopsided.items():
        if found:
            names = listed([f"{series_id} by {position_days.net(read.reported)}" for series_id, read in found])
            day = _day(step, found)
            yield Concern(
                Hold.UNBALANCED_POSITIONS,
                f"Long and short differ on {day} in {names}{', which balanced before' * has_balanced}.",
                f"Send each position of {day} that is missing or wrong, with zeros for one that was closed.",
                has_balanced,
                [_blocker(step, series_id, read, partial(is_lopsided, has_balanced)) for series_id, read in found],
            )


def vanished(step: Step, effect: Effect) -> Iterator[Concern]:
    if step.policy.positions != "snapshots":
        return
    days = {(listing.terms.market, read.used.day) for listing, read in _read(step, effect)}
    for market, day in sorted(days):
        silent = {each.terms.series_id for each in snapshots.missing(step, market, day)}
        found = {key: read for key, read in effect.reads.positions.items() if key in silent and read.used.day == day}
        if found:
            snapshot = position_days.snapshot_day(step, market, day)
            yield Concern(
                Hold.POSITIONS_VANISHED,
                f"No position was reported for {snapshot} in {listed(sorted(found))}, which had open interest.",
                f"Send each position of {snapshot}, with zeros where a series has none left.",
                blockers=[
                    _blocker(step, key, read, partial(_is_silent, step, day, silent)) for key, read in found.items()
                ],
            )


def _is_silent(step: Step, silent_on: date, silent: set[str], listing: Listing, day: date) -> bool:
    """`silent` is shared by the market's series: a report of an earlier day in one can show that another was closed."""
    market, trigger = listing.terms.market, step.book.trigger
    snapshot = position_days.snapshot_day(step, market, day)
    if not (trigger and (trigger.type == "series_price" or (trigger.type == "position" and trigger.date >= snapshot))):
        silent &= {each.terms.series_id for each in snapshots.missing(step, market, silent_on)}
    is_unreported = day == silent_on and position_days.last_reported(step, listing, day) < snapshot
    return is_unreported and listing.terms.series_id in silent


def rejected_input(step: Step, effect: Effect) -> Iterator[Concern]:
    def outstanding(listing: Listing, day: date) -> list[RejectedPosition]:
        return rejected_positions.outstanding(step, listing, day, position_days.on_day(step, listing, day))

    found = {
        listing.terms.series_id: (read, marks)
        for listing, read in _read(step, effect)
        if read.moves_value and (marks := rejected_positions.outstanding(step, listing, read.used.day, read.reported))
    }
    if found:
        rejected = dict.fromkeys(mark for _, own in found.values() for mark in own)
        names = listed(
            [f"{x.account or 'an account'} in {x.series_id or 'a series'} for {x.day or 'a day'}" for x in rejected]
        )
        day = _day(step, ((key, read) for key, (read, _) in found.items()))
        yield Concern(
            Hold.REJECTED_INPUT,
            f"A position was rejected: {names}.",
            f"Send each position again mended, or as it stood on {day}.",
            blockers=[_blocker(step, series_id, read, outstanding) for series_id, (read, _) in found.items()],
        )


def not_kept(step: Step, effect: Effect) -> Iterator[Concern]:
    """An account that had no position that day cannot be told from one whose position is forgotten."""
    reads = effect.reads.positions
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
            blockers=[_blocker(step, key, read, partial(position_days.not_kept, step)) for key, read in found.items()],
        )
