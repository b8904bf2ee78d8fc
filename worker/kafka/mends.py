"""Every use of aiokafka's private API. These are the reason that its version is pinned exactly."""

import asyncio
from typing import Any

import aiokafka.client
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import ProducerClosed
from aiokafka.producer.sender import EndTxnHandler
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord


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


def apply() -> None:
    PartitionRecords._contains_abort_marker = _contains_abort_marker
    EndTxnHandler.do = _end_transaction


def connect_through(opener: Any) -> None:
    """Have every client open its connections with this function, which takes the arguments of `create_conn`."""
    aiokafka.client.create_conn = opener


async def discard(producer: Any) -> None:
    """Stop a producer without sending what it still holds. `stop()` alone would retry that for ever."""
    producer._message_accumulator.fail_all(ProducerClosed())
    try:
        await producer.stop()
    finally:
        if sender := producer._sender.sender_task:
            sender.cancel()
        await producer.client.close()
