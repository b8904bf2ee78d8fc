"""The console's copy of the state and the outputs, in a temporary SQLite file so that memory stays small."""

import sqlite3
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import jiter

from contracts import Output, wire
from contracts.records import read_value
from contracts.state import Case
from handlers import Engine
from handlers.reference import series_ids
from worker.audit import copies, published, stored

_SCHEMA = """
pragma journal_mode = off;
create table state (
    book text, part integer, kind text, grp text, name text, key blob, value blob, id text collate nocase,
    primary key (book, part, kind, grp, name)
);
create index named on state (id) where kind in ('series', 'actions', 'open_exercises', 'exercises');
create table outputs (
    id text unique, underlying text, action_id text, type text,
    series_id text collate nocase, account text collate nocase, old_series_id text collate nocase,
    time_ms integer, value blob
);
create index of_event on outputs (underlying, action_id);
create index of_series on outputs (series_id) where series_id is not null;
create index of_old_series on outputs (old_series_id) where old_series_id is not null;
create index of_account on outputs (account) where account is not null;
create index statuses on outputs (action_id collate nocase) where type = 'action_status';
create index rejections on outputs (type) where type = 'rejection';
"""
_NAMED = "kind in ('series', 'actions', 'open_exercises', 'exercises')"
_FIELDS = ("id", "underlying", "action_id", "type", "series_id", "account")
_SELECTIONS = {
    "underlying": "underlying = ?",
    "series": "series_id = ? or old_series_id = ?",
    "account": "account = ?",
    "event": "underlying = ? and action_id = ?",
    "rejected": "type = 'rejection'",
}


class Published(NamedTuple):
    output: Output
    time_ms: int | None


class Copy(NamedTuple):
    """The records of some books, from which any number of engines can be made, on any thread."""

    books: list[str]
    records: list[tuple[bytes, bytes]]

    def engine(self) -> Engine:
        engine = Engine()
        for record in self.records:
            engine.restore(*record)
        return engine


class Store:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_SCHEMA)
        self.events: dict[int, Engine] = {}
        """For each partition, an engine that has its events and nothing else."""

    def close(self) -> None:
        self._db.close()

    def take_state(self, part: int, records: Iterable[tuple[bytes, bytes | None]]) -> None:
        events, rows = self.events.setdefault(part, Engine()), []
        for key, value in dict(records).items():
            book, kind, group, name = jiter.from_json(key)
            known_as = series_ids.without_day(name) if kind == "series" else name
            rows.append((book, part, kind, group, name, key, value, known_as))
            if stored.ABOUT_EVENTS.match(key):
                events.restore(key, value)
            elif kind == "exercises":
                events.restore(key, value if value and stored.has_flag(value) else None)
        with self._db:
            self._db.executemany("replace into state values (?, ?, ?, ?, ?, ?, ?, ?)", (x for x in rows if x[6]))
            self._db.executemany(
                "delete from state where (book, part, kind, grp, name) = (?, ?, ?, ?, ?)",
                (row[:5] for row in rows if not row[6]),
            )

    def take_outputs(self, outputs: Iterable[tuple[bytes, int | None]]) -> None:
        """What is no output of this release is left out."""
        read = ((wire.salvage(value), time_ms, value) for value, time_ms in outputs)
        rows = (
            (*(_text(fields, name) for name in _FIELDS), _text(fields.get("previous"), "series_id"), time_ms, value)
            for fields, time_ms, value in read
            if str(fields.get("type")) in wire.OUTPUT_TYPES
        )
        with self._db:
            self._db.executemany("insert or ignore into outputs values (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def forget_outputs(self, before_ms: int) -> None:
        with self._db:
            self._db.execute("delete from outputs where time_ms < ?", (before_ms,))

    def case(self, underlying: str, event_id: str) -> Case | None:
        kinds = "kind in ('actions', 'open_exercises', 'exercises')"
        query = f"select kind, value from state where book = ? and name = ? and {kinds}"
        row = self._db.execute(query, (underlying, event_id)).fetchone()
        return published.with_status(read_value(*row)) if row else None

    def cases(self, underlying: str) -> list[Case]:
        """All but its settled exercises, the latest first."""
        query = "select kind, value from state where book = ? and kind in ('actions', 'open_exercises')"
        cases = (published.with_status(read_value(*row)) for row in self._db.execute(query, (underlying,)))
        return sorted(cases, key=lambda x: -x.arrival)

    def books_with(self, name: str) -> list[tuple[str, str, str]]:
        """The book, table and exact name of each series or event that has this id."""
        query = f"select distinct book, kind, id from state where id = ? and {_NAMED} order by book"
        return self._db.execute(query, (name,)).fetchall()

    def has_book(self, underlying: str) -> bool:
        return bool(self._db.execute("select 1 from state where book = ?", (underlying,)).fetchone())

    def copy_for(self, case: Case) -> Copy:
        """Its book, and each that shares series or a package with it."""
        own, named = case.event.underlying, copies.books_of(case)
        query = "select name from state where book = ? and kind in ('components', 'watchers')"
        others = {name for book in named for (name,) in self._db.execute(query, (book,))}
        books = [*named, *sorted(others - {*named})]
        # The policy and the closed days are stored under no underlying, once on each partition.
        shared = "select key, value from state where book = '' and part = (select part from state where book = ?)"
        records = self._db.execute(shared, (own,)).fetchall()
        for book in books:
            records += self._db.execute("select key, value from state where book = ?", (book,))
        return Copy(books, records)

    def output(self, output_id: str) -> Published | None:
        return next(iter(self._read("where id = ?", output_id)), None)

    def statuses(self, event_id: str, underlying: str | None = None) -> list[Published]:
        """In the order in which each book published them."""
        clause = "indexed by statuses where type = 'action_status' and action_id = ? collate nocase"
        if underlying is None:
            return self._read(f"{clause} group by underlying, action_id", event_id)
        return self._read(
            f"{clause} and underlying = ? and action_id = ? order by rowid", event_id, underlying, event_id
        )

    def values_of(self, underlying: str, event_id: str) -> list[bytes]:
        """An event's outputs, unread, since there may be very many."""
        query = "select value from outputs where underlying = ? and action_id = ? order by rowid"
        return [value for (value,) in self._db.execute(query, (underlying, event_id))]

    def answers_to(self, underlying: str, event_id: str) -> list[bytes]:
        query = "select value from outputs where underlying = ? and action_id = ? and type in (?, ?)"
        return [value for (value,) in self._db.execute(query, (underlying, event_id, "action_status", "rejection"))]

    def has_all(self, values: Mapping[str, bytes]) -> bool:
        """Whether exactly these outputs, by id, have been published."""
        query = "select 1 from outputs where id = ? and value = ?"
        return all(self._db.execute(query, each).fetchone() for each in values.items())

    def count(self, selection: str, *values: str) -> int:
        return int(
            self._db.execute(f"select count(*) from outputs where {_SELECTIONS[selection]}", values).fetchone()[0]
        )

    def page(self, selection: str, values: tuple[str, ...], start: int, size: int) -> list[Published]:
        """The last to be read come first."""
        rows = f"select rowid from outputs where {_SELECTIONS[selection]} order by rowid desc limit ? offset ?"
        return self._read(f"where rowid in ({rows}) order by rowid desc", *values, size, start)

    def _read(self, clause: str, *values: object) -> list[Published]:
        rows = self._db.execute(f"select value, time_ms from outputs {clause}", values)
        return [Published(output, time_ms) for value, time_ms in rows if (output := readable(value))]


def _text(fields: object, name: str) -> str | None:
    return found if isinstance(fields, dict) and isinstance(found := fields.get(name), str) else None


def readable(value: bytes) -> Output | None:
    try:
        return wire.read_output(value)
    except ValueError:
        return None
