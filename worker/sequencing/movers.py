"""The sequencer's table of the books that may send a letter.

There can be any number of movers, and one mover can name any number of books and days. So a mover is kept, sent and
stored as small rows, and a change costs only the rows that differ:

    ["NL00EXDT0013","mover",""]
    ["NL00EXDT0013","destination","NL00EXDT0021"]
    ["NL00EXDT0013","due","XAMS 2024-06-10"]

In `sequencer-state` each row is the key of a record, which a tombstone removes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from contracts import DayClosed, journal
from contracts.letters import Mover

Flag = Literal["mover", "no_market", "is_waiting", "has_deferred", "tells_prices"]

_PRESENT = b"true"


class Row(NamedTuple):
    underlying: str
    field: Flag | Literal["destination", "due"]
    value: str = ""


def rows_of(mover: Mover) -> set[Row]:
    flags: dict[Flag, bool] = {
        "mover": True,
        "no_market": mover.market is None,
        "is_waiting": mover.is_waiting,
        "has_deferred": mover.has_deferred,
        "tells_prices": mover.tells_prices,
    }
    dues = [(mover.market or "", mover.due), *mover.due_elsewhere.items()]
    return {
        *(Row(mover.underlying, flag) for flag, holds in flags.items() if holds),
        *(Row(mover.underlying, "destination", isin) for isin in mover.destinations),
        *(Row(mover.underlying, "due", f"{market} {day}") for market, days in dues for day in days),
    }


@cache
def _rows() -> TypeAdapter[Row]:
    return TypeAdapter(Row)


def stored_row(key: bytes | None) -> Row | None:
    """The row that a key of `sequencer-state` stands for. Checkpoints and witnesses are none."""
    return _rows().validate_json(key) if key and key.startswith(b"[") else None


class Movers:
    def __init__(self, partitions: int, stored: Iterable[Row] = ()) -> None:
        self._partitions = partitions
        self._by_partition: defaultdict[int, set[Row]] = defaultdict(set)
        self._rows: set[Row] = set()
        self._parties: Counter[str] = Counter()
        self._dues: Counter[str] = Counter()
        self.deferring: set[str] = set()
        """The books that have put input aside until their letters are answered."""
        self._changed: set[Row] = set()
        self.add(stored)
        self._changed.clear()

    def has(self, underlying: str, flag: Flag) -> bool:
        # A plain tuple equals a row, and is made much sooner. This is asked for every input.
        return (underlying, flag, "") in self._rows

    def is_party(self, underlying: str) -> bool:
        """Whether it is a mover, or the destination of one."""
        return underlying in self._parties

    def partitions(self) -> list[int]:
        """Those that have a mover."""
        return [partition for partition, rows in self._by_partition.items() if rows]

    def first_stop(self, close: DayClosed) -> date | None:
        """What `stops_before` gives for all movers."""
        dues = (due.split(" ") for due in self._dues)
        first = min((date.fromisoformat(day) for market, day in dues if close.market in (None, market)), default=None)
        return first if first and first < close.date else None

    def add(self, rows: Iterable[Row]) -> None:
        for row in {*rows} - self._rows:
            self._toggle(row)

    def remove(self, rows: Iterable[Row]) -> None:
        for row in {*rows} & self._rows:
            self._toggle(row)

    def clear(self, partition: int) -> None:
        self.remove(self._by_partition[partition])

    def take_changes(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The records that bring `sequencer-state` up to date."""
        changed, self._changed = self._changed, set()
        return ((to_json(row), _PRESENT if row in self._rows else None) for row in sorted(changed))

    def _toggle(self, row: Row) -> None:
        """Adds a row that is absent, or removes one that is present. Twice leaves nothing to store."""
        partition = journal.partition_of(row.underlying, self._partitions)
        for rows in self._rows, self._changed, self._by_partition[partition]:
            rows.symmetric_difference_update([row])
        step = 1 if row in self._rows else -1
        match row.field:
            case "mover":
                _count(self._parties, row.underlying, step)
            case "destination":
                _count(self._parties, row.value, step)
            case "due":
                _count(self._dues, row.value, step)
            case "has_deferred":
                self.deferring ^= {row.underlying}


def _count(counts: Counter[str], key: str, step: int) -> None:
    counts[key] += step
    if not counts[key]:
        del counts[key]
