import itertools
import time

import pytest
from confluent_kafka import Producer

from contracts.topics import input_topic
from tests.defects import segments
from tests.kafka import market
from tests.kafka.installation import Installation, comparable, encoded
from tests.kafka.processes import PATIENCE

pytestmark = pytest.mark.slow


def padded(message):
    """So that every codec has something to gain, and a backlog takes many fetches."""
    return encoded(message).replace(b"{", b"{" + b" " * 100_000, 1)


def publish(sites, messages):
    """In turn by each codec, with a key and without, to whichever partition librdkafka picks."""
    config = {"bootstrap.servers": sites[0].connection.bootstrap_servers, "sticky.partitioning.linger.ms": 0}
    producers = [Producer(config | {"compression.type": codec, "linger.ms": 0}) for codec in segments.CODECS]
    errors = []
    for message, producer, keyed in zip(messages, itertools.cycle(producers), itertools.cycle((True, False))):
        fields = message if isinstance(message, dict) else {}
        for site in sites:
            topic = site.names.topic(input_topic(fields.get("type", "")))
            key = fields.get("underlying") if keyed else None
            producer.produce(topic, padded(message), key, on_delivery=lambda error, _: errors.append(error))
        assert producer.flush(PATIENCE) == 0
        # Order across partitions is by the broker's clock, which counts milliseconds.
        time.sleep(0.002)
    assert not any(errors)


async def test_days_of_backlog_from_librdkafka_give_what_a_live_worker_and_run_give(site, broker, tmp_path_factory):
    messages = [message for part in market.trading_days() for message in part]
    late = Installation(broker.bootstrap, tmp_path_factory.mktemp("late"))
    try:
        for each in (site, late):
            await each.create_topics(3)
        site.start_worker().ready()
        publish([site, late], messages)
        late.start_worker()
        expected = comparable(site.without_broker(map(padded, messages)))
        assert comparable(await site.outputs()) == expected
        assert comparable(await late.outputs()) == expected
    finally:
        late.close()

    stored = [{batch.codec for batch in segments.batches(broker, topic)} for topic in late.names.inputs]
    assert all(stored)
    assert set.union(*stored) == set(segments.CODECS)
    assert {record.partition for record in await late.records("reference-data") if record.key is None} == {0, 1, 2}
