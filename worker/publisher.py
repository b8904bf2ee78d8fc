"""Sends input so that the sequencer takes it in the order given, wherever order can change the result."""

import asyncio
from collections.abc import Iterable, Mapping

from contracts.topics import Names
from worker.kafka.cluster import Cluster
from worker.kafka.records import Log, logs_of
from worker.kafka.writer import Writer, partition_for
from worker.runtime import layout
from worker.sequencing.moves import BULK, others_in
from worker.sequencing.routing import classify
from worker.settings import Connection

# Brokers keep time in whole milliseconds.
_TICK_MS = 2
_POLL_SECONDS = 0.05
_MOVING = "moving"


async def publish(connection: Connection, cluster: Cluster, messages: Iterable[bytes], clock_skew_ms: int) -> int:
    """Returns the number sent, once the broker has acknowledged them all."""
    names = connection.names
    counts = await layout.checked(cluster, names)
    sent = 0
    # Where each underlying has messages that a later one could overtake. Books that share series count as one.
    under_way: dict[str, Log] = {}
    moving: set[str] = set()
    # An event reaches other books through packages and moves of which this input may say nothing.
    last_sort = last_log = None

    async with Writer.open(connection, f"{names.prefix}.publish") as writer:

        async def tick(skew_ms: int = 0) -> None:
            await writer.flush()
            await asyncio.sleep((_TICK_MS + skew_ms) / 1000)

        async def settle() -> None:
            """After this, whatever is sent gets a later broker time than all before it."""
            if under_way:
                await tick(clock_skew_ms)
                under_way.clear()

        for message in messages:
            raw, underlying, message_type, _, is_for_all = classify(message)
            topic = names.input_for(message_type)
            if others := others_in(message_type, raw):
                moving |= {underlying, *others}
            # An approval may release a move that was published earlier.
            stands_alone = is_for_all or bool(others) or message_type == "approval"
            key, group = underlying.encode(), _MOVING if underlying in moving else underlying
            log = Log(topic, partition_for(key, counts[topic]))
            sort = topic, message_type in BULK
            if stands_alone or sort != last_sort or under_way.get(group, log) != log:
                await settle()
            elif message_type not in BULK and log != last_log:
                # Few events of different books are linked, and waiting out the skew for each would take minutes.
                await tick()
            last_sort, last_log = sort, log
            writer.add(log, key or None, raw)
            under_way[group] = log
            sent += 1
            if stands_alone:
                await settle()
            elif writer.should_send:
                await writer.send()
        await settle()
    return sent


async def processed(cluster: Cluster, names: Names) -> None:
    """Return once the worker has committed all input that there is now: into the journal, then out of it."""
    for group, topics in ((names.sequencer, names.inputs), (names.workers, (names.journal,))):
        ends = await cluster.ends(logs_of(await cluster.partition_counts(topics)))
        while _behind(await cluster.group_offsets(group, ends), ends):  # noqa: ASYNC110 - Kafka sends no notice
            await asyncio.sleep(_POLL_SECONDS)


def _behind(offsets: Mapping[Log, int], ends: Mapping[Log, int]) -> bool:
    return any(offsets.get(log, 0) < end for log, end in ends.items())
