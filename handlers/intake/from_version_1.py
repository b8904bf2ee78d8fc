"""Takes a book that was stored in format version 1 to version 2.

Version 1 kept each account's latest position, and the one before the last adjustment. Both were in the series'
latest terms, whatever their day.
"""

from datetime import date, timedelta
from decimal import Decimal

from contracts.events import Exercise
from contracts.state import Case, EventRun, Holding, Listing, PositionsWanted, Read, UsedPositions
from handlers.book.book import DESTINATIONS, ORIGINS
from handlers.book.step import Step
from handlers.kinds import (
    exercise_in,
)
from handlers.reference import position_days, position_totals, used_positions
from handlers.reference.terms import adjusted_on, figures_of, has_moved, terms_on
from handlers.rules import holdings
from handlers.settlement.exercise import exercised


def as_reported(listing: Listing, held: Holding) -> tuple[int, int]:
    """A position of version 1, in the terms of its own day."""
    times = position_days.multiplied(listing, held.day)
    return held.long // times, held.short // times


def to_version_2(step: Step) -> None:
    book = step.book
    latest = book.header.positions_date
    book.update_header(positions_from=latest and min(latest, step.latest_plausible))
    for name in ("cum_positions", "positions"):
        for series_id, rows in sorted(book.tables[name].groups.items()):
            listing = book.series.get(series_id)
            for account, held in sorted(rows.items()):
                contracts = as_reported(listing, held) if listing else held[1:3]
                old = book.positions.get(series_id, account)
                book.positions.put(series_id, account, holdings.with_report(old, held.day, *contracts))
            book.tables[name].drop(series_id)
    for _, listing in sorted(book.series.rows().items()):
        book.note_market(listing.terms.market)
        _link(step, listing)
    for case in book.cases():
        if case.run:
            _note_positions(step, case, case.run)
    for case in list(book.all_exercises()):
        if case.run and (event := exercise_in(case.run.event)):
            _note_exercise(step, case, case.run, event)


def _link(step: Step, listing: Listing) -> None:
    book = step.book
    if listing.ended and has_moved(listing):
        book.link(DESTINATIONS, listing.terms.underlying, listing.ended.day)
    terms = [*(past.terms for past in listing.history), listing.terms]
    for past, after in zip(listing.history, terms[1:], strict=True):
        if after.underlying == book.underlying != past.terms.underlying:
            book.link(ORIGINS, past.terms.underlying, past.until)


def _note_positions(step: Step, case: Case, run: EventRun) -> None:
    """Stores with a run the positions that it acted on.

    In version 1 a run could be reversed only while the positions that it had acted on were still there.
    """
    book, event_id = step.book, case.event.id
    undone = dict(book.undo.rows(event_id))
    parents = {listing.parent for key in undone if (listing := book.series.get(key)) and undone[key].before is None}
    for series_id, undo in sorted(undone.items()):
        listing = book.series.get(series_id)
        if listing is None or (undo.after and undo.before is None):
            continue
        if undo.before is None:
            day = max(run.day, position_totals.last_reported(step, listing, date.max))
            wanted, times = PositionsWanted(day, is_final=True), position_days.multiplied(listing, day)
        else:
            own = next((past for past in listing.history if past.action_id == event_id), None)
            if own is None or not (undo.paid or own.multiplier != 1 or series_id in parents):
                continue
            day = max(
                run.finding.due or date.min, position_totals.last_reported(step, listing, own.until - timedelta(1))
            )
            if adjusted_on(listing) != own.until and position_days.not_kept(step, listing, day):
                continue
            wanted, times = PositionsWanted(day), position_days.multiplied(undo.before, day)
        contracts = position_days.open_contracts(position_days.on_day(step, listing, day))
        used = used_positions.stored(book, event_id, series_id, UsedPositions(wanted, day, times, contracts))
        book.undo.put(series_id, undo._replace(positions=used), event_id)


def _note_exercise(step: Step, case: Case, run: EventRun, exercise: Exercise) -> None:
    book, inputs = step.book, run.finding.inputs
    listing = book.series.get(exercise.series_id)
    if listing:
        book.exercised.put(exercise.id, exercised(step, exercise)._replace(position=None), exercise.series_id)
        then = terms_on(listing, exercise.date).model_copy(
            update={key: Decimal(inputs[key]) for key in ("strike", "lot_size")}
        )
        used = Read("terms", exercise.series_id, exercise.date.isoformat(), figures_of(then))
        book.save(case.model_copy(update={"run": run.model_copy(update={"reads": (used,)})}))
