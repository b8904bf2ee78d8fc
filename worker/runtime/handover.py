"""The steps that come before any work, in the only order that is safe."""

from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from typing import NoReturn

from worker.kafka.reader import Reader
from worker.kafka.records import LOG_APPEND_TIME, Log, Record
from worker.kafka.trouble import BrokerTrouble, OutOfRange
from worker.kafka.writer import Writer
from worker.runtime import checkpoints, layout
from worker.runtime.context import Context


@asynccontextmanager
async def fenced(context: Context, transactional_id: str) -> AsyncIterator[tuple[Writer, dict[str, int]]]:
    """Step 1: shut out the last holder, which also ends its open transaction. Gives the partition counts too."""
    settings = context.settings
    names = settings.connection.names
    counts = await layout.checked(context.cluster, names)
    checkpoints.require_same_partitions(context.partitions, counts[names.journal])
    async with Writer.open(
        settings.connection, transactional_id, transaction_timeout_ms=settings.transaction_timeout_ms
    ) as writer:
        yield writer, counts


@asynccontextmanager
async def stored(context: Context, log: Log) -> AsyncIterator[AsyncIterator[list[Record]]]:
    """Steps 2 and 3: take the high watermark, then read all that is committed below it."""
    ends = await context.cluster.ends([log])
    starts = await context.cluster.starts([log])
    connection = context.settings.connection
    async with Reader.open(connection, f"{connection.topic_prefix}.restore", starts, is_bare=True) as reader:
        yield reader.until(ends)


async def last_checkpoint(context: Context, log: Log) -> bytes | None:
    value = None
    async with stored(context, log) as chunks:
        async for records in chunks:
            value = next((record.value for record in reversed(records) if record.key == checkpoints.KEY), value)
    return value


async def last_records(context: Context, logs: Collection[Log], ignored_key: bytes) -> list[Record]:
    """The last committed record of each log that has one, leaving out those with that key."""
    connection = context.settings.connection
    ends, starts = await context.cluster.ends(logs), await context.cluster.starts(logs)
    found, span = dict[Log, Record](), 4
    while unread := {log: max(starts[log], end - span) for log, end in ends.items() if starts[log] < end}:
        async with Reader.open(connection, f"{connection.topic_prefix}.restore", unread) as reader:
            for log in unread:
                async for records in reader.until({log: ends[log]}):
                    counted = [record for record in records if record.key != ignored_key]
                    found |= {log: counted[-1]} if counted else {}
        # Markers and aborted records can fill any stretch.
        ends, span = {log: start for log, start in unread.items() if log not in found}, 8 * span
    return list(found.values())


async def refuse_lost_state(context: Context, log: Log, evidence: str) -> NoReturn:
    """There was no checkpoint, yet there is evidence of committed work."""
    # When replicas first start together, the evidence can be a successor's first commit.
    if await last_checkpoint(context, log) is not None:
        raise BrokerTrouble("another worker has taken over")
    raise checkpoints.lost_state(str(log), evidence)


async def refuse_lost_input(context: Context, gap: OutOfRange) -> NoReturn:
    """A broker that is cut off from the cluster lacks the latest offsets too, and that is only trouble."""
    ends, starts = await context.cluster.ends([gap.log]), await context.cluster.starts([gap.log])
    if starts[gap.log] <= gap.offset <= ends[gap.log]:
        raise gap
    raise checkpoints.lost_input(gap) from gap


async def refuse_if_behind(
    context: Context, log: Log, checkpoint: bytes, positions: Mapping[Log, int], committed: Mapping[Log, int]
) -> None:
    """Group offsets are committed with each checkpoint, so one that is ahead shows state from an older copy."""
    for source, offset in committed.items():
        if positions.get(source, 0) < offset:
            if await last_checkpoint(context, log) != checkpoint:
                raise BrokerTrouble("another worker has taken over")
            read = f"it has read {source} to offset {positions.get(source, 0)}"
            raise checkpoints.stale_state(log, f"{read}, yet work was committed up to {offset}")


async def refuse_if_recreated(context: Context, positions: Mapping[Log, int], latest_ms: int) -> None:
    """In a topic that was made anew, the offsets that count as read hold records that are newer than any read."""
    connection = context.settings.connection
    starts = {log: start for log, start in (await context.cluster.starts(positions)).items() if start < positions[log]}
    if not starts:
        return
    ends = await context.cluster.ends(starts)
    async with Reader.open(connection, f"{connection.topic_prefix}.restore", starts) as reader:
        for log in starts:
            async for records in reader.until({log: min(positions[log], ends[log])}):
                if records:
                    if records[0].timestamp_type == LOG_APPEND_TIME and records[0].timestamp > latest_ms:
                        raise checkpoints.recreated_input(log, positions[log])
                    break
