"""The task of one journal partition: its books, restored from the state topic and kept in step with the journal.

One transaction holds a batch's outputs, state records and checkpoint. A crash before its commit leaves none of them,
and the next holder does the batch again. A crash after it leaves all, and the next holder starts behind the batch.
"""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

from contracts import Output, journal
from handlers import Engine
from handlers.book.payments import Payments
from worker import replay
from worker.kafka.reader import Reader
from worker.kafka.records import Log, Record
from worker.kafka.trouble import OutOfRange
from worker.kafka.writer import Writer
from worker.partitions import snapshotting
from worker.partitions.batch_report import BatchReport
from worker.partitions.gauges import Gauges
from worker.partitions.outbox import Outbox
from worker.partitions.waits import Waits
from worker.runtime import checkpoints, handover, witnesses
from worker.runtime.checkpoints import PartitionCheckpoint, Refusal, SnapshotRef
from worker.runtime.context import Context
from worker.runtime.holdup import Holdup
from worker.runtime.release import RELEASE
from worker.runtime.snapshots import Header
from worker.runtime.task import Task
from worker.sequencing import moves_topic

_IDLE_WAIT = 0.5
# While busy, the journal's end is asked for only this often, to keep that round trip out of most batches.
_LAG_INTERVAL = 1.0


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
        # The policy comes from the journal, never from this replica's own file.
        self._engine = Engine(stored=True, part=True)
        self._engine.keeps_payments = True
        self._state = Log(self._names.state, number)
        self.journal = Log(self._names.journal, number)
        self._holds_unrouted = number == journal.partition_of("", context.partitions)
        self._checkpoint: bytes | None = None
        self._waits = Waits([], {}, 0)
        self._snapshot: SnapshotRef | None = SnapshotRef(release=RELEASE)

    async def restore(self) -> int:
        """Rebuild the books, and return the journal offset at which they stand."""
        async with handover.stored(self._context, self._state) as chunks:
            async for records in chunks:
                await self._context.compute(partial(self._load, records))
                self._task.beat()
        committed = await self._context.cluster.group_offsets(self._names.workers, [self.journal])
        if self._checkpoint is not None:
            checkpoint = PartitionCheckpoint.decode(self._checkpoint, self._context.partitions)
            position, self._snapshot = checkpoint.position, checkpoint.snapshot
            await handover.refuse_if_behind(
                self._context, self._state, self._checkpoint, {self.journal: position}, committed
            )
            await witnesses.check_partition(self._context, self.journal.partition, self._checkpoint, position)
            self._waits = await self._context.compute(
                lambda: Waits(self._engine.pending(), checkpoint.waits, time.time_ns() // 1_000_000)
            )
            return position
        if committed:
            await handover.refuse_lost_state(self._context, self._state, f"group {self._names.workers} has an offset")
        await witnesses.check_partition(self._context, self.journal.partition, None, 0)
        return 0

    def _load(self, records: list[Record]) -> None:
        for record in records:
            if record.key == checkpoints.KEY:
                self._checkpoint = record.value
            elif record.key is not None:
                self._engine.restore(record.key, record.value)

    async def take_snapshot_if_due(self, position: int) -> None:
        """Takes one, before any work, if another release had the partition last."""
        if self._snapshot and self._snapshot.release == RELEASE:
            return
        ends = await snapshotting.output_ends(self._context)
        header = Header(release=RELEASE, position=position, output_ends=ends, previous=self._snapshot)
        self._snapshot = await snapshotting.write(
            self._context, self._task, self._writer, self.journal.partition, header
        )
        await self._commit(position)
        self._task.log.info("snapshot_taken", release=RELEASE, offset=position, stored_from=self._snapshot.stored_from)

    async def run(self, reader: Reader) -> None:
        context, number = self._context, self.journal.partition
        gauges = Gauges(context, self._engine, self._waits, number, self._task.log)
        held_up = context.metrics.held_up.labels(number, "partition")
        holdup = Holdup(self._task.log, held_up, context.settings.connection.timeout)
        lag = context.metrics.journal_lag.labels(number)
        context.metrics.partition_active.labels(number).set(1)
        position, asked_at = reader.positions[self.journal], -math.inf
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
                entries = [each for each in fetched.get(self.journal, []) if each.key != journal.SNAPSHOT_KEY]
                for records, end in self._by_day(entries, position):
                    await self._transact(records, end)
            holdup.note(reader.positions, ends)
            await gauges.update(position)

    def _by_day(self, records: list[Record], end: int) -> Iterator[tuple[list[Record], int]]:
        """Cuts a fetch after each close, so that a backlog of many does not outlast one transaction's timeout."""
        first = 0
        for index, record in enumerate(records[:-1]):
            if record.key is None and self._entry(record).kind is not journal.Kind.INPUT:
                yield records[first : index + 1], record.offset + 1
                first = index + 1
        yield records[first:], end

    async def _transact(self, records: list[Record], position: int) -> None:
        report, passed_over = BatchReport(), self._engine.passed_over
        with self._task.transaction():
            steps = self._process(records, report)
            while await self._context.compute(partial(next, steps, False)):
                await self._writer.send()
                self._task.beat()
            await self._commit(position)
        report.passed_over = self._engine.passed_over - passed_over
        report.emit(self._task.log, self._context.metrics)

    async def _commit(self, position: int) -> None:
        checkpoint = PartitionCheckpoint(
            partitions=self._context.partitions, position=position, waits=self._waits.stored(), snapshot=self._snapshot
        )
        self._writer.add(self._state, checkpoints.KEY, checkpoint.encode())
        witnesses.mark(self._context, self._writer, self.journal.partition, position)
        await self._writer.commit(self._names.workers, {self.journal: position})

    def _process(self, records: list[Record], report: BatchReport) -> Iterator[bool]:
        """Runs on the books' thread, and pauses whenever the writer has a full batch to send."""
        engine = self._engine
        for record in records:
            entry = self._entry(record)
            report.entry(entry)
            if entry.kind is journal.Kind.RUN:
                run = journal.Run.of(entry)
                for place, outputs in engine.submit_all((record.key or b"").decode(), run.bodies, run.origin):
                    yield from self._publish(outputs, run.input(place), record.offset, report)
            elif entry.kind is not journal.Kind.INPUT:
                yield from self._replay(entry, record.offset, report)
            # Most input is a position or a price, which gives nothing and is spared the rest.
            elif outputs := engine.submit(entry.body, entry.origin):
                yield from self._publish(outputs, entry, record.offset, report)
            if engine.has_letters or entry.kind is journal.Kind.QUESTION:
                yield from self._send_letters(entry)
            for fault in engine.take_faults():
                report.fault(fault.underlying, fault.error, record.offset, fault.origin)
        yield from self._store()

    def _replay(self, entry: journal.Entry, offset: int, report: BatchReport) -> Iterator[bool]:
        on_repeat = partial(report.repeat, offset=offset, origin=entry.origin)
        for outputs in replay.apply(self._engine, entry, self._holds_unrouted, on_repeat):
            yield from self._publish(outputs, entry, offset, report)
            yield from self._store()

    def _publish(
        self, outputs: Sequence[Output | Payments], entry: journal.Entry, offset: int, report: BatchReport
    ) -> Iterator[bool]:
        self._task.beat()
        for output in outputs:
            if isinstance(output, Payments):
                self._outbox.add_payments(output)
                report.payments(output)
            else:
                self._outbox.add(output)
                report.output(output, offset, entry.origin)
                if output.type == "action_status":
                    self._waits.note(output, entry.time_ms)
            if self._writer.should_send:
                yield True

    def _send_letters(self, entry: journal.Entry) -> Iterator[bool]:
        moves = Log(self._names.moves, 0)
        for key, value in moves_topic.letters(self._engine):
            self._writer.add(moves, key, value)
            if self._writer.should_send:
                yield True
        if entry.kind is journal.Kind.QUESTION:
            for key, value in moves_topic.answer(self._engine, self.journal.partition, entry):
                self._writer.add(moves, key, value)

    def _store(self) -> Iterator[bool]:
        for key, value in self._engine.take_changes():
            self._writer.add(self._state, key, value)
            if self._writer.should_send:
                yield True

    def _entry(self, record: Record) -> journal.Entry:
        try:
            return journal.decode(record.value or b"")
        except ValueError as error:
            raise Refusal(
                f"{self.journal}@{record.offset} is not a journal entry ({error}). Only the worker may write there."
            ) from error
