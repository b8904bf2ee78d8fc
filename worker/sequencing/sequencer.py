"""The one serial stage: it merges the input topics into the journal, in transactions."""

import asyncio
import hashlib
import time
from collections.abc import Collection, Mapping

from worker.kafka.reader import MARKER_WAIT, Reader
from worker.kafka.records import Log, logs_of
from worker.kafka.trouble import OutOfRange
from worker.kafka.writer import Writer
from worker.runtime import checkpoints, handover, witnesses
from worker.runtime.checkpoints import SequencerCheckpoint
from worker.runtime.context import Context
from worker.runtime.holdup import Holdup
from worker.runtime.task import Task
from worker.sequencing import moves_topic
from worker.sequencing.arrivals import SKEW_MS, Arrivals, no_later_than
from worker.sequencing.journaller import Journaller
from worker.sequencing.merge import Merge
from worker.sequencing.movers import Row, stored_row
from worker.sequencing.moves import Moves
from worker.sequencing.timer import Timer

# With no input, this is how often the timer and the partition counts are looked at.
_IDLE_WAIT = 0.5


async def run_sequencer(context: Context, task: Task) -> None:
    connection = context.settings.connection
    names = connection.names
    async with handover.fenced(context, names.sequencer) as (writer, counts):
        inputs = logs_of({topic: counts[topic] for topic in names.inputs})
        stored, rows = await _read_state(context, task)
        checkpoint = await _restore(context, task, inputs, stored)
        moves = Moves(context.partitions, checkpoint.moves, rows)
        if checkpoint.format < checkpoints.FORMAT:
            await moves_topic.pass_deleted_markers(context, moves)
            moves.ask_everywhere()
        positions = _among(checkpoint.next_offsets, names.inputs)
        async with Reader.open(connection, names.sequencer, positions, is_bare=True) as reader:
            try:
                await _Sequencer(context, task, reader, writer, checkpoint, moves).run()
            except OutOfRange as gap:
                await handover.refuse_lost_input(context, gap)
            finally:
                context.metrics.forget_sequencer()


def _among(positions: Mapping[Log, int], topics: Collection[str]) -> dict[Log, int]:
    """The approvals topic keeps its place in the checkpoint while it is turned off."""
    return {log: offset for log, offset in positions.items() if log.topic in topics}


async def _read_state(context: Context, task: Task) -> tuple[bytes | None, list[Row]]:
    """The last checkpoint, and the rows of the movers that were committed with it."""
    latest: dict[bytes | None, bytes | None] = {}
    async with handover.stored(context, Log(context.settings.connection.names.sequencer_state, 0)) as chunks:
        async for records in chunks:
            latest.update((record.key, record.value) for record in records)
            task.beat()
    return latest.get(checkpoints.KEY), [row for key, value in latest.items() if value and (row := stored_row(key))]


async def _restore(context: Context, task: Task, inputs: list[Log], value: bytes | None) -> SequencerCheckpoint:
    names = context.settings.connection.names
    state = Log(names.sequencer_state, 0)
    committed = await context.cluster.group_offsets(names.sequencer, inputs)
    if value is not None:
        checkpoint = SequencerCheckpoint.decode(value, context.partitions)
        await handover.refuse_if_behind(context, state, value, checkpoint.next_offsets, committed)
        await witnesses.check_sequencer(context, value)
        if checkpoint.latest_ms is not None:
            await handover.refuse_if_recreated(
                context, _among(checkpoint.next_offsets, names.inputs), checkpoint.latest_ms
            )
        return checkpoint

    if committed:
        await handover.refuse_lost_state(context, state, f"group {names.sequencer} has committed offsets")
    await witnesses.check_sequencer(context, None)
    starts = await context.cluster.starts(inputs)
    if trimmed := [f"{log}@{offset}" for log, offset in starts.items() if offset]:
        task.log.warning("first_start_after_deleted_input", starts=trimmed)
    positions = [(*log, offset) for log, offset in starts.items()]
    return SequencerCheckpoint(partitions=context.partitions, positions=positions, policy_digest="", closed=None)


class _Sequencer:
    def __init__(
        self,
        context: Context,
        task: Task,
        reader: Reader,
        writer: Writer,
        checkpoint: SequencerCheckpoint,
        moves: Moves,
    ) -> None:
        self._context = context
        self._names = context.settings.connection.names
        self._task = task
        self._reader = reader
        self._writer = writer
        self._policy_digest = checkpoint.policy_digest
        self._arrivals = Arrivals(self._names, checkpoint.latest_ms, task.log, context.metrics.inputs_ahead)
        self._commits = checkpoint.commits
        self._committed = dict(reader.positions)
        self._restored = checkpoint.next_offsets
        self._merge = Merge(self._names.inputs)
        self._merge.advance(reader.positions)
        held_up = context.metrics.held_up.labels(partition="", role="sequencer")
        self._holdup = Holdup(task.log, held_up, context.settings.connection.timeout)
        self._timer = Timer(context.settings.cut_off, checkpoint.closed)
        journal = logs_of({self._names.journal: context.partitions})
        self._moves = moves
        self._requests = moves_topic.Requests(context, moves)
        self._shown: Mapping[Log, int] = {}
        self._journaller = Journaller(
            context.partitions,
            self._timer,
            self._moves,
            lambda partition, key, value: writer.add(
                journal[partition], key, value, witnesses.journal_headers(self._commits + 1)
            ),
            in_runs=True,
        )

    async def run(self) -> None:
        await self._journal_policy()
        self._task.restored(last_closed=self._timer.closed)
        self._context.metrics.sequencer_active.set(1)
        while not self._task.stopping:
            self._task.beat()
            await self._requests.look()
            if self._moves.asked:
                await self._carry_letters()
            elif self._moves.to_ask:
                self._journaller.question(_now_ms())
                await self._commit()
            elif self._moves.deferring():
                self._journaller.resume(_now_ms())
            else:
                await self._step()
                has_work = self._journaller.closes or self._merge.positions() != self._committed
                if has_work and not self._moves.to_ask:
                    await self._commit()

    async def _carry_letters(self) -> None:
        pieces = await moves_topic.collect(self._context, self._task, self._moves)
        if pieces is None:
            return
        for piece in pieces:
            self._journaller.letter(piece, _now_ms())
            if self._writer.should_send:
                await self._writer.send()
        if not self._moves.to_ask:
            await self._commit()

    async def _journal_policy(self) -> None:
        policy = self._context.policy.model_dump_json().encode()
        digest = hashlib.sha256(policy).hexdigest()
        if digest != self._policy_digest:
            self._journaller.policy(policy, _now_ms())
            self._policy_digest = digest
            await self._commit()
            self._task.log.info("policy_journalled", digest=digest)

    async def _step(self) -> None:
        merge = self._merge
        hungry = merge.hungry()
        fetched = await self._reader.fetch(MARKER_WAIT if merge.holding else _IDLE_WAIT, hungry)
        # Read before the watermarks, so that they cover all that was acknowledged by this time.
        now_ms = _now_ms()
        ends = await self._watermarks()
        self._holdup.note({log: self._reader.positions[log] for log in hungry}, ends)
        merge.advance(self._reader.positions)
        merge.add(self._arrivals.of(fetched, now_ms), ends, now_ms + SKEW_MS)
        for arrival in merge.take(lambda arrival: self._journaller.admits(no_later_than(now_ms, arrival))):
            self._journaller.input(no_later_than(now_ms, arrival))
        if merge.drained(ends):
            self._moves.stop_waiting()
            self._journaller.time_passed(now_ms)
        positions = merge.positions()
        self._context.metrics.input_lag.set(sum(max(0, end - positions[log]) for log, end in ends.items()))

    async def _watermarks(self) -> dict[Log, int]:
        """The ends of all input partitions, those added a moment ago included."""
        cluster, known = self._context.cluster, self._reader.positions
        counts, ends = await asyncio.gather(cluster.partition_counts(self._names.inputs), cluster.ends(list(known)))
        if added := [log for log in logs_of(counts) if log not in known]:
            self._task.log.info("input_partitions_added", added=list(map(str, added)))
            self._reader.add(dict.fromkeys(added, 0))
            ends |= await cluster.ends(added)
        return ends

    async def _commit(self) -> None:
        self._journaller.end_runs()
        positions = self._merge.positions()
        checkpoint = SequencerCheckpoint(
            partitions=self._context.partitions,
            positions=[(*log, offset) for log, offset in (self._restored | positions).items()],
            policy_digest=self._policy_digest,
            closed=self._timer.closed,
            latest_ms=self._arrivals.latest_ms,
            moves=self._moves.stored(),
            commits=self._commits + 1,
        )
        if self._moves.is_settled:
            # To lag tools and `publish --wait`, input is done only once the series that it moved are journalled.
            self._shown = positions
        with self._task.transaction():
            state = Log(self._names.sequencer_state, 0)
            for key, value in self._moves.movers.take_changes():
                self._writer.add(state, key, value)
                if self._writer.should_send:
                    await self._writer.send()
            self._writer.add(state, checkpoints.KEY, checkpoint.encode())
            await self._writer.commit(self._names.sequencer, self._shown)
        self._committed, self._commits = positions, checkpoint.commits

        metrics, journaller = self._context.metrics, self._journaller
        for message_type, count in journaller.inputs.items():
            metrics.inputs.labels(message_type or "unknown").inc(count)
        for entry, day in journaller.closes:
            metrics.day_closes.labels("timer" if entry.origin == "timer" else "upstream").inc()
            self._task.log.info("day_close_journalled", date=day, origin=entry.origin)
        journaller.inputs.clear()
        journaller.closes.clear()


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
