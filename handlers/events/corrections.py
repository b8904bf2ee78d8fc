"""A run keeps what it read. When any of that changes, its event is flagged, whatever its type."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from contracts.reference import Position
from contracts.state import Case, Changed, Figure, Price, RejectedPosition, Used
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.lifecycle.calculation import REMEDY, Verdict, listed, restated
from handlers.lifecycle.reads import Reads
from handlers.lifecycle.reasons import Outcome
from handlers.reference import fx_rates, prices, rejected_positions, used_positions
from handlers.reference.series import figures_of, terms_on
from handlers.takeover import market

# The figures that a change in each table can alter.
_OF_THE_BOOK: dict[str, tuple[Figure, ...]] = {
    "share_prices": ("share_price", "last_share_price"),
    "components": ("component_price",),
    "links": ("last_share_price",),
    "fx_rates": ("fx_rate",),
    "actions": ("fx_rate",),
    "valuations": ("valuation_inputs",),
}


def keep_reads(step: Step, event_id: str, reads: Reads) -> tuple[Used, ...]:
    """Stores what concerns one series with what the run did to it, and returns the rest."""
    book = step.book
    undone = book.undo.rows(event_id)
    rest: list[Used] = []
    by_series: defaultdict[str, list[Used]] = defaultdict(list)
    for used in reads.figures:
        (by_series[used.series_id] if used.series_id in undone else rest).append(used)
    for series_id, undo in list(undone.items()):
        read = reads.positions.get(series_id)
        positions = read and used_positions.stored(book, event_id, series_id, read.used)
        book.undo.put(series_id, undo._replace(positions=positions, used=tuple(by_series.get(series_id, ()))), event_id)
    return tuple(rest)


def of_position(step: Step, position: Position) -> set[str]:
    """Compares a position that has changed with the runs that used it. Gives the events to look at again."""
    book, series_id, touched = step.book, position.series_id, set()
    for event_id, rows in book.undo.groups.items():
        undo = rows.get(series_id)
        if undo and (used := undo.positions) and used_positions.covers(used, position.date):
            then = used_positions.contracts(book, event_id, series_id, used)
            now = used_positions.as_they_stand(step, event_id, book.series.rows()[series_id], used)
            what = f"the positions of {used.day} in {series_id}"
            touched |= _note(step, event_id, what, None if now == then else make_id(repr(now)))
    return touched


def of_unreadable_position(step: Step, mark: RejectedPosition) -> set[str]:
    """One for the very day that a run used shows that the run may have had the wrong positions."""
    touched = set()
    for event_id, rows in step.book.undo.groups.items():
        undo = rows.get(mark.series_id)
        if undo and (used := undo.positions) and mark.account and mark.day == used.day:
            rejected_positions.keep(step, mark)
            touched |= _note(step, event_id, f"the positions of {used.day} in {mark.series_id}", "unreadable")
    return touched


def of_changes(step: Step, since: int, *, of_shared_rates: bool = False) -> set[str]:
    """The same for all other reference data that the step has changed, from that place in the book's log."""
    book = step.book
    figures: set[Figure] = {"fx_rate"} if of_shared_rates else set()
    series_ids = set()
    for table, group, key, old in book.log[since:]:
        figures.update(_OF_THE_BOOK.get(table.name, ()))
        now = table.get(key, group)
        if table is book.series_prices or (table is book.series and old and now and old.terms is not now.terms):
            series_ids.add(key)
    touched: set[str] = set()
    for event_id, used in _uses(step, figures, series_ids) if figures or series_ids else ():
        now = _current(step, used)
        touched |= _note(step, event_id, _described(used), None if now in (None, used.value) else now)
    return touched


def _uses(step: Step, figures: set[Figure], series_ids: set[str]) -> Iterator[tuple[str, Used]]:
    book = step.book
    exercise_ids = {event_id for series_id in series_ids for event_id in book.exercised.rows(series_id)}
    exercises = (
        book.all_exercises() if figures & {"fx_rate", "component_price"} else filter(None, map(book.case, exercise_ids))
    )
    for case in [*book.actions.rows().values(), *exercises]:
        if case.run:
            undone = book.undo.rows(case.event.id)
            of_series = [used for key in series_ids if key in undone for used in undone[key].used]
            for used in (*case.run.used, *of_series):
                if used.figure in figures or used.series_id in series_ids:
                    yield case.event.id, used


def _current(step: Step, used: Used) -> str | None:
    book, listing = step.book, step.book.series.get(used.series_id)
    price: Price | None = None
    match used.figure:
        case "share_price":
            price = prices.official_close(step, date.fromisoformat(used.key))
        case "component_price":
            text, isin = used.key.split()
            price = prices.official_close(step, date.fromisoformat(text), isin)
        case "last_share_price":
            last = prices.last_share_price(step, datetime.fromisoformat(used.key))
            price = last.price if last else None
        case "series_price":
            price = book.series_prices.get(used.series_id, used.key)
        case "last_series_price":
            dated = book.last_series_price(used.series_id, date.fromisoformat(used.key))
            price = dated[1] if dated else None
        case "fx_rate":
            return fx_rates.current_rate(step, used.key)
        case "valuation_inputs":
            inputs = market.latest_inputs(step, date.fromisoformat(used.key))
            return market.digest_of(inputs) if inputs else None
        case "terms":
            day = date.fromisoformat(used.key) if used.key else date.max
            return figures_of(terms_on(listing, day)) if listing else None
    return prices.figure_of(price, listing.terms.currency if listing else step.currency) if price else None


def _described(used: Used) -> str:
    name = used.figure.replace("last_", "last ")
    when = f" {'by' if name.startswith('last') else 'of'} {' '.join(used.key.split()[:2])}" if used.key else ""
    return f"the {name}{when}" + (f" for {used.series_id}" if used.series_id else "")


def _note(step: Step, event_id: str, what: str, now: str | None) -> set[str]:
    """`now` is None if the figure is as the run read it."""
    known = step.book.changed.get(what, event_id)
    if (known and known.now) == now:
        return set()
    was_flagged = _is_flagged(step, event_id)
    step.book.changed.put(what, None if now is None else Changed(now), event_id)
    return {event_id} if _is_flagged(step, event_id) != was_flagged else set()


def _is_flagged(step: Step, event_id: str) -> bool:
    return any(not each.is_dismissed for each in step.book.changed.rows(event_id).values())


def flagged(step: Step, case: Case) -> Verdict | None:
    changed = sorted(what for what, each in step.book.changed.rows(case.event.id).items() if not each.is_dismissed)
    if not (changed and case.run):
        return None
    detail = f"What it ran on has since been corrected: {listed(changed)}. {REMEDY}"
    return restated(case.run.finding, Outcome.INPUT_CORRECTED, detail, case.run.finding.warnings or ())


def dismiss(step: Step, event_id: str) -> None:
    """The result stays, and only a further change flags it again."""
    for what, each in list(step.book.changed.rows(event_id).items()):
        step.book.changed.put(what, each._replace(is_dismissed=True), event_id)
