"""Notices state that was lost or put back from an older copy, whatever the group's offsets say.

Offsets expire or are reset, and outputs are deleted in time. So each transaction leaves a witness in a topic that keeps
it: a partition its position in `sequencer-state`, and the sequencer its count of commits on each journal entry.
"""

from pydantic import BaseModel

from contracts import journal
from worker.kafka.records import Log, logs_of
from worker.kafka.trouble import BrokerTrouble
from worker.kafka.writer import Writer
from worker.runtime import checkpoints, handover
from worker.runtime.checkpoints import SequencerCheckpoint
from worker.runtime.context import Context

_COMMIT = "commit"


class _Mark(BaseModel):
    position: int = 0
    """The first release marked only that a partition had started."""


def _key(number: int) -> bytes:
    return f"started-{number}".encode()


def mark(context: Context, writer: Writer, number: int, position: int) -> None:
    marks = Log(context.settings.connection.names.sequencer_state, 0)
    writer.add(marks, _key(number), _Mark(position=position).model_dump_json().encode())


def journal_headers(commit: int) -> list[tuple[str, bytes]]:
    return [(_COMMIT, str(commit).encode())]


async def check_partition(context: Context, number: int, checkpoint: bytes | None, position: int) -> None:
    names = context.settings.connection.names
    state, marks = Log(names.state, number), Log(names.sequencer_state, 0)
    # The journal first: an entry is committed with a sequencer's checkpoint, which the later reading must then find.
    journalled = await _last_commit(context)
    async with handover.stored(context, marks) as chunks:
        latest = {record.key: record.value async for records in chunks for record in records}
    marked, sequencer = latest.get(_key(number)), latest.get(checkpoints.KEY)
    if checkpoint is None and marked:
        await handover.refuse_lost_state(context, state, f"{marks.topic} says that the partition has done work")
    if checkpoint and marked:
        source, reached = Log(names.journal, number), _Mark.model_validate_json(marked).position
        await handover.refuse_if_behind(context, state, checkpoint, {source: position}, {source: reached})
    # The marks count only if their own topic is whole.
    if journalled is not None and sequencer is None:
        if checkpoint is None:
            evidence = f"{names.journal} has entries, and {marks.topic} is lost too"
            await handover.refuse_lost_state(context, state, evidence)
        raise checkpoints.lost_state(str(marks), f"{names.journal} has entries")
    if journalled and sequencer:
        _require_commit(marks, SequencerCheckpoint.decode(sequencer, context.partitions).commits, journalled)


async def check_sequencer(context: Context, checkpoint: bytes | None) -> None:
    names = context.settings.connection.names
    state = Log(names.sequencer_state, 0)
    if (journalled := await _last_commit(context)) is None:
        return
    if checkpoint is None:
        await handover.refuse_lost_state(context, state, f"{names.journal} has entries")
    commits = SequencerCheckpoint.decode(checkpoint, context.partitions).commits
    if commits < journalled and await handover.last_checkpoint(context, state) != checkpoint:
        raise BrokerTrouble("another worker has taken over")
    _require_commit(state, commits, journalled)


def _require_commit(log: Log, commits: int, journalled: int) -> None:
    if commits < journalled:
        raise checkpoints.stale_state(log, f"it ends at commit {commits}, yet the journal has commit {journalled}")


async def _last_commit(context: Context) -> int | None:
    """None if the sequencer has journalled nothing, and 0 if only the first release has written it."""
    logs = logs_of({context.settings.connection.names.journal: context.partitions})
    records = await handover.last_records(context, logs, journal.SNAPSHOT_KEY)
    return max((int(dict(record.headers).get(_COMMIT) or 0) for record in records), default=None)
