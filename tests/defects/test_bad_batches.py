import json

import pytest
from aiokafka import codec
from aiokafka.producer import message_accumulator
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from confluent_kafka import Producer

from contracts import read_output, wire
from tests.defects import segments
from tests.kafka import market
from tests.kafka.installation import comparable, encoded
from tests.kafka.processes import PATIENCE
from worker.kafka import inflate
from worker.kafka.reader import Reader
from worker.kafka.records import Log
from worker.kafka.writer import Writer

SHARE = market.isin(1)
MEGABYTE = 1024 * 1024
HISTORY = [*market.book(SHARE), market.transfer(SHARE), market.close(market.DEADLINE)]


class Latin1:
    """A header name as a careless client would write it."""

    def encode(self, _):
        return "café".encode("latin-1")


def send(site, values, compression):
    config = {"compression.type": compression, "message.max.bytes": 100 * MEGABYTE}
    producer, errors = Producer({"bootstrap.servers": site.connection.bootstrap_servers, **config}), []
    for value in values:
        topic = site.names.topic("delistings")
        producer.produce(topic, value, partition=0, on_delivery=lambda error, _: errors.append(error))
    assert producer.flush(PATIENCE) == 0
    assert not any(errors)


@pytest.mark.parametrize(
    ("name", "encode"),
    [
        *((name, getattr(codec, f"{name}_encode")) for name in segments.CODECS[1:]),
        ("snappy", lambda data: codec.snappy_encode(data, xerial_compatible=False)),
    ],
)
def test_each_codec_decodes_up_to_the_limit_and_no_further(name, encode):
    full = b"12345678" * (inflate.MAX_BATCH_BYTES // 8)
    same = inflate.DECODERS[name](encode(full)) == full
    assert same
    with pytest.raises(ValueError, match="larger than 33554432 bytes"):
        inflate.DECODERS[name](encode(full + b"9"))


async def test_one_fetch_unpacks_a_few_megabytes_however_well_they_compress(site):
    await site.create_topics(1)
    log = Log(site.names.topic("delistings"), 0)
    send(site, [b"0" * MEGABYTE] * 40, "zstd")
    async with Reader.open(site.connection, "test", {log: 0}) as reader:
        chunks = [[record.offset for record in records] async for records in reader.until({log: 40})]
    assert [offset for chunk in chunks for offset in chunk] == list(range(40))
    assert max(map(len, chunks)) <= 3


async def test_a_batch_that_cannot_be_decoded_is_dead_lettered_and_the_next_message_runs(site, monkeypatch):
    await site.create_topics(1)
    send(site, [b"0" * (inflate.MAX_BATCH_BYTES + 1)], "zstd")
    # The broker takes a header name that is not UTF-8, and aiokafka cannot read one.
    # Only the builder in Python can be made to write one.
    monkeypatch.setattr(message_accumulator, "DefaultRecordBatchBuilder", _DefaultRecordBatchBuilderPy)
    async with Writer.open(site.connection, "upstream") as writer:
        writer.add(Log(site.names.topic("delistings"), 0), None, encoded(market.transfer(SHARE)), [(Latin1(), b"")])
        await writer.flush()
    site.start_worker()
    await site.publish(HISTORY)

    outputs = [output for output in await site.outputs() if output["type"] != "rejection"]
    assert comparable(outputs) == comparable(site.without_broker(HISTORY))
    letters = [read_output(record.value) for record in await site.records("dead-letters")]
    huge, header = (json.loads(wire.rejected_input(letter)) for letter in letters)
    assert (huge["offsets"], header["offsets"]) == ([0, 0], [1, 1])
    assert "when decompressed" in huge["cause"]
    assert "utf-8" in header["cause"]


@pytest.mark.slow
async def test_a_batch_damaged_on_disk_is_named_and_never_skipped(site, broker):
    await site.create_topics(1)
    await site.publish(HISTORY)
    (file,) = segments.files(broker, site.names.topic("delistings"))
    at = file.read_bytes().index(b"T1")

    def overwrite(data):
        with file.open("r+b") as segment:
            segment.seek(at)
            segment.write(data)

    overwrite(b"T2")
    worker = site.start_worker()
    cause = worker.until(lambda: worker.logs("interrupted"), "a warning")[0]["cause"]
    assert "Invalid CRC" in cause
    assert site.names.topic("delistings") in cause
    assert worker.metric('exdate_interruptions_total{role="sequencer"}') >= 1

    overwrite(b"T1")
    assert comparable(await site.outputs()) == comparable(site.without_broker(HISTORY))
