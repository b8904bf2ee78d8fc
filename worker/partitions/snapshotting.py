"""Takes a snapshot: copies a partition's state records into its journal, byte for byte as they were stored.

It reads the state topic twice, so that it holds the keys in memory and never the values.
"""

import time
from collections.abc import AsyncIterator

from contracts import journal
from worker.kafka.records import Log, Record, logs_of
from worker.kafka.writer import Writer
from worker.runtime import checkpoints, handover
from worker.runtime.checkpoints import SnapshotRef
from worker.runtime.context import Context
from worker.runtime.snapshots import Encoder, Header
from worker.runtime.task import Task


async def output_ends(context: Context) -> dict[str, list[int]]:
    """The end of each output partition. Once the last holder is fenced, all that it published lies below them."""
    counts = await context.cluster.partition_counts(context.settings.connection.names.outputs)
    ends = await context.cluster.ends(logs_of(counts))
    return {topic: [ends[Log(topic, number)] for number in range(count)] for topic, count in counts.items()}


async def write(context: Context, task: Task, writer: Writer, number: int, header: Header) -> SnapshotRef:
    """Adds the snapshot to the writer's transaction. The caller commits it with a checkpoint that has the result."""
    names = context.settings.connection.names
    state, log = Log(names.state, number), Log(names.journal, number)
    latest: dict[bytes, int] = {}
    async for records in _stored(context, task, state):
        for record in records:
            if record.key and record.value is None:
                latest.pop(record.key, None)
            elif record.key and record.key != checkpoints.KEY:
                latest[record.key] = record.offset

    stored_from = (await context.cluster.ends([log]))[log]
    now_ms = time.time_ns() // 1_000_000
    encoder = Encoder(header, now_ms, lambda entry: writer.add(log, journal.SNAPSHOT_KEY, journal.encode(entry)))
    async for records in _stored(context, task, state):
        for record in records:
            if record.key and record.value is not None and latest.get(record.key) == record.offset:
                encoder.add(record.key, record.value)
        if writer.should_send:
            await writer.send()
    digest = encoder.finish()
    return SnapshotRef(release=header.release, stored_from=stored_from, digest=digest, set_aside=header.set_aside)


async def _stored(context: Context, task: Task, log: Log) -> AsyncIterator[list[Record]]:
    async with handover.stored(context, log) as chunks:
        async for records in chunks:
            task.beat()
            yield records
