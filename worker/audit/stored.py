"""The books as the state topic has them."""

import re
from collections.abc import Callable, Sequence

from contracts import journal
from handlers import Engine
from handlers.lifecycle.reasons import Outcome
from worker.audit.topics import Topics
from worker.errors import UserError
from worker.kafka.records import Log
from worker.runtime import checkpoints
from worker.runtime.checkpoints import PartitionCheckpoint

# A flagged exercise's record has one of these. Looking for them spares reading the others, which are most.
_FLAGS = (b'"warnings":[', b'"%b"' % Outcome.INPUT_CORRECTED.code.encode())


def _in_tables(*tables: bytes) -> Callable[[bytes], object]:
    """A test of a key, in one call, since it is asked of every record."""
    return re.compile(rb'\["\w*","(?:%b)"' % b"|".join(tables)).match


# Leaving out positions, prices and series makes a look at the events quick however large the market.
is_about_events = _in_tables(b"header", b"actions", b"open_exercises", b"parked", b"closes", b"policy")
_is_exercise = _in_tables(b"exercises")


def has_flag(exercise: bytes) -> bool:
    return any(flag in exercise for flag in _FLAGS)


async def state_logs(topics: Topics, underlying: str | None) -> Sequence[Log]:
    """All state partitions, or the one that has that underlying."""
    logs = await topics.logs(topics.names.state)
    return [logs[journal.partition_of(underlying, len(logs))]] if underlying else logs


async def restored(
    topics: Topics, log: Log, wanted: Callable[[bytes], object], into: Engine | None = None, *, flagged: bool = False
) -> tuple[Engine, PartitionCheckpoint | None]:
    """An engine with the wanted records of one partition, and the checkpoint at which they stand.

    With `flagged`, it also has the settled exercises that `Engine.flagged` lists.
    """
    engine, checkpoint = into or Engine(), None
    # Until Kafka compacts it, the topic has a record of each series for every night. Only the last is decoded.
    latest: dict[bytes, bytes | None] = {}
    partitions = len(await topics.logs(topics.names.state))
    # Asked first, so that a running worker can only have taken the state further.
    journal_log = Log(topics.names.journal, log.partition)
    committed = await topics.cluster.group_offsets(topics.names.workers, [journal_log])
    async for _, records in topics.read([log]):
        for record in records:
            key = record.key
            if key == checkpoints.KEY:
                checkpoint = PartitionCheckpoint.decode(record.value, partitions) if record.value else None
            elif key and wanted(key):
                latest[key] = record.value
            elif flagged and key and _is_exercise(key):
                if record.value and has_flag(record.value):
                    latest[key] = record.value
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
