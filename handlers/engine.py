"""A set of books and the handlers that work on them: all of them in `exdate run`, one partition's in the worker."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Any, NamedTuple

from contracts.outputs import ActionStatus, Output
from contracts.policy import BUILT_IN, Policy
from contracts.reference import DayClosed
from contracts.state import Closes, Key, read_record, write_record
from contracts.wire import InvalidMessage, parse, route
from handlers import days, dispatch
from handlers.book import Book
from handlers.day_close import close_days
from handlers.days import Days
from handlers.rejections import reject
from handlers.step import Refusal, Step


class Fault(NamedTuple):
    """An exception in a handler. Its book was left as it had been."""

    underlying: str
    origin: str
    error: BaseException


class Parked(NamedTuple):
    """A message that waits for the series or action that it names."""

    origin: str
    detail: str


class Engine:
    """Messages in, outputs out. The same input in the same order gives the same outputs, ids included.

    With `stored`, it notes every change, so that `take_changes` and `restore` can carry it over a restart.
    """

    def __init__(self, policy: Policy = BUILT_IN, *, stored: bool = False) -> None:
        self.policy = policy
        self.repeated_closes = 0
        self._books: dict[str, Book] = {}
        self._closes = Closes()
        self._days: dict[str | None, Days] = {}
        self._changed: dict[Key, Any] | None = {} if stored else None
        self._faults: list[Fault] = []

    def submit(self, raw: bytes | None, origin: str = "") -> list[Output]:
        """Handles one input, given as JSON. Bad input gives a rejection that names `origin`."""
        outputs = self.stream(raw, origin)
        return outputs if isinstance(outputs, list) else list(outputs)

    def stream(self, raw: bytes | None, origin: str = "") -> Iterable[Output]:
        """As `submit`, but a day close is worked through book by book as its outputs are taken."""
        try:
            message = parse(raw)
        except InvalidMessage as problem:
            step = self._step(route(raw).underlying)
            dispatch.unreadable(step, raw, origin, str(problem))
            return self._finish(step, origin)
        if message.type == "day_closed":
            if refusal := dispatch.unknown_market(self.policy, message):
                return self.refuse(raw, origin, *refusal)
            return chain.from_iterable(self.close(message))
        step = self._step(message.underlying)
        try:
            dispatch.dispatch(step, message, raw or b"", origin)
        except Exception as error:
            step.roll_back((0, 0))
            step.faults.append(error)
            detail = f"exdate failed with {type(error).__name__} and changed nothing; see its log"
            reject(step, raw, origin, Refusal("internal_error", detail))
        return self._finish(step, origin)

    def refuse(self, raw: bytes | None, origin: str, reason: str, detail: str) -> list[Output]:
        """Rejects an input for a reason that only the caller can know."""
        step = self._step(route(raw).underlying)
        reject(step, raw, origin, Refusal(reason, detail))
        return self._finish(step, origin)

    def is_closed(self, message: DayClosed, by_timer: bool = False) -> bool:
        return days.is_closed(self._closes, message, by_timer)

    def close(self, message: DayClosed, *, by_timer: bool = False) -> Iterator[list[Output]]:
        """Closes every day up to that date, yielding each book's outputs. It must be run to its end."""
        if self.is_closed(message, by_timer):
            self.repeated_closes += 1
            return
        before = {market: self._days_of(market) for market in (None, *self.policy.markets)}
        self._set("closes", days.after(self._closes, message, by_timer))
        for underlying in sorted(self._books):
            step = self._step(underlying)
            was = before[step.book.header.market]
            if step.days == was:
                continue
            try:
                close_days(step, was)
            except Exception as error:
                step.roll_back((0, 0))
                step.faults.append(error)
            outputs = self._finish(step, f"day_closed {message.date}")
            if not any(table.groups for table in step.book.tables.values()):
                del self._books[underlying]
            if outputs:
                yield outputs

    @property
    def last_closed(self) -> date | None:
        """The latest day that was closed for any market."""
        return max([*self._closes.upstream.values(), *self._closes.timer.values()], default=None)

    def closed_for(self, underlying: str) -> date | None:
        """The last day that was closed for that book's home market."""
        book = self._books.get(underlying)
        return self._days_of(book.header.market if book else None).stamp

    def closed_markets(self) -> dict[str, date]:
        """The last day closed for each market that is the home of a book."""
        markets = {book.header.market for book in self._books.values()}
        return {market: day for market in markets if market and (day := self._days_of(market).stamp)}

    def set_policy(self, policy: Policy) -> None:
        """A market that the new policy lacks keeps its old rules, since it may still have series."""
        self._set("policy", policy.model_copy(update={"markets": self.policy.markets | policy.markets}))

    def pending(self) -> list[ActionStatus]:
        """The status of all that is scheduled, waiting or held."""
        return [
            case.status
            for _, book in sorted(self._books.items())
            for case in sorted([*book.cases(), *book.open_exercises.rows().values()], key=lambda case: case.arrival)
            if case.status and case.is_open
        ]

    def overdue(self, today: date) -> list[ActionStatus]:
        """What was due before today, but whose day has not been closed."""
        return [each for each in self.pending() if each.status == "scheduled" and each.due and each.due < today]

    def parked(self) -> list[Parked]:
        return [
            Parked(row.origin, f"waiting for {awaited} of {underlying}")
            for underlying, book in sorted(self._books.items())
            for awaited, rows in sorted(book.parked.groups.items())
            for _, row in sorted(rows.items())
        ]

    def take_faults(self) -> list[Fault]:
        faults, self._faults = self._faults, []
        return faults

    def take_changes(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The state records that changed since the last call. A value of None removes its key."""
        changed = self._changed or {}
        if changed:
            self._changed = {}
        return (write_record(key, record) for key, record in changed.items())

    def restore(self, key: bytes, value: bytes | None) -> None:
        """Takes back one state record. Of several with one key, the last counts."""
        (underlying, table, group, row), record = read_record(key, value)
        if table in ("closes", "policy"):
            self._adopt(record)
        else:
            self._book(underlying).tables[table].load(row, record, group)

    def _book(self, underlying: str) -> Book:
        book = self._books.get(underlying)
        if book is None:
            book = self._books[underlying] = Book(underlying)
        return book

    def _step(self, underlying: str) -> Step:
        return Step(self._book(underlying), self.policy, self._days_of)

    def _finish(self, step: Step, origin: str) -> list[Output]:
        book = step.book
        if self._changed is not None:
            for table, group, row, _ in book.log:
                self._changed[book.underlying, table.name, group, row] = table.get(row, group)
        book.log.clear()
        if step.faults:
            self._faults += [Fault(book.underlying, origin, error) for error in step.faults]
        return step.outputs

    def _days_of(self, market: str | None) -> Days:
        found = self._days.get(market)
        if found is None:
            found = self._days[market] = days.days_of(self._closes, market, self.policy.retention_days)
        return found

    def _set(self, table: str, record: Closes | Policy) -> None:
        self._adopt(record)
        if self._changed is not None:
            self._changed["", table, "", ""] = record

    def _adopt(self, record: Closes | Policy) -> None:
        if isinstance(record, Closes):
            self._closes = record
        else:
            self.policy = record
        self._days.clear()
        for book in self._books.values():
            book.blockers = None
