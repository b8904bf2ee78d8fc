"""The exercises that an old book passes on, because the positions that moved may not show them.

The old book stores what it has forwarded, and a letter carries only the difference. So one more exercise costs the
same however many came before.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from contracts.letters import ExerciseChanges
from contracts.state import Exercised
from handlers.book.book import Book
from handlers.book.index import Indexing
from handlers.reference.terms import has_moved

_BY_ACCOUNT = Indexing[Exercised]("exercised", lambda series_id, key, each: [((series_id, each.account), key)])


@dataclass
class Suspects:
    """The exercises, by series and id, that may differ from what was forwarded. With None, any may."""

    keys: set[tuple[str, str]] | None = None


def suspects_in(book: Book) -> Suspects:
    """Gives the exercises that may need forwarding, with those that the current step has touched.

    Call it after every step, and empty them once they are sent.
    """
    found = book.cached("forwarding", book.series.version, Suspects)
    if found.keys is None:
        return found
    for table, series_id, key, old in book.log:
        if table is book.exercised:
            found.keys.add((series_id, key))
        elif table is book.positions.pages and book.exercised.rows(series_id):
            for account, _ in (old or {}).items() ^ (table.get(key, series_id) or {}).items():
                found.keys.update((series_id, each) for each in book.index(_BY_ACCOUNT).places((series_id, account)))
    return found


def changes(book: Book, to: str, suspects: Suspects) -> ExerciseChanges:
    """Notes as forwarded, and gives, all that the book `to` must add or drop."""
    found: ExerciseChanges = {}
    for series_id, key in sorted(set(_all(book, to)) if suspects.keys is None else suspects.keys):
        now, row = _not_yet_in_positions(book, to, series_id, key), f"{series_id}\x1f{key}"
        if now != book.forwarded.get(row, to):
            book.forwarded.put(row, now, to)
            found.setdefault(series_id, {})[key] = now
    return found


def _all(book: Book, to: str) -> Iterator[tuple[str, str]]:
    yield from ((series_id, key) for series_id, rows in book.exercised.groups.items() for key in rows)
    yield from (row.partition("\x1f")[::2] for row in book.forwarded.rows(to))


def _not_yet_in_positions(book: Book, to: str, series_id: str, key: str) -> Exercised | None:
    listing, exercised = book.series.get(series_id), book.exercised.get(key, series_id)
    if not (exercised and listing and has_moved(listing) and listing.terms.underlying == to):
        return None
    held = book.positions.get(series_id, exercised.account)
    return exercised if held is None or held.day <= exercised.day else None
