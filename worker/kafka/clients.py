"""What all of aiokafka's clients share: their options, their start and their end."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from aiokafka.errors import KafkaConnectionError

from worker.kafka.trouble import BrokerTrouble, deadline
from worker.settings import Connection

RETRY_SECONDS = 0.05
_CLOSE_SECONDS = 2


def options(connection: Connection, client_id: str) -> dict[str, Any]:
    return {
        "bootstrap_servers": connection.bootstrap_servers,
        "client_id": client_id,
        "request_timeout_ms": connection.broker_timeout_ms,
        "retry_backoff_ms": int(RETRY_SECONDS * 1000),
    }


async def start(client: Any, connection: Connection, doing: str, seconds: float | None = None) -> None:
    async with deadline(seconds or connection.timeout, doing):
        try:
            await client.start()
        except KafkaConnectionError as error:
            raise BrokerTrouble(f"no Kafka broker answers at {connection.bootstrap_servers}") from error


async def close(closing: Coroutine[Any, Any, None]) -> None:
    """Give a client a moment to close. With the broker down it may never finish, and its errors change nothing."""
    task = asyncio.create_task(closing)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    timer = asyncio.get_running_loop().call_later(_CLOSE_SECONDS, task.cancel)
    await asyncio.wait([task], timeout=_CLOSE_SECONDS)
    if task.done():
        timer.cancel()
