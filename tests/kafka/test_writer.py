import asyncio
from dataclasses import replace

import pytest
from aiokafka import AIOKafkaProducer

from worker.kafka.records import Log
from worker.kafka.trouble import BrokerTrouble
from worker.kafka.writer import Writer


def holder(site):
    return Writer.open(site.connection, site.names.partition(0), transaction_timeout_ms=60_000)


async def commit(site, writer, **values):
    for topic, value in values.items():
        writer.add(Log(site.names.topic(topic), 0), b"key", value)
    await writer.commit(site.names.workers, {Log(site.names.journal, 0): 1})


async def test_a_batch_that_the_broker_refuses_fails_the_whole_transaction(site):
    await site.create_topics(1)
    async with holder(site) as writer:
        with pytest.raises(BrokerTrouble, match="MessageSizeTooLarge"):
            await commit(site, writer, state=b"paid", deliveries=b"x" * 3_000_000)
    async with holder(site):
        assert not await site.records("state", "deliveries")


async def test_a_replaced_holder_cannot_commit(site):
    await site.create_topics(1)
    async with holder(site) as old:
        old.add(Log(site.names.state, 0), b"key", b"old")
        await old.flush()
        async with holder(site) as new:
            with pytest.raises(BrokerTrouble):
                await commit(site, old, state=b"old")
            await commit(site, new, state=b"new")
    assert [record.value for record in await site.records("state")] == [b"new"]


async def test_sending_on_after_being_fenced_is_trouble_and_no_crash(site):
    await site.create_topics(1)
    async with holder(site) as old, holder(site):
        for _ in range(2):
            with pytest.raises(BrokerTrouble):
                await commit(site, old, state=b"old")


async def test_the_broker_timeout_is_for_each_batch_and_not_for_all_that_a_long_close_held_back(site, monkeypatch):
    await site.create_topics(1)
    send_batch = AIOKafkaProducer.send_batch

    async def slowly(*arguments, **options):
        await asyncio.sleep(0.25)
        return await send_batch(*arguments, **options)

    monkeypatch.setattr(AIOKafkaProducer, "send_batch", slowly)
    site.connection = replace(site.connection, broker_timeout_ms=3000)
    async with holder(site) as writer:
        for _ in range(16):
            writer.add(Log(site.names.topic("deliveries"), 0), b"key", b"x" * 200_000)
        await commit(site, writer, state=b"paid")
    assert len(await site.records("deliveries")) == 16
