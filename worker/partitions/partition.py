"""The task of one journal partition: its books, restored from the state topic and kept in step with the journal.

One transaction holds a batch's outputs, state records and checkpoint. A crash before its commit leaves none of them,
and the next holder does the batch again. A crash after it leaves all, and the next holder starts behind the batch.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

from contracts import journal
from handlers import Engine
from worker.kafka.reader import Reader
from worker.kafka.records import Log, Record
from worker.kafka.trouble import OutOfRange
from worker.kafka.writer import Writer
from worker.partitions import snapshotting
from worker.partitions.batch import Batch, Books
from worker.partitions.gauges import Gauges
from worker.partitions.outbox import Outbox
from worker.partitions.set_aside import SetAside
from worker.partitions.waits import Waits
from worker.runtime import checkpoints, handover, witnesses
from worker.runtime.books_thread import Activity
from worker.runtime.checkpoints import PartitionCheckpoint, SnapshotRef, Waiting
from worker.runtime.context import Context
from worker.runtime.holdup import Holdup
from worker.runtime.release import RELEASE
from worker.runtime.snapshots import Header
from worker.runtime.task import Task

T = TypeVar("T")

_IDLE_WAIT = 0.5
# While busy, the journal's end is asked for only this often, to keep that round trip out of most batches.
_LAG_INTERVAL = 1.0
# A batch is cut after this share of the transaction timeout: by default 10 s, which also fits a graceful stop.
_BATCH_SHARE = 1 / 30


async def run_partition(context: Context, number: int, task: Task) -> None:
    connection = context.settings.connection
    name = connection.names.partition(number)
    try:
        async with handover.fenced(context, name) as (writer, counts):
            outbox = Outbox(writer, connection.names, counts, context.frames)
            partition = _Partition(context, number, task, writer, outbox)
            position = await partition.restore()
            await partition.take_snapshot_if_due(position)
            async with Reader.open(connection, name, {partition.journal: position}, is_bare=True) as reader:
                task.restored(offset=position)
                try:
                    await partition.run(reader)
                except OutOfRange as gap:
                    await handover.refuse_lost_input(context, gap)
    finally:
        context.metrics.forget_partition(number)


class _Partition:
    def __init__(self, context: Context, number: int, task: Task, writer: Writer, outbox: Outbox) -> None:
        self._context = context
        self._names = context.settings.connection.names
        self._task = task
        self._writer = writer
        self._outbox = outbox
        self._state = Log(self._names.state, number)
        self.journal = Log(self._names.journal, number)
        self._set_aside = sorted(
            each for each in context.settings.set_aside if journal.partition_of(each, context.partitions) == number
        )
        self._books = self._no_books({})
        self._checkpoint: bytes | None = None
        self._snapshot: SnapshotRef | None = SnapshotRef(release=RELEASE)

    def _no_books(self, lagging: Mapping[str, int]) -> Books:
        # The policy comes from the journal, never from this replica's own file.
        engine, number = Engine(stored=True, part=True), self.journal.partition
        engine.keeps_payments = True
        holds_unrouted = number == journal.partition_of("", self._context.partitions)
        aside = SetAside(engine, self._set_aside, lagging)
        return Books(engine, aside, Waits([], {}, 0), Activity(number, engine), holds_unrouted)

    async def _compute(self, work: Callable[[], T]) -> T:
        return await self._context.books_thread.run(self._books.activity, self._task.beat, work)

    async def restore(self) -> int:
        """Rebuild the books, and return the journal offset at which they stand."""
        await self._read_state()
        committed = await self._context.cluster.group_offsets(self._names.workers, [self.journal])
        if self._checkpoint is None:
            if committed:
                evidence = f"group {self._names.workers} has an offset"
                await handover.refuse_lost_state(self._context, self._state, evidence)
            await witnesses.check_partition(self._context, self.journal.partition, None, 0)
            return 0
        checkpoint = PartitionCheckpoint.decode(self._checkpoint, self._context.partitions)
        position, self._snapshot = checkpoint.position, checkpoint.snapshot
        await handover.refuse_if_behind(
            self._context, self._state, self._checkpoint, {self.journal: position}, committed
        )
        await witnesses.check_partition(self._context, self.journal.partition, self._checkpoint, position)
        if checkpoint.lagging.keys() - self._set_aside:
            # Only the checkpoint, which comes last, told that these books must stay out of the engine for now.
            self._books = self._no_books(checkpoint.lagging)
            await self._read_state()
        self._books.aside.since = dict(checkpoint.lagging)
        await self._restore_waits(checkpoint.waits)
        return position

    async def _read_state(self) -> None:
        async with handover.stored(self._context, self._state) as chunks:
            async for records in chunks:
                await self._compute(partial(self._load, records))

    def _load(self, records: list[Record]) -> None:
        restore = self._books.aside.restore
        for record in records:
            if record.key == checkpoints.KEY:
                self._checkpoint = record.value
            elif record.key is not None:
                restore(record.key, record.value)

    async def _restore_waits(self, stored: dict[str, Waiting]) -> None:
        pending = await self._compute(self._books.engine.pending)
        self._books.waits = Waits(pending, stored, time.time_ns() // 1_000_000)

    async def take_snapshot_if_due(self, position: int) -> None:
        """Takes one, before any work, if the last holder was of another release or had other books set aside."""
        if self._snapshot and (self._snapshot.release, self._snapshot.set_aside) == (RELEASE, self._set_aside):
            return
        header = Header(
            release=RELEASE,
            position=position,
            output_ends=await snapshotting.output_ends(self._context),
            previous=self._snapshot,
            set_aside=self._set_aside,
            lagging=self._books.aside.since,
        )
        self._snapshot = await snapshotting.write(
            self._context, self._task, self._writer, self.journal.partition, header
        )
        await self._commit(position)
        self._task.log.info("snapshot_taken", release=RELEASE, offset=position, stored_from=self._snapshot.stored_from)

    async def run(self, reader: Reader) -> None:
        context, number = self._context, self.journal.partition
        held_up = context.metrics.held_up.labels(number, "partition")
        holdup = Holdup(self._task.log, held_up, context.settings.connection.timeout)
        lag = context.metrics.journal_lag.labels(number)
        context.metrics.partition_active.labels(number).set(1)
        position, asked_at = reader.positions[self.journal], -math.inf
        await self._set_aside_and_catch_up(position)
        gauges = Gauges(context.metrics, self._compute, self._books.engine, self._books.waits, number, self._task.log)
        # Before any batch, so that a long backlog does not hide what the restored books are waiting for.
        await gauges.update(position)
        while not self._task.stopping:
            self._task.beat()
            fetched = await reader.fetch(_IDLE_WAIT)
            # Markers alone move it too. Were it left before one, retention would later look like lost input.
            moved = reader.positions[self.journal] != position
            if not moved or time.monotonic() - asked_at > _LAG_INTERVAL:
                ends, asked_at = await context.cluster.ends([self.journal]), time.monotonic()
            lag.set(max(0, ends[self.journal] - position))
            if moved:
                position = reader.positions[self.journal]
                await self._work_through(fetched.get(self.journal, []), position)
            holdup.note(reader.positions, ends)
            await gauges.update(position)

    async def _set_aside_and_catch_up(self, position: int) -> None:
        aside, log = self._books.aside, self._task.log
        gauge = self._context.metrics.books_set_aside.labels(self.journal.partition)
        gauge.set(0)
        if not aside:
            return
        before = dict(aside.since)
        await self._compute(partial(aside.begin, position))
        gauge.set(len(aside.since))
        for underlying in self._set_aside:
            log.warning("book_set_aside", underlying=underlying, offset=aside.since[underlying])
        # The first of these also stores what `begin` changed.
        while not self._task.stopping:
            await self._transact(Batch.catch_up, lambda: position)
            if not aside.catching_up:
                break
        await self._restore_waits(self._books.waits.stored())
        gauge.set(len(aside.since))
        for underlying in sorted(before.keys() - aside.since.keys()):
            log.info("book_caught_up", underlying=underlying, offset=before[underlying])

    async def _work_through(self, fetched: list[Record], end: int) -> None:
        records = deque(record for record in fetched if record.key != journal.SNAPSHOT_KEY)
        while not self._task.stopping:
            await self._transact(lambda batch: batch.process(records), lambda: records[0].offset if records else end)
            if not records:
                return

    async def _transact(self, work: Callable[[Batch], Iterator[bool]], position_after: Callable[[], int]) -> None:
        timeout = self._context.settings.transaction_timeout_ms / 1000
        batch = Batch(self._books, self._names, self._writer, self._outbox, timeout * _BATCH_SHARE)
        # The broker times a transaction from its first record. So work that outlasted one is done before any is sent.
        sends_early = self._task.aborted_after < timeout
        with self._task.transaction():
            steps = work(batch)
            while await self._compute(partial(next, steps, False) if sends_early else partial(_exhaust, steps)):
                await self._writer.send()
                self._task.beat()
            if self._snapshot:
                self._snapshot.caught_up += batch.caught_up
            await self._commit(position_after())
        batch.report.emit(self._task.log, self._context.metrics)

    async def _commit(self, position: int) -> None:
        checkpoint = PartitionCheckpoint(
            partitions=self._context.partitions,
            position=position,
            waits=self._books.waits.stored(),
            snapshot=self._snapshot,
            lagging=self._books.aside.since,
        )
        self._writer.add(self._state, checkpoints.KEY, checkpoint.encode())
        witnesses.mark(self._context, self._writer, self.journal.partition, position)
        await self._writer.commit(self._names.workers, {self.journal: position})


def _exhaust(steps: Iterator[bool]) -> bool:
    deque(steps, maxlen=0)
    return False
