"""Look-ups in a table that cost the same however many rows it has.

An index is never stored. It is built when first asked for, and then follows every change of its table, including those
that roll a step back. So it always gives what a scan of the table would.
"""

from bisect import bisect_left, bisect_right, insort
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from heapq import merge
from operator import itemgetter
from typing import Any, Generic

from handlers.book.table import Row, Table

_PLACE = itemgetter(0)


@dataclass(frozen=True, eq=False)
class Indexing(Generic[Row]):
    """How to index one table."""

    table: str
    entries: Callable[[str, str, Row], Iterable[tuple[Hashable, Any]]]
    """Gives, for a group, key and row, each label to find the row by, and its place among the rows of that label."""
    amount: Callable[[Row], int] | None = None
    """What to add up for the rows that share a label and a place."""


class Index(Generic[Row]):
    """A table's rows by label, in order of place.

    Its iterators are lazy, so make a list of one before changing the table.
    """

    __slots__ = ("_amount", "_entries", "_found", "_sums", "_table")

    def __init__(self, table: Table[Row], indexing: Indexing[Row]) -> None:
        self._table, self._entries, self._amount = table, indexing.entries, indexing.amount
        self._sums: Counter[tuple[Hashable, Any]] = Counter()
        self._found: dict[Hashable, list[tuple[Any, str, str]]] = {}
        for group, rows in table.groups.items():
            for key, row in rows.items():
                for label, place in self._entries(group, key, row):
                    self._found.setdefault(label, []).append((place, group, key))
                self._add(group, key, row, 1)
        for found in self._found.values():
            found.sort()
        table.observers += (self._follow,)

    def _follow(self, group: str, key: str, old: Row | None, new: Row | None) -> None:
        self._add(group, key, old, -1)
        self._add(group, key, new, 1)
        before = () if old is None else tuple(self._entries(group, key, old))
        after = () if new is None else tuple(self._entries(group, key, new))
        if before == after:
            return
        for label, place in before:
            found = self._found[label]
            del found[bisect_left(found, (place, group, key))]
            if not found:
                del self._found[label]
        for label, place in after:
            insort(self._found.setdefault(label, []), (place, group, key))

    def _add(self, group: str, key: str, row: Row | None, sign: int) -> None:
        if self._amount and row is not None:
            for entry in self._entries(group, key, row):
                self._sums[entry] += sign * self._amount(row)
                if not self._sums[entry]:
                    del self._sums[entry]

    def sums(self, label: Hashable) -> Iterator[tuple[Any, int]]:
        """Each place under the label, with the amount of its rows."""
        return ((place, self._sums[label, place]) for place in self.places(label))

    def last_first(self, *labels: Hashable) -> Iterator[Row]:
        """As `rows`, in the opposite order."""
        lists = (reversed(self._found.get(label, ())) for label in labels)
        return (self._table.groups[group][key] for _, group, key in merge(*lists, reverse=True))

    @property
    def labels(self) -> Collection[Any]:
        """The labels that have a row, in no fixed order."""
        return self._found.keys()

    def count(self, label: Hashable) -> int:
        return len(self._found.get(label, ()))

    def rows(self, *labels: Hashable) -> Iterator[Row]:
        """The rows of those labels, in order of place."""
        groups, lists = self._table.groups, [found for label in labels if (found := self._found.get(label))]
        return (groups[group][key] for _, group, key in (lists[0] if len(lists) == 1 else merge(*lists)))

    def places(self, label: Hashable) -> Iterator[Any]:
        """Each distinct place under the label, in order, however many rows share it."""
        found, start = self._found.get(label, []), 0
        while start < len(found):
            yield (place := found[start][0])
            start = bisect_right(found, place, start, key=_PLACE)

    def keys_at(self, label: Hashable, place: Any) -> Iterator[str]:
        found: list[Any] = self._found.get(label, [])
        for at in range(bisect_left(found, place, key=_PLACE), bisect_right(found, place, key=_PLACE)):
            yield found[at][2]
