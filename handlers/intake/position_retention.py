"""Forgets positions that have been replaced. It keeps those that open events need, and a few days more."""

from datetime import date, timedelta

from contracts.state import Holding
from handlers.book.days import NEVER
from handlers.book.step import Step
from handlers.kinds import (
    day_of,
)
from handlers.lifecycle.standing import is_open
from handlers.reference import position_totals
from handlers.rules import holdings


def forget_positions(step: Step, *, is_settling: bool) -> None:
    book, horizon = step.book, step.days.horizon
    closed = min([step.days.closed, *(step.days_in(market).closed for market in book.header.other_markets)])
    _forget_rejected(step)
    if closed == NEVER or not book.positions.pages.groups:
        return
    cases = [*book.cases(), *book.open_exercises.rows().values()]
    days = [(case.status.due, day_of(case)) for case in cases if case.status and is_open(case)]
    needed = min([closed, *(min(due, day or due) for due, day in days if due)])
    kept_from = needed - timedelta(step.policy.position_days)
    is_snapshots, has_forgotten = step.policy.positions == "snapshots", False
    for series_id in list(book.positions.pages.groups):
        listing = book.series.get(series_id)
        if listing is None or listing.ended:
            continue
        shorter: dict[str, Holding | None] = {}
        for account, held in book.positions.accounts(series_id).items():
            if (
                held.day < horizon
                and held.day < kept_from
                and (is_snapshots or not (held.long or held.short))
                and not is_settling
            ):
                shorter[account] = None
            elif (held.earlier or held.repeats) and (kept := holdings.trimmed(held, kept_from)) is not held:
                shorter[account] = kept
        if shorter:
            position_totals.note_if_balanced(step, listing, closed)
            has_forgotten = True
        for account, left in shorter.items():
            book.positions.put(series_id, account, left)
    if has_forgotten and kept_from > (book.header.positions_from or date.min):
        book.update_header(positions_from=kept_from)


def _forget_rejected(step: Step) -> None:
    table, horizon = step.book.rejected_positions, step.days.horizon
    for group, marks in list(table.groups.items()):
        for key, mark in list(marks.items()):
            if mark.closed is None and step.days.stamp:
                table.put(key, mark._replace(closed=step.days.closed), group)
            elif mark.closed and mark.closed < horizon:
                table.put(key, None, group)
