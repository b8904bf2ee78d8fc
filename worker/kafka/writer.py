"""Writes records in whole batches, with back-pressure, and commits only what the broker has acknowledged."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import InvalidTransactionTimeout, MessageSizeTooLargeError, RecordListTooLargeError
from aiokafka.partitioner import murmur2

from worker.errors import UserError
from worker.kafka import clients, mends
from worker.kafka.inflate import MAX_BATCH_BYTES
from worker.kafka.records import Headed, Log
from worker.kafka.trouble import BrokerTrouble, TooLarge, deadline
from worker.settings import Connection

_BATCH_BYTES = 256 * 1024
# More than a request's header and a batch's share of it, with the longest names.
_REQUEST_OVERHEAD_BYTES = 1024
# A transaction that follows another closely is told to try again, and the wait then adds to an instruction's latency.
_RETRY_MS = 5


@lru_cache(maxsize=65_536)
def partition_for(key: bytes, partitions: int) -> int:
    """Where Kafka's Java client would put this key."""
    return int(murmur2(key) & 0x7FFFFFFF) % partitions


class _Batch(NamedTuple):
    """A batch with its first record, less the value. A record that is larger than a batch is alone in one."""

    log: Log
    records: mends.Batch
    key: bytes | None
    headers: list[tuple[str, bytes]] | None
    value_bytes: int

    def __str__(self) -> str:
        key = f"key {self.key[:500].decode(errors='replace')}" if self.key else "no key"
        own = "".join(f", id {value.decode()}" for name, value in self.headers or () if name == "ce_id")
        others = self.records.builder.record_count() - 1
        return f"a record of {self.value_bytes:,} bytes ({key}{own})" + f" and {others:,} behind it" * bool(others)


class _Sent(NamedTuple):
    stored: asyncio.Future[Any]
    size: int
    batch: _Batch


class Writer:
    """After any error the writer is spent: leave its context, which discards it."""

    def __init__(self, connection: Connection, name: str, transaction_timeout_ms: int | None) -> None:
        self._timeout = connection.timeout
        self._transactional = transaction_timeout_ms is not None
        self._producer = AIOKafkaProducer(
            **clients.options(connection, name) | {"retry_backoff_ms": _RETRY_MS},
            enable_idempotence=True,
            max_batch_size=_BATCH_BYTES,
            transactional_id=name if self._transactional else None,
            transaction_timeout_ms=transaction_timeout_ms,
        )
        # What others read stays uncompressed, so that no consumer needs a codec.
        self._compressed = {connection.names.journal, connection.names.state, connection.names.moves}
        self._filling: dict[Log, _Batch] = {}
        self._full: deque[_Batch] = deque()
        self._sent: deque[_Sent] = deque()
        self._room = connection.max_request_size
        self._in_transaction = False

    @classmethod
    @asynccontextmanager
    async def open(
        cls, connection: Connection, name: str, *, transaction_timeout_ms: int | None = None
    ) -> AsyncIterator["Writer"]:
        """With a transaction timeout, `name` is the transactional id, and opening fences its earlier holders."""
        writer = cls(connection, name, transaction_timeout_ms)
        try:
            await clients.start(writer._producer, connection, f"starting producer {name}")
            yield writer
        except BrokerTrouble as trouble:
            if isinstance(trouble.__cause__, InvalidTransactionTimeout):
                raise UserError(
                    f"The broker refuses a transaction timeout of {transaction_timeout_ms} ms. "
                    "Keep --transaction-timeout-ms within its transaction.max.timeout.ms."
                ) from trouble
            raise
        finally:
            await clients.close(mends.discard(writer._producer))

    def add(
        self, log: Log, key: bytes | None, value: bytes | None, headers: list[tuple[str, bytes]] | None = None
    ) -> None:
        """Hold a record for `send`. No I/O, so another thread may call it while the owner awaits that thread."""
        batch = self._filling.get(log)
        if batch is not None:
            if batch.records.append(key, value, headers):
                return
            self._full.append(batch)
        # An empty batch takes a record of any size. The broker refuses one that is too large.
        is_own = log.topic in self._compressed
        records = mends.Batch(_BATCH_BYTES, is_compressed=is_own, in_transaction=self._transactional)
        records.append(key, value, headers)
        self._filling[log] = _Batch(log, records, key, headers, len(value or b""))

    def add_all(self, log: Log, key: bytes, records: Iterator[Headed]) -> None:
        """As `add` for each."""
        while left := batch.records.extend(key, records) if (batch := self._filling.get(log)) else next(records, None):
            self.add(log, key, *left)

    @property
    def should_send(self) -> bool:
        return bool(self._full)

    async def send(self) -> None:
        """Send the full batches. It waits while a log has one queued already, which bounds memory."""
        if self._transactional and not self._in_transaction:
            async with self._deadline("sending"):
                await self._producer.begin_transaction()
            self._in_transaction = True
        # Each has a deadline of its own, since a whole close may be waiting.
        while self._full:
            async with self._deadline("sending"):
                await self._send_batch(self._full.popleft())
        async with self._deadline("sending"):
            while self._sent and self._sent[0].stored.done():
                await self._oldest_acknowledged()

    async def _send_batch(self, batch: _Batch) -> None:
        log, builder = batch.log, batch.records.builder
        size = builder.size() + _REQUEST_OVERHEAD_BYTES
        # Compressed, the broker might take it, and no restore could then get past it.
        if size > MAX_BATCH_BYTES:
            raise TooLarge(f"{log} cannot take {batch}: exdate reads at most {MAX_BATCH_BYTES:,} bytes")
        # aiokafka puts all that waits for one broker into one request, whatever its size.
        while self._room and self._sent and size + sum(each.size for each in self._sent) > self._room:
            await self._oldest_acknowledged()
        stored = await self._producer.send_batch(builder, log.topic, partition=log.partition)
        self._sent.append(_Sent(stored, size, batch))

    async def flush(self) -> None:
        """Send everything, and wait until the broker has acknowledged it."""
        await self._send_all()
        await self._acknowledged()

    async def commit(self, group: str, offsets: Mapping[Log, int]) -> None:
        """Commit all that was added. The offsets go with it for lag tools; nothing resumes from them."""
        await self._send_all()
        if offsets:
            async with self._deadline("adding offsets to the transaction"):
                await self._producer.send_offsets_to_transaction(
                    {TopicPartition(*log): offset for log, offset in offsets.items()}, group
                )
        # aiokafka would commit a transaction in which a send has failed.
        await self._acknowledged()
        async with self._deadline("committing"):
            await self._producer.commit_transaction()
        self._in_transaction = False

    async def _send_all(self) -> None:
        self._full.extend(self._filling.values())
        self._filling.clear()
        await self.send()

    async def _acknowledged(self) -> None:
        async with self._deadline("sending"):
            while self._sent:
                await self._oldest_acknowledged()

    async def _oldest_acknowledged(self) -> None:
        """A batch that failed stays in the queue, where `_deadline` looks for it."""
        await self._sent[0].stored
        self._sent.popleft()

    @asynccontextmanager
    async def _deadline(self, doing: str) -> AsyncIterator[None]:
        """Names a record that the broker refused for its size, also when a later call is the first to fail."""
        try:
            async with deadline(self._timeout, doing):
                yield
        except BrokerTrouble as trouble:
            for stored, _, batch in self._sent:
                error = stored.exception() if stored.done() and not stored.cancelled() else None
                if isinstance(error, MessageSizeTooLargeError | RecordListTooLargeError):
                    raise TooLarge(
                        f"{batch.log} refuses {batch} as too large ({type(error).__name__}). "
                        "Raise the topic's max.message.bytes"
                    ) from trouble
            raise
