import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError

from tests.defects import mishaps
from tests.kafka import market
from tests.kafka.installation import comparable


async def test_unmended_client_commits_although_a_send_failed(site):
    await site.create_topics(1)
    async with AIOKafkaProducer(
        bootstrap_servers=site.connection.bootstrap_servers,
        transactional_id=site.names.partition(0),
        max_request_size=10_000_000,
    ) as producer:
        await producer.begin_transaction()
        await producer.send(site.names.state, b"paid", b"key")
        refused = await producer.send(site.names.topic("deliveries"), b"x" * 3_000_000)
        await producer.flush()
        await producer.commit_transaction()
    assert isinstance(refused.exception(), MessageSizeTooLargeError)
    assert [record.value for record in await site.records("state", "deliveries")] == [b"paid"]


@pytest.mark.slow
async def test_a_refused_output_batch_commits_nothing_and_is_published_once_later(site):
    share = market.isin(1)
    history, close = [*market.book(share), market.transfer(share)], market.close(market.DEADLINE)
    await site.create_topics(1)
    worker = site.start_worker()
    await site.publish(history)
    before = await site.outputs()

    mishaps.configure(site, "cash-settlements", {"max.message.bytes": "100"})
    await site.send("reference-data", close)
    assert "cash-settlements has max.message.bytes=100" in worker.refusal()
    assert any("MessageSizeTooLarge" in line["cause"] for line in worker.logs("interrupted"))

    mishaps.configure(site, "cash-settlements", {"max.message.bytes": "2000000"})
    site.start_worker()
    after = await site.outputs()
    assert comparable(after) == comparable(site.without_broker([*history, close]))
    assert [sum(output["type"] == "cash_instruction" for output in seen) for seen in (before, after)] == [0, 6]
