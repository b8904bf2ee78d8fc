"""The books as the state topic has them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from pydantic_core import to_json

from contracts import journal
from handlers import Engine
from handlers.lifecycle.reasons import Outcome
from worker.audit.topics import Topics
from worker.errors import UserError
from worker.kafka.records import Log, Record
from worker.runtime import checkpoints
from worker.runtime.checkpoints import PartitionCheckpoint

# A flagged exercise's record has one of these. Looking for them spares reading the others, which are most.
_FLAGS = (b'"warnings":[', b'"%b"' % Outcome.INPUT_CORRECTED.code.encode())


def _in_tables(*tables: bytes) -> re.Pattern[bytes]:
    return re.compile(rb'\["\w*+","(?:%b)"' % b"|".join(tables))


# Leaving out positions, prices and series makes a look at the events quick however large the market.
ABOUT_EVENTS = _in_tables(b"header", b"actions", b"open_exercises", b"parked", b"closes", b"policy")
EVENTS_AND_LINKS = re.compile(
    b"|".join((ABOUT_EVENTS.pattern, _in_tables(b"links", b"components", b"watchers").pattern))
)
CASES = _in_tables(b"actions", b"open_exercises", b"exercises")
EVERYTHING = re.compile(b"")
NOTHING = re.compile(b"(?!)")
_EXERCISES = _in_tables(b"exercises")
_KEY = attrgetter("key")


def of_books(*underlyings: str) -> re.Pattern[bytes]:
    return re.compile(b"|".join(re.escape(b"[%b," % to_json(underlying)) for underlying in underlyings))


def matching(records: list[Record], test: Callable[[bytes], object]) -> Iterator[tuple[bytes, bytes | None]]:
    """The key and value of each record whose key passes. With a built-in test the others cost no Python code."""
    keyed = [*filter(_KEY, records)]
    return ((each.key or b"", each.value) for each in compress(keyed, map(test, map(_KEY, keyed))))


def has_flag(exercise: bytes) -> bool:
    return any(flag in exercise for flag in _FLAGS)


async def state_logs(topics: Topics, underlying: str | None) -> Sequence[Log]:
    """All state partitions, or the one that has that underlying."""
    logs = await topics.logs(topics.names.state)
    return [logs[journal.partition_of(underlying, len(logs))]] if underlying else logs


class Lagging(NamedTuple):
    """A book that is set aside, or has yet to catch up."""

    underlying: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return (
            f"{self.underlying} has been set aside since offset {self.offset} of journal partition {self.partition}. "
            "Its input and closes since then are kept, and it has not caught up with them."
        )


def lagging(found: Iterable[PartitionCheckpoint | None]) -> list[Lagging]:
    return sorted(
        Lagging(underlying, journal.partition_of(underlying, checkpoint.partitions), offset)
        for checkpoint in filter(None, found)
        for underlying, offset in checkpoint.lagging.items()
    )


async def last_checkpoint(topics: Topics, log: Log, start: int | None = None) -> PartitionCheckpoint | None:
    """The last one in a state partition, or with `start` the last one from that offset on."""
    latest: dict[bytes, bytes | None] = {}
    async for _, records in topics.read([log], starts=None if start is None else {log: start}):
        latest.update(matching(records, checkpoints.KEY.__eq__))
    value = latest.get(checkpoints.KEY)
    return PartitionCheckpoint.decode(value, len(await topics.logs(topics.names.state))) if value else None


async def restored(
    topics: Topics, log: Log, wanted: re.Pattern[bytes], into: Engine | None = None, *, flagged: bool = False
) -> tuple[Engine, PartitionCheckpoint | None]:
    """An engine with the records of one partition whose keys match, and the checkpoint at which they stand.

    With `flagged`, it also has the settled exercises that `Engine.flagged` lists.
    """
    engine, checkpoint = into or Engine(), None
    # Until Kafka compacts it, the topic has a record of each series for every night. Only the last is decoded.
    latest: dict[bytes, bytes | None] = {}
    partitions = len(await topics.logs(topics.names.state))
    # Asked first, so that a running worker can only have taken the state further.
    journal_log = Log(topics.names.journal, log.partition)
    committed = await topics.cluster.group_offsets(topics.names.workers, [journal_log])
    of_interest = re.compile(b"|".join((wanted.pattern, checkpoints.KEY, *[_EXERCISES.pattern] * flagged)))
    async for _, records in topics.read([log]):
        for key, value in matching(records, of_interest.match):
            if key == checkpoints.KEY:
                checkpoint = PartitionCheckpoint.decode(value, partitions) if value else None
            elif wanted.match(key) or (value and has_flag(value)):
                latest[key] = value
            else:
                latest.pop(key, None)
    for key, value in latest.items():
        engine.restore(key, value)
    position = checkpoint.position if checkpoint else 0
    if position < committed.get(journal_log, 0):
        raise UserError(
            f"The state in {log} is lost or out of date: it stands at {position}, behind what was committed."
        )
    return engine, checkpoint
