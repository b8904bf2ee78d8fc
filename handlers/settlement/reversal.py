"""Undoes a settlement, and any payment, from what its run stored."""

from datetime import date

from contracts.outputs import SeriesCreated
from contracts.state import Case, Undo
from handlers.book.ids import Cause, reversal_id
from handlers.book.payments import Payment
from handlers.book.step import Refusal, Step
from handlers.reference import position_days, used_positions
from handlers.reference.position_needs import announce
from handlers.reference.terms import fields_of
from handlers.settlement import cash


def reverse_settlement(step: Step, case: Case, event_day: date) -> Refusal | None:
    """Takes the cash back, and lists the series again with their positions."""
    book, cause = step.book, Cause(case, event_day, past=True)
    rows = sorted(book.undo.rows(cause.action_id).items())
    if not rows and case.run and case.run.day < step.days.horizon:
        return Refusal("cannot_unwind", f"{cause.action_id} cannot be reversed: what it paid is no longer kept")
    for series_id, undo in rows:
        repay(step, cause, series_id, undo)
        relist(step, cause, series_id, undo)
    return None


def relist(step: Step, cause: Cause, series_id: str, undo: Undo) -> None:
    listing, day = step.book.series.rows()[series_id], step.days.closed
    step.book.series.put(series_id, listing._replace(ended=None))
    original = cause.id("series", series_id)
    step.outputs.append(
        SeriesCreated(
            id=reversal_id(original),
            action_id=cause.action_id,
            reverses=original,
            effective_date=day,
            **fields_of(listing.terms),
        )
    )
    announce_restored(step, cause, series_id, undo, day)


def announce_restored(step: Step, cause: Cause, series_id: str, undo: Undo, day: date) -> None:
    """Publishes the positions that the run acted on, with any correction since."""
    if used := undo.positions:
        listing = step.book.series.rows()[series_id]
        held = used_positions.as_they_stand(step, cause.action_id, listing, used)
        contracts = position_days.times(held, used.times)
        announce(step, cause, series_id, contracts, day, "position reversed")


def repay(step: Step, cause: Cause, series_id: str, undo: Undo) -> None:
    """Pays back what was paid, on the positions that it was paid on."""
    if undo.positions is None:
        return
    listing = step.book.series.rows()[series_id]
    used_positions.bring_back(step, cause.action_id, listing, undo.positions)
    if undo.paid:
        value_date = step.value_date(listing.terms.market)
        held = used_positions.contracts(step.book, cause.action_id, series_id, undo.positions)
        contracts = cash.net(position_days.times(held, undo.positions.times))
        paid = cash.instructions(cause, Payment("reversal", series_id, undo.paid), contracts, value_date)
        step.outputs += [cash.reversal(instruction, value_date) for instruction in paid]
