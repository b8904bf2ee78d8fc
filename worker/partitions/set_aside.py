"""Keeps a book on which a handler hangs out of its partition's engine, and later catches it up.

While a book is *set aside*, its state records stay as they are. The state topic also gets, in the usual transactions:

    ["aside",ISIN,"shared",KEY]      a copy of each record that all books share (closes, policy, rates), as of then
    ["aside",ISIN,"entry",OFFSET]    its *backlog*: each journal entry for it or for all books, since then

To catch up, an engine of its own starts from those shared records and works through the backlog. So the book meets each
close, rate and policy in the order in which it would have. Then it rejoins the partition's engine.

Other books did not wait for it. To them, its letters are late, as if its input had been.
"""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

import jiter
from pydantic_core import to_json

from contracts import Output, journal
from contracts.journal import Entry, Kind
from handlers import Engine
from worker import replay

KEY_PREFIX = b'["aside",'
_SHARED_PREFIX = b'["",'
# These carry on an exchange of letters. Before any other entry, the sequencer would have seen it to its end.
_IN_EXCHANGE = (Kind.FOLLOW_UP, Kind.LETTER, Kind.RESUME)

Changes = dict[bytes, bytes | None]
K = TypeVar("K")


class LaggingBook:
    """A book that is set aside, or has yet to catch up."""

    def __init__(self, underlying: str, changes: Changes) -> None:
        self.underlying = underlying
        self.own: dict[bytes, bytes] = {}
        self.shared: dict[bytes, bytes] = {}
        self.backlog: dict[int, bytes] = {}
        self._changes = changes

    @cached_property
    def engine(self) -> Engine:
        engine = Engine(stored=True, part=True)
        for record in (self.shared | self.own).items():
            engine.restore(*record)
        return engine

    @cached_property
    def offsets(self) -> deque[int]:
        """Those of the backlog, in order. Ask only once no more can be added."""
        return deque(sorted(self.backlog))

    def share(self, key: bytes, value: bytes | None) -> None:
        _put(self.shared, key, value)
        self._changes[self._key("shared", jiter.from_json(key))] = value

    def queue(self, offset: int, value: bytes) -> None:
        self.backlog[offset] = self._changes[self._key("entry", offset)] = value

    def take_next(self) -> Iterator[tuple[Entry, list[Output]]]:
        """Applies the backlog's first entry, and yields each input in it with its outputs."""
        offset = self.offsets.popleft()
        self._changes[self._key("entry", offset)] = None
        entries = journal.one_by_one(journal.decode(self.backlog.pop(offset)))
        for entry in entries:
            outputs = [] if entry.kind in _IN_EXCHANGE else self._take_up_deferred()
            for batch in replay.apply(self.engine, entry, False, lambda _: None):
                outputs += batch
            if entry is entries[-1] and not self.backlog:
                outputs += self._take_up_deferred()
            for key, value in self.engine.take_changes():
                if key.startswith(_SHARED_PREFIX):
                    self.share(key, value)
                else:
                    _put(self.own, key, value)
                    self._changes[key] = value
            # What belongs to no book was published by the partition's own engine.
            yield entry, [output for output in outputs if output.underlying]

    def _take_up_deferred(self) -> list[Output]:
        """Applies input that awaits the answer to a letter, since that answer can only follow the backlog."""
        outputs = list[Output]()
        while batches := list(self.engine.resume(self.underlying)):
            outputs += (output for batch in batches for output in batch)
        return outputs

    def _key(self, table: str, row: object) -> bytes:
        return to_json(["aside", self.underlying, table, row])


class SetAside:
    """A partition's lagging books. Give it the state with `restore`, then `begin`, and catch up before any new entry.

    The worker and a replay both use it, so they agree on what a catch-up gives.
    """

    def __init__(self, engine: Engine, wanted: Collection[str], lagging: Mapping[str, int]) -> None:
        """`wanted` are to be aside from now on. `lagging` are so in the stored state, each since a journal offset."""
        self.since = dict(lagging)
        self._engine = engine
        self._changes: Changes = {}
        self._shared: dict[bytes, bytes] = {}
        self._books = {each: LaggingBook(each, self._changes) for each in sorted({*wanted, *lagging})}
        self._held = {each.encode(): self._books[each] for each in wanted}

    def __bool__(self) -> bool:
        return bool(self._books)

    def restore(self, key: bytes, value: bytes | None) -> None:
        """Takes one state record, for the engine or for a lagging book."""
        if key.startswith(KEY_PREFIX):
            _, underlying, table, row = jiter.from_json(key)
            if (book := self._books.get(underlying)) and table == "entry":
                _put(book.backlog, row, value)
            elif book:
                _put(book.shared, to_json(row), value)
        elif self._books and (book := self._books.get(jiter.from_json(key)[0])):
            _put(book.own, key, value)
        else:
            self._engine.restore(key, value)
            if self._books and key.startswith(_SHARED_PREFIX):
                _put(self._shared, key, value)

    def begin(self, position: int) -> None:
        """Sets aside, from this journal offset, each wanted book that is not so yet."""
        for book in self._held.values():
            if book.underlying not in self.since:
                self.since[book.underlying] = position
                for record in self._shared.items():
                    book.share(*record)
        self._shared.clear()
        self.rejoin()

    def diverts(self, offset: int, key: bytes | None, value: bytes, kind: Kind) -> bool:
        """Adds an entry to the backlogs that need it, and says whether the partition's engine must skip it."""
        if book := self._held.get(key or b""):
            book.queue(offset, value)
            return True
        if key is None and kind is not Kind.QUESTION:
            for book in self._held.values():
                book.queue(offset, value)
        return False

    @property
    def catching_up(self) -> LaggingBook | None:
        """The next book that is no longer wanted aside, and still has a backlog."""
        return next((book for book in self._released() if book.backlog), None)

    def rejoin(self) -> None:
        """Hands each book that has caught up to the partition's engine."""
        for book in [book for book in self._released() if not book.backlog]:
            for record in book.own.items():
                self._engine.restore(*record)
            for key in list(book.shared):
                book.share(key, None)
            del self._books[book.underlying], self.since[book.underlying]

    def take_changes(self) -> Changes:
        changes = dict(self._changes)
        self._changes.clear()
        return changes

    def _released(self) -> Iterator[LaggingBook]:
        return (book for book in self._books.values() if book.underlying.encode() not in self._held)


def _put(rows: dict[K, bytes], key: K, value: bytes | None) -> None:
    if value is None:
        rows.pop(key, None)
    else:
        rows[key] = value
