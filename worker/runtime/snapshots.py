"""The format of a snapshot: a partition's state records, copied into its journal, where compaction does not reach.

    snapshot_begin   a `Header`, as JSON
    snapshot_piece   any number. Joined, they hold each record as two lengths, its key and its value
    snapshot_end     the digest of all the bodies before it

One transaction holds them all, and the checkpoint that points at them. The sequencer's entries may lie between them.
"""

import struct
from collections.abc import Callable, Iterator
from hashlib import blake2b

from pydantic import BaseModel

from contracts.journal import Entry, Kind
from worker.runtime.checkpoints import SnapshotRef

_LENGTHS = struct.Struct(">II")
_PIECE_BYTES = 200_000


class Header(BaseModel):
    release: str
    position: int
    """The state is that after all journal entries below this offset."""
    output_ends: dict[str, list[int]]
    """By topic and partition. This journal partition's earlier outputs lie below them, and its later ones do not."""
    previous: SnapshotRef | None
    """None if releases that took no snapshots did all the work before it."""
    set_aside: list[str] = []
    """The books that are to be set aside from here on."""
    lagging: dict[str, int] = {}
    """As in the checkpoint of this state."""


class Encoder:
    def __init__(self, header: Header, time_ms: int, write: Callable[[Entry], None]) -> None:
        self._origin = f"the snapshot of release {header.release}"
        self._time_ms = time_ms
        self._write = write
        self._digest = blake2b(digest_size=16)
        self._unwritten = bytearray()
        self._entry(Kind.SNAPSHOT_BEGIN, header.model_dump_json().encode())

    def add(self, key: bytes, value: bytes) -> None:
        self._unwritten += b"".join((_LENGTHS.pack(len(key), len(value)), key, value))
        while len(self._unwritten) >= _PIECE_BYTES:
            self._piece()

    def finish(self) -> str:
        """Writes the rest, and returns the digest."""
        if self._unwritten:
            self._piece()
        digest = self._digest.hexdigest()
        self._entry(Kind.SNAPSHOT_END, digest.encode())
        return digest

    def _piece(self) -> None:
        self._entry(Kind.SNAPSHOT_PIECE, bytes(self._unwritten[:_PIECE_BYTES]))
        del self._unwritten[:_PIECE_BYTES]

    def _entry(self, kind: Kind, body: bytes) -> None:
        self._digest.update(body)
        self._write(Entry(kind, self._time_ms, self._origin, body))


class Decoder:
    """Takes a snapshot's entries in order. What it gave is sound only if `digest` is then the expected one."""

    def __init__(self) -> None:
        self.digest: str | None = None
        """That of the entries taken, once the last has come."""
        self._digest = blake2b(digest_size=16)
        self._unread = bytearray()

    def records(self, entry: Entry) -> Iterator[tuple[bytes, bytes]]:
        """Yields the state records that this entry completes."""
        if entry.kind is Kind.SNAPSHOT_END:
            self.digest = self._digest.hexdigest()
            return
        self._digest.update(entry.body or b"")
        unread = self._unread
        if entry.kind is Kind.SNAPSHOT_PIECE:
            unread += entry.body or b""
        while len(unread) >= _LENGTHS.size:
            key_size, value_size = _LENGTHS.unpack_from(unread)
            key_end = _LENGTHS.size + key_size
            if len(unread) < key_end + value_size:
                return
            yield bytes(unread[_LENGTHS.size : key_end]), bytes(unread[key_end : key_end + value_size])
            del unread[: key_end + value_size]
