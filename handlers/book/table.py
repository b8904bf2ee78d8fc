"""Rows that remember how they changed, so that a step can be undone and its changes stored."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Generic, TypeVar

Row = TypeVar("Row")
Change = tuple["Table[Any]", str, str, Any]
Observer = Callable[[str, str, Row | None, Row | None], None]
"""Is given the group, the key, the old row and the new."""

_EMPTY: Mapping[str, Any] = MappingProxyType({})


class Table(Generic[Row]):
    """Rows by group and key. Their order differs after a restore, so whatever depends on order must sort."""

    __slots__ = ("_log", "groups", "name", "observers", "replacements", "version")

    def __init__(self, name: str, log: list[Change]) -> None:
        self.name = name
        self.groups: dict[str, dict[str, Row]] = {}
        self._log = log
        self.version = 0
        """Rises with every change, also with one that undoes another."""
        self.replacements = 0
        """The same, but for rows that are only added."""
        self.observers: tuple[Observer[Row], ...] = ()

    def rows(self, group: str = "") -> Mapping[str, Row]:
        return self.groups.get(group, _EMPTY)

    def get(self, key: str, group: str = "") -> Row | None:
        rows = self.groups.get(group)
        return None if rows is None else rows.get(key)

    def put(self, key: str, row: Row | None, group: str = "") -> None:
        """Stores a row, or with None removes it."""
        old = self.load(key, row, group)
        if old is not row:
            self._log.append((self, group, key, old))

    def replace(self, rows: Mapping[str, Row], group: str) -> None:
        """Gives a group just these rows, and leaves alone those that it has."""
        for key in sorted({*rows, *self.rows(group)}):
            if rows.get(key) != self.get(key, group):
                self.put(key, rows.get(key), group)

    def drop(self, group: str) -> None:
        for key in list(self.rows(group)):
            self.put(key, None, group)

    def load(self, key: str, row: Row | None, group: str) -> Row | None:
        """As `put`, but not noted as a change. Returns the row that was there."""
        rows = self.groups.get(group)
        old = None if rows is None else rows.get(key)
        if old is row:
            return old
        if rows is None:
            rows = self.groups[group] = {}
        if row is not None:
            rows[key] = row
        else:
            del rows[key]
            if not rows:
                del self.groups[group]
        self.version += 1
        self.replacements += old is not None
        for observer in self.observers:
            observer(group, key, old, row)
        return old
