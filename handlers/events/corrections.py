"""Finds the runs that rest on a corrected input, and says what becomes of them, whatever their type."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import product

from contracts.reference import Position
from contracts.state import Case, Correction, Figure, Read, RejectedPosition
from handlers.book.book import Book
from handlers.book.calculation import Verdict, listed, restated
from handlers.book.dependencies import Dependencies, Reworked
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.events.figures import DERIVED, REPORTED, described
from handlers.lifecycle.reasons import Outcome
from handlers.reference import fx_rates, rejected_positions, used_positions, vintage

_UNREADABLE = "unreadable"
_REMEDY = "An approval reverses it and runs it anew."

# The figures of the whole book that a change in each table can alter.
_OF_THE_BOOK: dict[str, tuple[Figure, ...]] = {
    "share_prices": ("share_price", "last_share_price"),
    "component_quotes": ("component_price",),
    "links": ("last_share_price",),
    "valuations": ("valuation_inputs",),
}

Topic = tuple[str, str]
"""What a change can concern: a figure of the whole book, one series, one day's rate, or an action's own rates."""


def _topics(read: Read) -> list[Topic]:
    if read.figure == "fx_rate":
        rate, action_id = fx_rates.parts_of(read.key)
        return [("rate", rate), *[("rates of", action_id)] * bool(action_id)]
    return [("series", read.series_id) if read.series_id else ("figure", read.figure)]


def _by_topic(_group: str, _key: str, case: Case) -> list[tuple[Topic, Read]]:
    reads = case.run.reads if case.run else ()
    return [(topic, read) for read in reads if read.figure in REPORTED for topic in _topics(read)]


_READERS = [Indexing(table, _by_topic) for table in ("actions", "open_exercises", "exercises")]
_BY_INPUT = Indexing[Correction]("changed", lambda event_id, what, _: [(what, event_id)])
_UNDECIDED = Indexing[Correction](
    "changed", lambda event_id, what, each: [] if each.is_dismissed else [(event_id, what)]
)


def keep_reads(step: Step, event_id: str, dependencies: Dependencies) -> tuple[Read, ...]:
    """Stores what concerns one series with what the run did to it, and returns the rest."""
    book = step.book
    undone = book.undo.rows(event_id)
    rest: list[Read] = []
    by_series: defaultdict[str, list[Read]] = defaultdict(list)
    for read in dependencies.figures:
        (by_series[read.series_id] if read.series_id in undone else rest).append(read)
    for series_id, undo in list(undone.items()):
        taken = dependencies.positions.get(series_id)
        positions = taken and used_positions.stored(book, event_id, series_id, taken.used)
        book.undo.put(
            series_id, undo._replace(positions=positions, reads=tuple(by_series.get(series_id, ()))), event_id
        )
    return tuple(rest)


def _positions_named(day: date, series_id: str) -> str:
    return f"the positions of {day} in {series_id}"


def of_position(step: Step, position: Position) -> set[str]:
    """Compares a position that has changed with the runs that used it. Gives the events to look at again."""
    book, touched = step.book, set()
    keys = book.with_predecessors(book.successor_of(position.series_id))
    for (event_id, rows), series_id in product(book.undo.groups.items(), keys):
        undo = rows.get(series_id)
        if undo and (used := undo.positions) and used_positions.covers(used, position.date):
            now = used_positions.difference(step, event_id, book.series.rows()[series_id], used)
            touched |= _note(book, event_id, _positions_named(used.day, series_id), now)
    return touched


def digest_positions_anew(step: Step, event_id: str) -> None:
    """Rewrites the digest of each correction of a run's positions, and leaves what was decided on it."""
    book = step.book
    for series_id, undo in sorted(book.undo.rows(event_id).items()):
        if (used := undo.positions) and (listing := book.series.get(series_id)):
            what = _positions_named(used.day, series_id)
            known = book.corrections.get(what, event_id)
            if known and known.now != _UNREADABLE:
                now = used_positions.difference(step, event_id, listing, used) or known.now
                book.corrections.put(what, known._replace(now=now), event_id)


def of_unreadable_position(step: Step, mark: RejectedPosition) -> set[str]:
    """Flags the runs that used the very day of a rejected position, since they may have had the wrong one."""
    touched = set()
    for event_id, rows in step.book.undo.groups.items():
        undo = rows.get(mark.series_id)
        if undo and (used := undo.positions) and mark.account and mark.day == used.day:
            rejected_positions.keep(step, mark)
            touched |= _note(step.book, event_id, _positions_named(used.day, mark.series_id), _UNREADABLE)
    return touched


def of_changes(step: Step, since: int, *, shared_rate: str | None = None) -> set[str]:
    """Compares all but positions, as changed from that place in the book's log, with the runs that read them.

    Gives the events to look at again.
    """
    book = step.book
    topics: set[Topic] = {("rate", shared_rate)} if shared_rate else set()
    for table, group, key, old in book.log[since:]:
        topics.update(("figure", figure) for figure in _OF_THE_BOOK.get(table.name, ()))
        now = table.get(key, group)
        if table is book.series_prices or (table is book.series and old and now and old.terms is not now.terms):
            topics.update({("series", key), ("series", book.successor_of(key))})
        elif table is book.fx_rates:
            topics.add(("rate", f"{group} {key}"))
        elif table is book.actions:
            topics.add(("rates of", key))
    # A series that an action missed is noted where it is found.
    touched = {
        event_id
        for table, event_id, what, old in book.log[since:]
        if table is book.corrections and _is_missed(table.get(what, event_id))
    }
    for topic in sorted(topics) if book.actions.groups or book.exercises.groups or book.open_exercises.groups else ():
        for read, event_ids in _readers(book, topic):
            what, value = described(read), REPORTED[read.figure](step, read)
            value = None if value == read.value else value
            for event_id in event_ids if value is not None or book.index(_BY_INPUT).count(what) else ():
                touched |= _note(book, event_id, what, value)
    return touched


def _is_missed(correction: Correction | None) -> bool:
    return correction == Correction(vintage.MISSED)


def _readers(book: Book, topic: Topic) -> Iterator[tuple[Read, Iterable[str]]]:
    """Each distinct read on that topic, with the events that made it. Thousands of exercises can share one."""
    for index in (book.index(each) for each in _READERS if book.tables[each.table].groups):
        yield from ((read, index.keys_at(topic, read)) for read in index.places(topic))
    for event_id, rows in book.undo.groups.items() if topic[0] == "series" else ():
        if undo := rows.get(topic[1]):
            yield from ((read, [event_id]) for read in undo.reads)


def rates_read(book: Book) -> set[str]:
    """The exchange rates, by day and pair, that any run of the book rests on."""
    indexes = (book.index(each) for each in _READERS if book.tables[each.table].groups)
    return {name for index in indexes for about, name in index.labels if about == "rate"}


def _note(book: Book, event_id: str, what: str, now: str | None) -> set[str]:
    """Stores how an input now differs, or with None that it is as it was read. Gives the event if its flag changes."""
    known = book.corrections.get(what, event_id)
    if (known and known.now) == now:
        return set()
    undecided = book.index(_UNDECIDED)
    was_flagged = event_id in undecided.labels
    book.corrections.put(what, None if now is None else Correction(now), event_id)
    return {event_id} if (event_id in undecided.labels) != was_flagged else set()


def verdict_on(step: Step, case: Case) -> Verdict | None:
    """What becomes of an applied event whose inputs are no longer those that it read."""
    if case.run is None:
        return None
    finding = case.run.finding
    for read, now in _reworked(step, case):
        return restated(finding, DERIVED[read.figure].if_changed, f"{now.sentence} {_REMEDY}")
    if not (step.book.corrections.groups and (changed := [*step.book.index(_UNDECIDED).places(case.event.id)])):
        return None
    detail = f"What it ran on has since been corrected: {listed(changed)}. {_REMEDY}"
    return restated(finding, Outcome.INPUT_CORRECTED, detail, finding.warnings or ())


def _reworked(step: Step, case: Case) -> Iterator[tuple[Read, Reworked]]:
    """The derived figures that now come out otherwise."""
    if run := case.run:
        for read in (read for figure in DERIVED for read in run.reads if read.figure == figure):
            if (now := DERIVED[read.figure].now(step, case, run.event, run.finding)) and now.value != read.value:
                yield read, now


def dismiss(step: Step, case: Case) -> tuple[Read, ...]:
    """Lets the result stand, so that only a further change flags it again. Gives the reads that its run is to keep."""
    for what, each in list(step.book.corrections.rows(case.event.id).items()):
        step.book.corrections.put(what, each._replace(is_dismissed=True), case.event.id)
    accepted = {read: read._replace(value=now.value) for read, now in _reworked(step, case)}
    return tuple(accepted.get(read, read) for read in (case.run.reads if case.run else ()))
