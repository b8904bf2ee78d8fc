"""Makes and reads a benchmark's topics."""

import asyncio

from tests.kafka.installation import Installation
from worker.kafka.cluster import Cluster, TopicPlan
from worker.kafka.reader import Reader
from worker.kafka.records import Log, logs_of

# The default of `exdate topics create`.
PARTITIONS = 6


async def make_topic(site: Installation, name: str) -> str:
    topic = site.names.topic(name)
    async with Cluster.open(site.connection) as cluster:
        await cluster.create({topic: TopicPlan(PARTITIONS, 1, {})})
    return topic


async def ends_of(site: Installation, *topics: str) -> dict[Log, int]:
    async with Cluster.open(site.connection) as cluster:
        return await cluster.ends(logs_of(await cluster.partition_counts(topics)))


async def values(site: Installation, *topics: str) -> list[bytes]:
    """All that is committed."""
    ends = await ends_of(site, *topics)
    async with Reader.open(site.connection, "check", dict.fromkeys(ends, 0)) as reader:
        return [record.value async for records in reader.until(ends) for record in records]


async def caught_up(site: Installation, group: str, ends: dict[Log, int], is_running) -> None:
    """Returns when the group has committed its way to these ends."""
    async with Cluster.open(site.connection) as cluster:
        while True:
            was_running = is_running()
            offsets = await cluster.group_offsets(group, ends)
            if all(offsets.get(log, 0) >= end for log, end in ends.items()):
                return
            if not was_running:
                raise SystemExit(f"{group} ended before its input did")
            await asyncio.sleep(0.05)
