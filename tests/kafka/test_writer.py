import pytest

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
