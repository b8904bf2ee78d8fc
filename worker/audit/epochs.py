"""A partition's history, cut at its snapshots. An *epoch* is the work of one release, from one snapshot to the next."""

from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field, replace

from contracts import Output
from contracts.journal import Entry, Kind
from worker.audit.topics import Topics
from worker.errors import UserError
from worker.kafka.records import Log
from worker.partitions.set_aside import SetAside
from worker.runtime.checkpoints import PartitionCheckpoint, SnapshotRef
from worker.runtime.release import RELEASE
from worker.runtime.snapshots import Decoder, Header


@dataclass(frozen=True)
class Epoch:
    release: str | None
    """None for the releases that took no snapshots."""
    start: int
    end: int
    """With `start`, the journal offsets that it worked through."""
    snapshot: SnapshotRef | None = None
    """Its first state. None if it began with no books."""
    lagging: Mapping[str, int] = field(default_factory=dict)
    """The books that were set aside in that state."""
    caught_up: int = 0
    """How many entries of their backlogs it applied, before any of the journal."""
    begin: Entry | None = None
    """That snapshot's first entry."""
    output_starts: Mapping[Log, int] = field(default_factory=dict)
    output_ends: Mapping[Log, int] | None = None
    """With `output_starts`, where its outputs lie. None for the last epoch."""

    @property
    def is_own(self) -> bool:
        """Whether this very release did the work, so that a replay must give the same bytes."""
        return self.release == RELEASE

    def published_at(self, log: Log, offset: int) -> bool:
        is_before_end = self.output_ends is None or offset < self.output_ends.get(log, 0)
        return self.output_starts.get(log, 0) <= offset and is_before_end

    @property
    def set_aside(self) -> list[str]:
        return self.snapshot.set_aside if self.snapshot else []


async def of_partition(
    topics: Topics, log: Log, checkpoint: PartitionCheckpoint | None, present_ends: Mapping[Log, int]
) -> list[Epoch]:
    """Follows the chain of snapshots back from the checkpoint, and returns the epochs oldest first.

    An output partition whose present end is below a recorded one was made anew, so nothing in it is from before.
    """
    if checkpoint is None:
        return [Epoch(RELEASE, 0, 0)]
    found, snapshot, earlier = list[Epoch](), checkpoint.snapshot, Epoch(None, 0, checkpoint.position)
    while snapshot and snapshot.stored_from is not None:
        begin = await _first_entry(topics, log, snapshot.stored_from)
        header = Header.model_validate_json(begin.body or b"")
        recorded = {Log(topic, at): end for topic, ends in header.output_ends.items() for at, end in enumerate(ends)}
        starts = {each: end for each, end in recorded.items() if end <= present_ends.get(each, end)}
        found.append(
            Epoch(
                release=header.release,
                start=header.position,
                end=earlier.end,
                snapshot=snapshot,
                lagging=header.lagging,
                caught_up=snapshot.caught_up,
                begin=begin,
                output_starts=starts,
                output_ends=earlier.output_ends,
            )
        )
        earlier, snapshot = Epoch(None, 0, header.position, output_ends=starts), header.previous
    return [replace(earlier, release=snapshot.release if snapshot else None), *reversed(found)]


def catch_up(epoch: Epoch, aside: SetAside) -> Iterator[tuple[int, Entry, list[Output]]]:
    """Applies as much of the backlogs as the epoch did. Yields each input with its step, from 0, and its outputs."""
    aside.begin(epoch.start)
    for step in range(epoch.caught_up):
        if book := aside.catching_up:
            yield from ((step, entry, outputs) for entry, outputs in book.take_next())
            book.engine.take_letters()
            aside.rejoin()


async def first_state(topics: Topics, log: Log, epoch: Epoch) -> AsyncIterator[tuple[bytes, bytes]]:
    """Yields the records of its snapshot. Raises at the end if they are not those that the worker wrote."""
    if epoch.snapshot is None or epoch.snapshot.stored_from is None:
        return
    decoder = Decoder()
    async with aclosing(topics.snapshot_entries(log, epoch.snapshot.stored_from)) as entries:
        async for entry in entries:
            for record in decoder.records(entry):
                yield record
            if decoder.digest:
                break
    if decoder.digest != epoch.snapshot.digest:
        raise _damaged(log, epoch.snapshot.stored_from)


async def _first_entry(topics: Topics, log: Log, start: int) -> Entry:
    async with aclosing(topics.snapshot_entries(log, start)) as entries:
        entry = await anext(entries, None)
    if entry is None or entry.kind is not Kind.SNAPSHOT_BEGIN:
        raise _damaged(log, start)
    return entry


def _damaged(log: Log, start: int) -> UserError:
    return UserError(f"The snapshot at {log}@{start} is missing or damaged. Put the journal back from a copy.")
