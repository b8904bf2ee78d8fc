"""Which contract an output is about, and under which ids upstream has sent its data. It serves `explain`."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from contracts.outputs import Output
from contracts.reference import Series
from handlers.book.book import Book
from handlers.engine import Engine
from handlers.kinds import exercise_in
from handlers.reference import series_ids


class Span(NamedTuple):
    """The days on which an id named the contract."""

    series_id: str
    since: date
    until: date


class Lineage(NamedTuple):
    key: str
    """Of the listing that the event used."""
    spans: list[Span]
    terms: list[Series]
    """Those that the event used, and then each earlier set, under the ids that upstream knew."""

    @property
    def ids(self) -> set[str]:
        return {span.series_id for span in self.spans}

    def is_named(self, series_id: str, day: date) -> bool:
        return any(span.series_id == series_id and span.since <= day < span.until for span in self.spans)


def of(engine: Engine, output: Output, beside: Sequence[Output]) -> Lineage | None:
    """The engine must just have given the output, and `beside` with it. An O-class counts as its parent."""
    book = engine._store.books.get(output.underlying or "")
    series_id = getattr(output, "parent_series_id", None) or getattr(output, "series_id", None)
    if book is None or series_id is None:
        return None
    case, undone = book.case(output.action_id or ""), book.undo.rows(output.action_id or "")
    if exercise := case and exercise_in(case.in_force):
        key, day = exercise.series_id, exercise.date
    else:
        # Cash is paid under the cum day's id, but new terms and positions are given under the new one.
        old_id = series_id if output.type == "cash_instruction" else old_ids(beside).get(series_id, series_id)
        keys = (key for key in undone if series_ids.without_day(key) == old_id)
        key, day = max(keys, default=series_ids.key_on(book, old_id)), date.max
    undo = undone.get(key)
    if (listing := (undo and undo.before) or book.series.get(key)) is None:
        return None
    earlier = [past.terms for past in listing.history if past.until <= day]
    used = next((past.terms for past in listing.history if day < past.until), listing.terms)
    terms = [x.model_copy(update={"series_id": series_ids.without_day(x.series_id)}) for x in (used, *earlier[::-1])]
    return Lineage(key, _spans(book, book.with_predecessors(book.successor_of(key))), terms)


def old_ids(outputs: Sequence[Output]) -> dict[str, str]:
    """By its new id, the one that each series had before the last of these outputs that adjusts it."""
    adjusted = (each for each in outputs if each.type == "series_adjusted" and not each.reverses)
    return {each.series_id: each.previous.series_id or each.series_id for each in adjusted}


def _spans(book: Book, keys: Sequence[str]) -> list[Span]:
    """`keys` has the latest first. An id ends when the next is first used, or when another contract takes it."""
    spans, until = [], date.max
    for listing in filter(None, map(book.series.get, keys)):
        series_id, since = series_ids.id_of(listing), listing.named_from or date.min
        others = (x.named_from for x in book.series.rows().values() if series_ids.id_of(x) == series_id)
        spans.append(Span(series_id, since, min([until, *(day for day in others if day and day > since)])))
        if listing.succession and listing.succession.own_from:
            until = listing.succession.own_from
    return spans
