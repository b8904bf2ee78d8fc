"""The journal: all input, in the one order that the sequencer gave it.

An entry is a line of text and then the message's own bytes, so neither end parses the message to pass it on:

    1 input 1359703800000 exdate.reference-data/0@17
    {"type":"share_price", ...}

The line holds the format version, the kind, the broker's time in milliseconds, and the origin.
A tombstone has the line alone, with no line break.
"""

import zlib
from collections.abc import Sequence
from enum import StrEnum
from itertools import accumulate, pairwise
from operator import sub
from typing import NamedTuple

import jiter
from pydantic_core import to_json

from contracts.state import NewerFormat

FORMAT = 1


class Kind(StrEnum):
    INPUT = "input"
    """Any input but a valid `day_closed`, on the partition of its underlying. One for all books, on every one."""
    RUN = "run"
    """Several inputs of one book: a line of JSON with the origin, time and length of each, and then their bytes."""
    CLOSE = "close"
    """Upstream's `day_closed`, on every partition."""
    TIMER_CLOSE = "timer_close"
    """The timer's `day_closed`, on every partition."""
    FUTURE_CLOSE = "future_close"
    """A `day_closed` dated after the day it was sent, on one partition, to be rejected."""
    MISPLACED = "misplaced"
    """An input that came on a topic which may not carry it, on the partition of its underlying, to be rejected."""
    POLICY = "policy"
    """The whole policy as JSON, on every partition."""
    POLICY_2 = "policy_2"
    """The same, with the keys of state format 2. A release from before that refuses the kind, and so stops here."""
    FOLLOW_UP = "follow_up"
    """An input for a book that may have sent a letter since its partition was last asked."""
    RESUME = "resume"
    """All letters are delivered, so the book that the body names can take up the input that it put aside."""
    QUESTION = "question"
    """The sequencer waits until this partition has told it of any series that moved."""
    LETTER = "letter"
    """A piece of a letter from another book, on the partition of its recipient."""
    SNAPSHOT_BEGIN = "snapshot_begin"
    SNAPSHOT_PIECE = "snapshot_piece"
    SNAPSHOT_END = "snapshot_end"
    """A copy of the partition's state, which its own task writes. No book takes these: see `SNAPSHOT_KEY`."""


INPUTS = (Kind.INPUT, Kind.FOLLOW_UP)
POLICIES = (Kind.POLICY, Kind.POLICY_2)
# The record key of a snapshot's entries. Any other entry has its book's ISIN, or no key.
SNAPSHOT_KEY = b"snapshot"

_KINDS = {kind.value: kind for kind in Kind}
_STARTS = {kind: f"{FORMAT} {kind}" for kind in Kind}


class Entry(NamedTuple):
    kind: Kind
    time_ms: int
    origin: str
    body: bytes | None


class Run(NamedTuple):
    """Input `n` came from `logs[sources[n]]`, at `offsets[n]`."""

    logs: Sequence[str]
    sources: Sequence[int]
    offsets: Sequence[int]
    times_ms: Sequence[int]
    bodies: Sequence[bytes]

    def origin(self, place: int) -> str:
        return f"{self.logs[self.sources[place]]}@{self.offsets[place]}"

    def input(self, place: int) -> Entry:
        return Entry(Kind.INPUT, self.times_ms[place], self.origin(place), self.bodies[place])

    def entry(self) -> Entry:
        """Offsets and times are stored as differences, which compress to almost nothing."""
        index = [self.logs, self.sources, _steps(self.offsets), _steps(self.times_ms), [*map(len, self.bodies)]]
        return Entry(Kind.RUN, self.times_ms[0], self.origin(0), b"".join([to_json(index), b"\n", *self.bodies]))

    @classmethod
    def of(cls, entry: Entry) -> "Run":
        line, _, text = (entry.body or b"").partition(b"\n")
        logs, sources, offsets, times_ms, lengths = jiter.from_json(line)
        bodies = [text[start:end] for start, end in pairwise(accumulate(lengths, initial=0))]
        return cls(logs, sources, [*accumulate(offsets)], [*accumulate(times_ms)], bodies)


def _steps(numbers: Sequence[int]) -> list[int]:
    return [*map(sub, numbers, (0, *numbers))]


def one_by_one(entry: Entry) -> list[Entry]:
    """The inputs of a run, or any other entry as it is."""
    if entry.kind is not Kind.RUN:
        return [entry]
    run = Run.of(entry)
    return [*map(run.input, range(len(run.bodies)))]


def encode(entry: Entry) -> bytes:
    kind, time_ms, origin, body = entry
    line = f"{_STARTS[kind]} {time_ms} {origin}".encode()
    return line if body is None else b"%b\n%b" % (line, body)


def decode(value: bytes) -> Entry:
    """Raises NewerFormat for a later release's entry, and ValueError for what is no entry at all."""
    line, line_break, body = value.partition(b"\n")
    version, _, rest = line.decode().partition(" ")
    if int(version) > FORMAT:
        raise NewerFormat(f"a journal entry has format {version}, and this release reads up to {FORMAT}")
    kind, time_ms, origin = rest.split(" ", 2)
    if kind not in _KINDS:
        raise NewerFormat(f"a journal entry is of kind {kind[:40]!r}, which this release does not know")
    return Entry(_KINDS[kind], int(time_ms), origin, body if line_break else None)


def partition_of(underlying: str, partitions: int) -> int:
    """Part of the format: a book's state lives on this partition, so the hash can never change."""
    return zlib.crc32(underlying.encode()) % partitions
