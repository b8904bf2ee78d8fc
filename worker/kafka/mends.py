"""Every use of aiokafka's private API. These are the reason that its version is pinned exactly."""

import asyncio
import sys
import time
from collections.abc import Iterator
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import aiokafka.client
import aiokafka.producer.sender
from aiokafka.conn import OAuthAuthenticator
from aiokafka.consumer.fetcher import FetchResult, PartitionRecords
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.errors import ProducerClosed
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.producer.sender import EndTxnHandler
from aiokafka.protocol.group import JoinGroupRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record import default_records
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from contracts.topics import ANY_INPUT
from worker.kafka.inflate import DECODERS
from worker.kafka.records import Headed, Log, Record
from worker.kafka.unreadable import InputBatches
from worker.kafka.whole_batches import Bundle, WholeBatches

# What one call takes from one partition. Uncompressed records reach neither limit.
_TAKE_BYTES = 2 * 1024 * 1024
_TAKE_SECONDS = 0.25
# About the size of a state record's key.
_KEY_BYTES = 64
# The last transaction's markers take a few milliseconds. aiokafka would wait 20 before it asks to begin again.
_MARKER_BACKOFF_SECONDS = 0.003
_NO_HEADERS: list[tuple[str, bytes]] = []
_unmended_unpack = PartitionRecords._unpack_records
_unmended_group_request = GroupCoordinator._send_req
_unmended_oauth_step = OAuthAuthenticator.step
# As a consumer's `value_deserializer`, this gets it each record as it was decoded, with no second object around it.
BARE_RECORDS = object()
# The same, a batch at a time and with no `max_records`. Only for the worker's own batches, which are small.
BARE_BATCHES = object()
_VALUE = attrgetter("value")


def _contains_abort_marker(self: Any, batch: Any) -> bool:
    """The log cleaner leaves empty control batches, on which aiokafka would fail every restore for ever."""
    record = next(batch, None)
    return record is not None and ControlRecord.parse(record.key) == ABORT_MARKER


async def _end_transaction(self: Any, node_id: int) -> bool:
    """Let a transport error end the producer.

    aiokafka would send EndTxn again, and a delayed first copy could then commit half of the next transaction.
    A refusal that the broker did send leaves no copy under way, so that is still retried.
    """
    response = await self._sender.client.send(node_id, self.create_request(), group=self.group)
    backoff = self.handle_response(response)
    if backoff is not None:
        await asyncio.sleep(backoff)
    return backoff is None


def _unpack_records(self: Any) -> Any:
    """Only input may be dead-lettered. A batch of the worker's own that cannot be read stays an error."""
    if self._tp.topic.rpartition(".")[2] in ANY_INPUT:
        self._records = InputBatches(Log(*self._tp), self._records)
    if self._value_deserializer is BARE_BATCHES:
        self._records = WholeBatches(self._records, self.next_fetch_offset)
    if self._value_deserializer in (BARE_RECORDS, BARE_BATCHES):
        self._consumer_record = _bare
    return _unmended_unpack(self)


def _bare(_partition: Any, record: Any) -> Any:
    return record


def _take_records(self: Any, max_records: int | None = None) -> list[Any]:
    """aiokafka limits a fetch by compressed size and by count, so it would unpack gigabytes in one call."""
    if not self.check_assignment(self._topic_partition) or not self.has_more():
        return []
    source = self._partition_records
    records, is_all = _bundles(source) if source._value_deserializer is BARE_BATCHES else _singly(source, max_records)
    self._update_position()
    if is_all:
        self._partition_records = None
    return records


def _singly(source: Iterator[Record], most: int | None) -> tuple[list[Record], bool]:
    records, size, stop_at = [], 0, time.monotonic() + _TAKE_SECONDS
    for record in source:
        records.append(record)
        size += len(record.key or b"") + len(record.value or b"")
        for name, value in record.headers:
            size += 1 + len(name) + len(value or b"")
        if len(records) == most or size > _TAKE_BYTES or time.monotonic() > stop_at:
            return records, False
    return records, True


def _bundles(source: Iterator[Bundle]) -> tuple[list[Record], bool]:
    records, size = list[Record](), 0
    for _, more in source:
        records += more
        size += _KEY_BYTES * len(more) + sum(map(len, filter(None, map(_VALUE, more))))
        if size > _TAKE_BYTES:
            return records, False
    return records, True


def _ask_metadata(self: Any, topics: list[str] | None = None, allow_auto_topic_creation: bool | None = None) -> None:
    """By default a broker may create any topic that aiokafka asks about, with the wrong settings."""
    self._topics, self._allow_auto_topic_creation = topics, bool(allow_auto_topic_creation)


async def _oauth_step(self: Any, payload: bytes | None) -> Any:
    """A broker refuses a token by a challenge, which aiokafka takes for success. RFC 7628 answers with one byte."""
    return (b"\x01", True) if self._token_sent and payload else await _unmended_oauth_step(self, payload)


async def _group_request(self: Any, request: Any) -> Any:
    """aiokafka joins once for each assignor, with one more each time. Only the last, which names all, is sent."""
    if isinstance(request, JoinGroupRequest) and len(request._group_protocols) < len(self._assignors):
        return SimpleNamespace(error_code=0)
    return await _unmended_group_request(self, request)


def apply() -> None:
    # The compiled module where there is one, and otherwise the one in Python.
    batches = sys.modules[default_records.DefaultRecordBatch.__module__]
    for codec, decode in DECODERS.items():
        setattr(batches, f"{codec}_decode", decode)
    FetchResult.getall = _take_records
    PartitionRecords._unpack_records = _unpack_records
    PartitionRecords._contains_abort_marker = _contains_abort_marker
    GroupCoordinator._send_req = _group_request
    EndTxnHandler.do = _end_transaction
    MetadataRequest.__init__ = _ask_metadata
    OAuthAuthenticator.step = _oauth_step
    aiokafka.producer.sender.BACKOFF_OVERRIDE = _MARKER_BACKOFF_SECONDS


class Batch:
    """aiokafka compresses all of a producer's batches or none, and wraps each record in several calls."""

    __slots__ = ("_append", "_time_ms", "builder")

    def __init__(self, size: int, *, is_compressed: bool, in_transaction: bool) -> None:
        codec = default_records.DefaultRecordBatch.CODEC_ZSTD if is_compressed else 0
        self.builder = BatchBuilder(size, codec, is_transactional=in_transaction)
        self._append = self.builder._builder.append
        self._time_ms = time.time_ns() // 1_000_000

    def append(self, key: bytes | None, value: bytes | None, headers: list[tuple[str, bytes]] | None) -> bool:
        """False if it is full."""
        builder = self.builder
        if self._append(builder._relative_offset, self._time_ms, key, value, headers or _NO_HEADERS) is None:
            return False
        builder._relative_offset += 1
        return True

    def extend(self, key: bytes, records: Iterator[Headed]) -> Headed | None:
        """Gives the first record that does not fit, if there is one."""
        append, time_ms, offset = self._append, self._time_ms, self.builder._relative_offset
        try:
            for value, headers in records:
                if append(offset, time_ms, key, value, headers) is None:
                    return value, headers
                offset += 1
            return None
        finally:
            self.builder._relative_offset = offset


def connect_through(opener: Any, servers_in_order: Any) -> None:
    """Have every client use these in place of `create_conn` and `collect_hosts`."""
    aiokafka.client.create_conn = opener
    aiokafka.client.collect_hosts = servers_in_order


def client_of(consumer: Any) -> Any:
    """What holds its connections, and what it knows of the cluster."""
    return consumer._client


def rejoin(consumer: Any) -> None:
    """Have the group share its partitions anew."""
    consumer._coordinator.request_rejoin()


async def discard(producer: Any) -> None:
    """Stop a producer without sending what it still holds. `stop()` alone would retry that for ever."""
    producer._message_accumulator.fail_all(ProducerClosed())
    try:
        await producer.stop()
    finally:
        if sender := producer._sender.sender_task:
            sender.cancel()
        await producer.client.close()
