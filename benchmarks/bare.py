"""The baselines: aiokafka alone, looking at no record."""

import time
from contextlib import contextmanager
from importlib.util import module_from_spec
from unittest.mock import patch

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.consumer import fetcher

from benchmarks.topics import ends_of, make_topic, values
from tests.kafka.installation import Installation
from worker.kafka.records import Log

# The worker's own sizes. Its waits are used below as well.
_BATCH_BYTES = 256 * 1024
_RECORDS = 10_000
_PRISTINE = module_from_spec(fetcher.__spec__)
fetcher.__spec__.loader.exec_module(_PRISTINE)


def consumer(site: Installation) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        bootstrap_servers=site.connection.bootstrap_servers,
        isolation_level="read_committed",
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=25,
    )


def producer(site: Installation, transactional_id: str) -> AIOKafkaProducer:
    return AIOKafkaProducer(
        bootstrap_servers=site.connection.bootstrap_servers,
        transactional_id=transactional_id,
        max_batch_size=_BATCH_BYTES,
        retry_backoff_ms=5,
    )


@contextmanager
def _unmended():
    """Importing the worker's reader adds its checks to every aiokafka consumer, which would slow the baselines."""
    with (
        patch.object(fetcher.FetchResult, "getall", _PRISTINE.FetchResult.getall),
        patch.object(fetcher.PartitionRecords, "_unpack_records", _PRISTINE.PartitionRecords._unpack_records),
    ):
        yield


async def _fetches(source: AIOKafkaConsumer, ends: dict[Log, int]):
    behind = {TopicPartition(*log): end for log, end in ends.items() if end}
    source.assign(list(behind))
    with _unmended():
        while behind:
            if fetched := await source.getmany(timeout_ms=20, max_records=_RECORDS):
                yield fetched
            for partition, end in list(behind.items()):
                if await source.position(partition) >= end:
                    del behind[partition]
                    source.pause(partition)


async def read(site: Installation, topic: str, at_least: int) -> float:
    ends = await ends_of(site, topic)
    start, count = time.perf_counter(), 0
    async with consumer(site) as source:
        async for fetched in _fetches(source, ends):
            count += sum(map(len, fetched.values()))
        seconds = time.perf_counter() - start
    if count < at_least:
        raise SystemExit(f"{topic} has {count} records, and needs {at_least}")
    return seconds


async def send_each(sink: AIOKafkaProducer, topic: str, partition: int, records: list) -> None:
    for record in records:
        await sink.send(topic, record.value, record.key, partition)


async def send_batches(sink: AIOKafkaProducer, topic: str, partition: int, records: list) -> None:
    batch = sink.create_batch()
    for record in records:
        while batch.append(timestamp=None, key=record.key, value=record.value) is None:
            await sink.send_batch(batch, topic, partition=partition)
            batch = sink.create_batch()
    await sink.send_batch(batch, topic, partition=partition)


async def copy(site: Installation, lines: list[bytes], send) -> float:
    """Copies the input topics, which hold `lines`, to one topic, in a transaction for each fetch."""
    topic = await make_topic(site, send.__name__)
    ends = await ends_of(site, *site.names.inputs)
    async with consumer(site) as source, producer(site, topic) as sink:
        start = time.perf_counter()
        async for fetched in _fetches(source, ends):
            async with sink.transaction():
                for log, records in fetched.items():
                    await send(sink, topic, log.partition, records)
                offsets = {log: records[-1].offset + 1 for log, records in fetched.items()}
                await sink.send_offsets_to_transaction(offsets, topic)
        seconds = time.perf_counter() - start
    if sorted(await values(site, topic)) != sorted(lines):
        raise SystemExit(f"{topic} is no copy of the input")
    return seconds
