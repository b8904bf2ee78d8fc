"""Reads topics up to their present end, with no consumer group."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Mapping, Sequence
from contextlib import aclosing, closing
from itertools import dropwhile, takewhile

from contracts import Output, journal, wire
from contracts.journal import Entry
from worker.audit.archive import Archive, Archived
from worker.errors import UserError
from worker.kafka.cluster import Cluster
from worker.kafka.reader import Reader
from worker.kafka.records import Log, Record, logs_of
from worker.runtime import layout
from worker.settings import Connection
from worker.terminal.progress import ReadingBar


class Topics:
    def __init__(self, connection: Connection, cluster: Cluster, archive: Archive | None = None) -> None:
        self._archive = archive
        self._connection = connection
        self.cluster = cluster
        self.names = connection.names

    async def logs(self, *topics: str) -> list[Log]:
        return logs_of(await layout.existing(self.cluster, topics))

    async def read(
        self, logs: Sequence[Log], ends: Mapping[Log, int] | None = None, starts: Mapping[Log, int] | None = None
    ) -> AsyncGenerator[tuple[Log, list[Record]], None]:
        """All that is committed, one log after another."""
        ends = ends or await self.cluster.ends(logs)
        starts = starts or await self.cluster.starts(logs)
        unread = {log: starts[log] for log in logs if starts[log] < ends[log]}
        if not unread:
            return
        bar = ReadingBar(sum(ends[log] - start for log, start in unread.items()), in_bytes=False)
        async with Reader.open(self._connection, f"{self.names.prefix}.audit", unread, is_bare=True) as reader:
            with closing(bar):
                for log in unread:
                    async for records in reader.until({log: ends[log]}):
                        bar.advance(str(log), len(records))
                        yield log, records

    async def entries(
        self,
        log: Log,
        underlying: str | None = None,
        *,
        start: int = 0,
        end: int | None = None,
        without: Sequence[str] = (),
    ) -> AsyncIterator[tuple[int, Entry]]:
        """Yields what the sequencer wrote to one journal partition, with offsets.

        `underlying` leaves out the other books' input, and keeps its own runs whole, since they are faster to replay.
        `without` leaves out the input of those books.
        """
        own = (None, underlying.encode()) if underlying else None
        skipped = {journal.SNAPSHOT_KEY, *map(str.encode, without)}
        async for records in self._journal(log, start, end):
            for record in records:
                if record.key not in skipped and (own is None or record.key in own):
                    for entry in _decoded(log, record, whole=own is not None):
                        yield record.offset, entry

    async def snapshot_entries(self, log: Log, start: int) -> AsyncGenerator[Entry, None]:
        async with aclosing(self._journal(log, start, None)) as batches:
            async for records in batches:
                for record in records:
                    if record.key == journal.SNAPSHOT_KEY:
                        yield _decoded(log, record, whole=True)[0]

    async def _journal(
        self, log: Log, start: int, end: int | None
    ) -> AsyncGenerator[Iterable[Record | Archived], None]:
        if self._archive:
            archived = dropwhile(lambda each: each.offset < start, self._archive.read(log, start))
            yield takewhile(lambda each: end is None or each.offset < end, archived)
        async with aclosing(self.unarchived(log, start, end)) as batches:
            async for records in batches:
                yield records

    async def unarchived(self, log: Log, start: int = 0, end: int | None = None) -> AsyncGenerator[list[Record], None]:
        """Yields the records between these offsets that the archive, if there is one, does not have."""
        archive_end = self._archive.end(log) if self._archive else 0
        first = max(start, archive_end)
        if (kept_from := (await self.cluster.starts([log]))[log]) > first:
            archived = f", and its archive ends at {archive_end}" if self._archive else ""
            raise UserError(
                f"{log} begins at offset {kept_from}{archived}. A replay needs all of it: its retention must be "
                "unlimited, or --journal-archive must name the folder with the rest."
            )
        present_end = (await self.cluster.ends([log]))[log]
        ends = {log: present_end if end is None else min(end, present_end)}
        async with aclosing(self.read([log], ends, {log: first})) as batches:
            async for _, records in batches:
                yield records


def _decoded(log: Log, record: Record | Archived, *, whole: bool) -> list[Entry]:
    try:
        entry = journal.decode(record.value or b"")
        parts = journal.one_by_one(entry)
    except ValueError as error:
        raise UserError(f"{log}@{record.offset} is not a journal entry ({error}).") from error
    return [entry] if whole else parts


def readable(record: Record) -> Output | None:
    """None for what another writer, or a later release, put on an output topic."""
    try:
        return wire.read_output(record.value or b"")
    except ValueError:
        return None
