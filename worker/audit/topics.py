"""Reads topics up to their present end, with no consumer group."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import aclosing, closing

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

    async def entries(self, log: Log, underlying: str | None = None) -> AsyncIterator[tuple[int, Entry]]:
        """One journal partition from its beginning, with offsets.

        `underlying` leaves out the other books' input, and keeps its own runs whole, since they are faster to replay.
        """
        own = (None, underlying.encode()) if underlying else None
        if self._archive:
            for entry in _decoded(log, self._archive.read(log), own):
                yield entry
        async for records in self.unarchived(log):
            for entry in _decoded(log, records, own):
                yield entry

    async def unarchived(self, log: Log) -> AsyncGenerator[list[Record], None]:
        """The part of a journal partition that follows the archive, or all of it."""
        first = self._archive.end(log) if self._archive else 0
        if (start := (await self.cluster.starts([log]))[log]) > first:
            archived = f", and its archive ends at {first}" if self._archive else ""
            raise UserError(
                f"{log} begins at offset {start}{archived}. A replay needs all of it: its retention must be unlimited, "
                "or --journal-archive must name the folder with the rest."
            )
        async with aclosing(self.read([log], starts={log: first})) as batches:
            async for _, records in batches:
                yield records


def _decoded(
    log: Log, records: Iterable[Record | Archived], keys: tuple[bytes | None, ...] | None
) -> Iterator[tuple[int, Entry]]:
    for record in records:
        if keys is None or record.key in keys:
            try:
                whole = journal.decode(record.value or b"")
                parts = journal.one_by_one(whole)
            except ValueError as error:
                raise UserError(f"{log}@{record.offset} is not a journal entry ({error}).") from error
            yield from ((record.offset, entry) for entry in ([whole] if keys else parts))


def readable(record: Record) -> Output | None:
    """None for what another writer, or a later release, put on an output topic."""
    try:
        return wire.read_output(record.value or b"")
    except ValueError:
        return None
