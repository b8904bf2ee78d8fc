import asyncio
import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, NewTopic, RecordsToDelete

from tests.kafka import market
from worker.kafka.cluster import Cluster


@pytest.fixture
async def used(site):
    """An installation that has done some work, with no worker running."""
    await site.create_topics(1)
    worker = site.start_worker()
    await site.publish(market.book(market.isin(1)))
    await site.processed()
    assert worker.stop() == 0
    return site


async def recreate(site, name):
    topic = site.names.topic(name)
    async with site.admin() as admin, Cluster.open(site.connection) as cluster:
        await admin.delete_topics([topic])
        while topic in await cluster.topics():  # noqa: ASYNC110 - Kafka sends no notice
            await asyncio.sleep(0.05)
    await site.create_topics(1)
    return topic


@pytest.mark.parametrize("name", ["state", "sequencer-state"])
async def test_lost_state_is_refused(used, name):
    topic = await recreate(used, name)
    assert used.start_worker().refusal().startswith(f"The state in {topic}")


@pytest.mark.parametrize("name", ["state", "sequencer-state"])
async def test_state_from_an_older_copy_is_refused(used, name):
    first = next(record for record in await used.records(name) if record.key == b"checkpoint")
    older = json.loads(first.value)
    older |= {"position": 0} if name == "state" else {"positions": []}
    await used.send(name, older, key=b"checkpoint")
    assert "is out of date" in used.start_worker().refusal()


async def test_a_recreated_input_topic_is_refused_even_when_it_has_grown_past_the_old_offset(used):
    topic = await recreate(used, "reference-data")
    await used.publish(market.book(market.isin(2)) * 2)
    assert used.start_worker().refusal().startswith(f"Input is lost: {topic}/0 was read to")


async def test_input_lost_to_retention_is_refused(used):
    unread = await used.send("delistings", market.transfer(market.isin(1)))
    async with used.admin() as admin:
        await admin.delete_records({TopicPartition(unread.topic, 0): RecordsToDelete(unread.offset + 1)})
    assert used.start_worker().refusal().startswith(f"Input is lost: {unread.topic}/0")


async def test_a_changed_partition_count_is_refused(used):
    async with used.admin() as admin:
        await admin.create_partitions({used.names.journal: NewPartitions(2), used.names.state: NewPartitions(2)})
    assert "had 1 partitions and now has 2" in used.start_worker().refusal()


@pytest.mark.parametrize("flag", ["--session-timeout-ms", "--transaction-timeout-ms"])
async def test_a_timeout_that_the_broker_refuses_is_named(site, flag):
    await site.create_topics(1)
    assert flag in site.start_worker(flag, 3_600_000).refusal()


def test_missing_topics_are_named_with_the_remedy(site):
    assert "exdate topics create" in site.start_worker().refusal()


async def test_topics_create_fills_gaps_and_names_each_wrong_setting(site):
    names = site.names
    async with site.admin() as admin:
        await admin.create_topics([NewTopic(names.topic("delistings"), 1, 1), NewTopic(names.state, 2, 1)])

    done = site.command("topics", "create", "--partitions", 1, check=False)

    assert done.returncode == 2
    delistings, state = done.stderr.splitlines()[1:]
    assert f"{names.prefix}.delistings has message.timestamp.type=CreateTime and needs LogAppendTime" in delistings
    assert f"{names.state} has cleanup.policy=delete and needs compact" in state
    async with Cluster.open(site.connection) as cluster:
        assert (await cluster.topics())[names.journal] == 2


async def test_topics_create_can_be_repeated_and_reports_the_brokers_refusal(site):
    refused = site.command("topics", "create", "--replication-factor", 3, check=False)
    assert refused.returncode == 2
    assert "replication factor" in refused.stderr.lower()
    await site.create_topics(1)
    assert {line.split()[0] for line in site.command("topics", "create").stdout.splitlines()} == {"exists"}
    weak = site.command("topics", "create", "--replication-factor", 3, check=False)
    assert "min.insync.replicas must be at least 2" in weak.stderr


async def test_publish_says_so_when_no_worker_takes_the_input(site):
    await site.create_topics(1)
    done = site.command("publish", "--wait", "--timeout", 0.2, "-", messages=[market.close(market.EVE)], check=False)
    assert done.returncode == 2
    assert "Is `exdate worker` running?" in done.stderr
