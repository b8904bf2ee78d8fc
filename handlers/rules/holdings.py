"""One account's positions in a series, day by day. Reports that repeat the one before take one bit each."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import lru_cache, partial

from contracts.state import Holding, Report

# Keeps `repeats` small, also beside a report that is dated years ahead.
_LONGEST_GAP = 64
_MOST_REPEATS = 1 << 1024
# A third of the time that calling the class takes.
_make = partial(tuple.__new__, Holding)


@lru_cache(maxsize=65536)
def _first(day: date, long: int, short: int) -> Holding:
    """Makes a holding from an account's first report. Many positions are alike, and so can share one object."""
    return Holding(day, long, short)


def with_report(held: Holding | None, day: date, long: int, short: int) -> Holding:
    """Adds a report to a holding. Gives `held` itself if it has that very report already."""
    if held is None:
        return _first(day, long, short)
    gap = (day - held.day).days
    if gap <= 0:
        known = last_report(held, day)
        return held if known and known[:3] == (day, long, short) else packed(by_day(held) | {day: (long, short)})
    if long == held.long and short == held.short and gap <= _LONGEST_GAP and held.repeats < _MOST_REPEATS:
        return _make((day, long, short, (held.repeats << 1 | 1) << gap - 1, held.earlier))
    return Holding(day, long, short, 0, (Report(*held[:4]), *held.earlier))


def last_report(held: Holding, by: date) -> Report | Holding | None:
    """The report that stood at the end of that day."""
    if held.day <= by:
        return held
    for report in _runs(held):
        gap = (report.day - by).days
        if gap <= 0:
            return report
        if rest := report.repeats >> gap - 1:
            return Report(by - timedelta((rest & -rest).bit_length() - 1), report.long, report.short)
    return None


def first_report(held: Holding, since: date) -> Report | None:
    """The first report of that day or a later one."""
    found = None
    for report in _runs(held):
        gap = (report.day - since).days
        if gap < 0:
            break
        back = (report.repeats & (1 << gap) - 1).bit_length()
        found = Report(report.day - timedelta(back), report.long, report.short)
    return found


def by_day(held: Holding | None) -> dict[date, tuple[int, int]]:
    return {
        report.day - timedelta(back): (report.long, report.short)
        for report in (_runs(held) if held else ())
        for back in range(report.repeats.bit_length() + 1)
        if (report.repeats << 1 | 1) >> back & 1
    }


def until(held: Holding, day: date) -> Holding | None:
    """The last report from before that day, as a holding of its own."""
    last = last_report(held, day - timedelta(1))
    return last and Holding(*last[:3])


def packed(reports: Mapping[date, tuple[int, int]]) -> Holding:
    first, *later = sorted(reports)
    held = with_report(None, first, *reports[first])
    for day in later:
        held = with_report(held, day, *reports[day])
    return held


def trimmed(held: Holding, day: date) -> Holding:
    """Drops the positions that had been replaced by that day. Gives `held` itself if there are none."""
    if not held.earlier and not held.repeats >> _LONGEST_GAP:
        return held
    runs = list(_runs(held))
    for place, run in enumerate(runs):
        if run.day - timedelta(run.repeats.bit_length()) <= day:
            del runs[place + 1 :]
            # Old repeats cost little, so they go a month at a time.
            spare = max(0, (run.day - day).days) + _LONGEST_GAP
            kept = run.repeats & (1 << spare - _LONGEST_GAP // 2) - 1
            if run.repeats >> spare and run.day - timedelta(kept.bit_length()) <= day:
                runs[place] = run._replace(repeats=kept)
            break
    shorter = Holding(*runs[0], tuple(runs[1:]))
    return held if shorter == held else shorter


def _runs(held: Holding) -> Iterator[Report]:
    yield Report(*held[:4])
    yield from held.earlier
