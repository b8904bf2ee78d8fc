"""Undoes an adjustment or a settlement from what it stored, never by inverting a ratio."""

from datetime import date

from contracts.outputs import SeriesAdjusted, SeriesCreated, SeriesDelisted
from contracts.state import Case, Ending, Listing, Undo
from handlers import cash, trading
from handlers.announcements import announce_positions, change_of_terms
from handlers.ids import Cause, reversal_id
from handlers.ratio_adjustment import traded_since
from handlers.series import differences, fields_of
from handlers.step import Refusal, Step


def reverse_adjustment(step: Step, case: Case, ex_date: date) -> Refusal | None:
    book, cause = step.book, Cause(case, ex_date, past=True)
    rows = sorted(book.undo.rows(cause.action_id).items())
    if obstacle := _obstacle(step, case, rows, ex_date):
        return Refusal("cannot_unwind", f"{cause.action_id} cannot be reversed: {obstacle}")
    for series_id, undo in rows:
        listing = book.series.rows()[series_id]
        if undo.before is None:
            _remove(step, cause, listing, ex_date)
            continue
        multiplier = listing.history[-1].multiplier
        terms = undo.before.terms.model_copy(update={"version": listing.terms.version + 1})
        restored = undo.before._replace(terms=terms, ended=listing.ended)
        book.series.put(series_id, restored)
        original = cause.id("series", series_id)
        fields = change_of_terms(step, listing.terms, restored, ex_date)
        if undo.value_difference is not None:
            fields["value_difference"] = 0 - undo.value_difference
        step.outputs.append(
            SeriesAdjusted(id=reversal_id(original), action_id=cause.action_id, reverses=original, **fields)
        )
        if multiplier != 1:
            for account, held in book.open_positions(series_id):
                divided = held._replace(long=held.long // multiplier, short=held.short // multiplier)
                book.positions.put(account, divided, series_id)
            announce_positions(step, cause, series_id, ex_date, "position reversed")
        _repay(step, cause, series_id, undo)
    book.undo.drop(cause.action_id)
    return None


def _obstacle(step: Step, case: Case, rows: list[tuple[str, Undo]], ex_date: date) -> str | None:
    if not rows:
        return "what it changed is no longer kept"
    if settled := trading.settled_by(step):
        return f"{settled} has since settled the book"
    if traded := traded_since(step, ex_date):
        return traded
    for series_id, undo in rows:
        listing = step.book.series.rows()[series_id]
        last = listing.history[-1].action_id if listing.history else None
        if last != (case.event.id if undo.before else None) and last is not None:
            return f"{last} has since adjusted series {series_id}"
        if differences(undo.after, listing.terms) or (undo.before and last is None):
            return f"series {series_id} has since been given other terms"
    return None


def _remove(step: Step, cause: Cause, listing: Listing, ex_date: date) -> None:
    """Takes away an O-class series that the run made."""
    book, series_id = step.book, listing.terms.series_id
    book.series.put(series_id, listing._replace(ended=Ending(day=ex_date, reason="reversal")))
    book.positions.drop(series_id)
    book.o_classes.put(listing.terms.product_code, None)
    if listing.ended is None:
        step.outputs.append(
            SeriesDelisted(
                id=reversal_id(cause.id("series", series_id)),
                underlying=book.underlying,
                action_id=cause.action_id,
                series_id=series_id,
                reason="reversal",
                effective_date=ex_date,
            )
        )


def reverse_settlement(step: Step, case: Case, event_day: date) -> Refusal | None:
    """Takes the cash back, and lists the series again with their positions."""
    book, cause = step.book, Cause(case, event_day, past=True)
    rows = sorted(book.undo.rows(cause.action_id).items())
    if not rows and case.run and case.run.day < step.days.horizon:
        return Refusal("cannot_unwind", f"{cause.action_id} cannot be reversed: what it paid is no longer kept")
    for series_id, undo in rows:
        _repay(step, cause, series_id, undo)
        book.series.put(series_id, undo.before)
        original = cause.id("series", series_id)
        step.outputs.append(
            SeriesCreated(
                id=reversal_id(original),
                action_id=cause.action_id,
                reverses=original,
                effective_date=step.days.closed,
                **fields_of(undo.after),
            )
        )
        announce_positions(step, cause, series_id, step.days.closed, "position reversed")
    book.undo.drop(cause.action_id)
    return None


def _repay(step: Step, cause: Cause, series_id: str, undo: Undo) -> None:
    if undo.paid:
        value_date = step.calendar.shift(step.days.closed, 1)
        contracts = cash.net_contracts(step.book, series_id)
        paid = cash.instructions(cause, cash.Payment("reversal", series_id, undo.paid), contracts, value_date)
        step.outputs += [cash.reversal(instruction, value_date) for instruction in paid]
