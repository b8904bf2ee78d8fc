"""Undoes an adjustment from what it stored, never by inverting a ratio."""

from datetime import date
from typing import NamedTuple

from contracts.outputs import SeriesAdjusted, SeriesDelisted
from contracts.state import Case, Ending, Listing, Undo
from handlers.adjustment import class_codes, departures, renaming
from handlers.adjustment.lateness import traded_since
from handlers.adjustment.outputs import change_of_terms
from handlers.book.ids import Cause, reversal_id
from handlers.book.step import Refusal, Step
from handlers.reference import identity, position_days
from handlers.reference.terms import differences, sent_version
from handlers.rules.methods import Method, method_in
from handlers.settlement.reversal import announce_restored, relist, repay, reverse_settlement
from handlers.timeline import trading

_OTHERWISE = "dismiss this, and send each series in a higher version"


def reverse_adjustment(step: Step, case: Case, ex_date: date) -> Refusal | None:
    if case.run and method_in(case.run.finding) is Method.EXPIRE:
        return _reverse_expiry(step, case, ex_date)
    book, cause = step.book, Cause(case, ex_date, past=True)
    rows = sorted(book.undo.rows(cause.action_id).items())
    new_keys, first = identity.before_reversal(step, (key for key, _ in rows)), len(step.outputs)
    if obstacle := _obstacle(step, case, rows, ex_date):
        return Refusal("cannot_unwind", f"{cause.action_id} cannot be reversed: {obstacle}")
    if not step.has_recalled and (recall := departures.recall(book, cause.action_id, ex_date, returns=step.is_rerun)):
        return Refusal("cannot_unwind", f"{recall.recipient} has the series", unless=recall)
    for series_id, undo in rows:
        if undo.before is None:
            _remove(step, cause, book.series.rows()[series_id], ex_date)
        elif undo.after is None:
            repay(step, cause, series_id, undo)
            relist(step, cause, series_id, undo)
        else:
            _restore(step, cause, undo.before, undo, ex_date)
    made = {undo.after.product_code for _, undo in rows if undo.after and undo.before is None}
    # Series that a merger brought may have an O-class of the same code.
    for code in sorted(made - {each.terms.product_code for each in book.alive(date.min) if each.terms.o_class}):
        book.o_classes.put(code, None)
    renaming.announce_reversal(step, first, new_keys)
    return None


def _reverse_expiry(step: Step, case: Case, ex_date: date) -> Refusal | None:
    """Lists the ended contracts again, so their ids are no longer free."""
    identity.before_reversal(step, step.book.undo.rows(case.event.id))
    return reverse_settlement(step, case, ex_date)


def _restore(step: Step, cause: Cause, before: Listing, undo: Undo, ex_date: date) -> None:
    """Gives a series its earlier terms back, and reverses what was paid.

    A series that has since been delisted is not announced, or a consumer would list it again.
    """
    series_id = before.terms.series_id
    listing = step.book.series.rows()[series_id]
    terms = before.terms.model_copy(update={"version": listing.terms.version + 1})
    restored = before._replace(
        terms=terms,
        ended=_ending(listing),
        first_seen=listing.first_seen,
        succession=listing.succession,
        sent_version=sent_version(listing),
        reversed_terms=(*listing.reversed_terms[-4:], (listing.terms.strike, listing.terms.lot_size)),
    )
    step.book.series.put(series_id, restored)
    class_codes.keep_o_class(step.book, listing.terms, terms)
    if not restored.ended:
        original = cause.id("series", series_id)
        fields = change_of_terms(step, listing.terms, restored, ex_date)
        if undo.value_difference is not None:
            fields["value_difference"] = 0 - undo.value_difference
        step.outputs.append(
            SeriesAdjusted(id=reversal_id(original), action_id=cause.action_id, reverses=original, **fields)
        )
        if listing.history[-1].multiplier != 1:
            announce_restored(step, cause, series_id, undo, ex_date)
    repay(step, cause, series_id, undo)


def take_back(step: Step, case: Case, ex_date: date) -> None:
    """Undoes a move that the new book declined. Only its cash, and what it closed out, were ever announced."""
    book, cause = step.book, Cause(case, ex_date, past=True)
    for series_id, undo in sorted(book.undo.rows(cause.action_id).items()):
        repay(step, cause, series_id, undo)
        if undo.before is None:
            book.forget_positions(series_id)
        elif undo.after is None:
            relist(step, cause, series_id, undo)
        book.series.put(series_id, undo.before)
    book.forget_run(cause.action_id)
    book.forget_unused_o_classes()


class Shape(NamedTuple):
    series: dict[str, object]
    """Which series there are, under which ISIN, and how their contracts are counted."""
    above_standard: set[str]
    """Those that were left with more than the standard lot."""


def shape(step: Step, event_id: str) -> Shape:
    """What later trading relies on in an adjustment: which series there are, where, and how contracts are counted."""
    found: dict[str, object] = {}
    for series_id, undo in step.book.undo.rows(event_id).items():
        listing = step.book.series.get(series_id)
        if listing and undo.after:
            last = listing.history[-1] if undo.before and listing.history else None
            found[series_id] = undo.after.underlying, (last.until, last.multiplier) if last else listing.created
    after = (undo.after for undo in step.book.undo.rows(event_id).values() if undo.after)
    return Shape(found, {each.series_id for each in after if each.lot_size > each.standard_lot})


def is_alike(step: Step, event_id: str, before: Shape) -> bool:
    """Whether a new run has that shape.

    It may adjust a series that the first run missed. It may also have more O-class series, since nothing has traded in
    those, unless their shares have traded in the parent.
    """
    now = shape(step, event_id).series
    parents = [step.book.series.rows()[key].parent for key in now.keys() - before.series]
    return before.series.items() <= now.items() and before.above_standard.isdisjoint(parents)


def _ending(listing: Listing) -> Ending | None:
    """How a series ended, other than by the move that is being reversed."""
    return None if listing.ended and listing.ended.reason == "moved" else listing.ended


def _obstacle(step: Step, case: Case, rows: list[tuple[str, Undo]], ex_date: date) -> str | None:
    if not rows:
        return "what it changed is no longer kept"
    if settled := trading.settled_by(step):
        return f"{settled} has since settled the book"
    if not step.is_rerun and (traded := traded_since(step, ex_date)):
        return f"{traded}. To put the terms right, {_OTHERWISE}"
    for series_id, undo in rows:
        listing = step.book.series.get(series_id)
        if listing is None:
            return f"series {series_id} has since been here and left again"
        if undo.positions is None and undo.paid:
            return "the positions that it paid on are no longer kept"
        if undo.after is None:
            continue
        if listing.successor:
            return f"series {series_id} has since been adjusted or settled as {listing.successor}"
        last = listing.history[-1].action_id if listing.history else None
        if last != (case.event.id if undo.before else None) and last is not None:
            return f"{last} has since adjusted series {series_id}. Cancel that first, or {_OTHERWISE}"
        if differences(undo.after, listing.terms) or (undo.before and last is None):
            return f"series {series_id} has since been given other terms"
    return None


def _remove(step: Step, cause: Cause, listing: Listing, ex_date: date) -> None:
    """Takes away an O-class series that the run made."""
    book, series_id = step.book, listing.terms.series_id
    book.series.put(series_id, listing._replace(ended=Ending(day=ex_date, reason="reversal")))
    position_days.keep_since(step, series_id, ex_date if step.is_rerun else date.max)
    if _ending(listing) is None:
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
