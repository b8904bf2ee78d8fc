"""The boundary at which aiokafka's errors and silences become one error of ours."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.errors import IllegalOperation, InvalidProducerEpoch, KafkaError, ProducerFenced

from worker.errors import UserError
from worker.kafka.denials import raise_if_denied
from worker.kafka.records import Log


class BrokerTrouble(Exception):
    """A call failed or missed its deadline, so its outcome is unknown."""


class Fenced(BrokerTrouble):
    """The producer was shut out: another holder has taken over, or its transaction timed out."""


class TooLarge(BrokerTrouble):
    """A record was refused for its size. The text names it and its topic."""


class OutOfRange(BrokerTrouble):
    """The broker does not have the offset that was asked for."""

    def __init__(self, log: Log, offset: int) -> None:
        super().__init__(f"{log} has no offset {offset}")
        self.log = log
        self.offset = offset


@asynccontextmanager
async def deadline(seconds: float, doing: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError as error:
        raise BrokerTrouble(f"{doing}: no answer in {seconds:g} s") from error
    except asyncio.CancelledError as error:
        # A closing connection cancels its futures, which must not pass for a request to stop.
        task = asyncio.current_task()
        if task is None or task.cancelling():
            raise
        raise BrokerTrouble(f"{doing}: the connection was closed") from error
    except (BrokerTrouble, UserError):
        raise
    except IllegalOperation as error:
        # aiokafka's own words, "not in transaction", would send an operator looking for a bug.
        raise Fenced(f"{doing}: the producer has failed, as it does when another worker takes over") from error
    # Not only KafkaError: a producer that has already failed also raises AssertionError.
    except Exception as error:
        raise_if_denied(error, doing)
        cause = error.__cause__ or error
        fenced = any(isinstance(each, ProducerFenced | InvalidProducerEpoch) for each in (error, cause))
        raise (Fenced if fenced else BrokerTrouble)(f"{doing}: {str(cause) or type(cause).__name__}") from error


def is_client_noise(error: BaseException | None) -> bool:
    """A failed client repeats its error on futures that nobody awaits. Its owner has reported it once."""
    return isinstance(error, KafkaError)
