"""The books of one engine, with the days and the policy that they share, and what has changed in them."""

from collections.abc import Iterator
from typing import Any

from contracts.letters import Mover
from contracts.policy import Policy
from contracts.records import Key, version_of, write_record
from contracts.state import ClosedDays
from contracts.wire import BookInput
from handlers.book.book import Book
from handlers.book.days import Days, days_of
from handlers.book.rate_users import RateUsers
from handlers.book.step import Step

_CURRENT_SINCE = {"header": 2, "closes": 3, "components": 3, "changed": 3}


class BookStore:
    def __init__(self, policy: Policy, *, stored: bool) -> None:
        self.policy = policy
        self.closes = ClosedDays()
        self.books: dict[str, Book] = {}
        self.progress = 0
        self.rate_users = RateUsers()
        self.outdated: dict[Key, int] = {}
        """The records that call for a migration of their book, each with its format version."""
        self.movers: dict[str, Mover] = {}
        self.movers_in_doubt: set[str] = set()
        """The books that have changed since `movers` was brought up to date."""
        self._days: dict[str | None, Days] = {}
        self._changed: dict[Key, Any] | None = {} if stored else None

    def book(self, underlying: str) -> Book:
        book = self.books.get(underlying)
        if book is None:
            book = self.books[underlying] = Book(underlying)
        return book

    def step(self, underlying: str, trigger: BookInput | None = None) -> Step:
        return Step(self.book(underlying), self, trigger)

    def days_of(self, market: str | None) -> Days:
        found = self._days.get(market)
        if found is None:
            found = self._days[market] = days_of(self.closes, market, self.policy.retention_days)
        return found

    def keep(self, book: Book) -> None:
        """Makes a step's changes final."""
        if book.log:
            self._note_change(book.underlying)
        if self._changed is not None:
            for table, group, row, _ in book.log:
                self._changed[book.underlying, table.name, group, row] = table.get(row, group)
        book.log.clear()

    def share(self, record: ClosedDays | Policy) -> None:
        self._adopt(record)
        if self._changed is not None:
            self._changed["", "closes" if isinstance(record, ClosedDays) else "policy", "", ""] = record

    def take_changes(self) -> Iterator[tuple[bytes, bytes | None]]:
        changed = self._changed or {}
        if changed:
            self._changed = {}
        return (write_record(key, record) for key, record in changed.items())

    def restore(self, key: Key, record: Any, value: bytes | None) -> None:
        underlying, table, group, row = key
        if table in ("closes", "policy"):
            self._adopt(record)
        else:
            self.book(underlying).tables[table].load(row, record, group)
            self._note_change(underlying)
        if table in _CURRENT_SINCE:
            if (version := version_of(value)) < _CURRENT_SINCE[table]:
                self.outdated[key] = version
            else:
                self.outdated.pop(key, None)

    def _note_change(self, underlying: str) -> None:
        self.rate_users.changed.add(underlying)
        self.movers_in_doubt.add(underlying)

    def _adopt(self, record: ClosedDays | Policy) -> None:
        if isinstance(record, ClosedDays):
            self.closes = record
        else:
            self.policy = record
        self._days.clear()
        self.movers_in_doubt.update(self.books)
        self.rate_users.start_afresh(set(self.books))
        for book in self.books.values():
            book.forget_derived()
