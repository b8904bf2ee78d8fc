"""The `moves` topic, on which partitions hand the sequencer their letters and answers.

An answer has the rows of movers that changed since the partition's last answer, in as many records as they need. The
sequencer reads every answer, and commits its place on the topic with the rows. A task's first answer has all rows.

Releases up to 0.2.0 list all movers in one record. That form is still read, and is given to a sequencer that does not
ask for changes. If it would not fit a record, such a sequencer gets rows, which it cannot read, and so it stops.
"""

import time
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from pydantic import BaseModel

from contracts.journal import Entry
from contracts.letters import Mover, Piece, pieces
from handlers import Engine
from worker.kafka.reader import MARKER_WAIT, Reader
from worker.kafka.records import Log
from worker.runtime.context import Context
from worker.runtime.task import Task
from worker.sequencing.movers import Row, rows_of
from worker.sequencing.moves import Moves

# The body of a question. Earlier releases send none, and ignore it.
FOR_CHANGES = b"changes"

_PIECE, _ANSWER, _CHANGES, _REQUEST = b"piece", b"answer", b"changes", b"request"
_ANSWER_BYTES = 900_000
_ROWS_PER_RECORD = 2000
_WAIT = 0.5
_PATIENCE = 60
_LOOK_INTERVAL = 2.0

# A task drops its engine when a transaction fails, and with it an answer that may not have been committed.
_last_answers: WeakKeyDictionary[Engine, dict[str, Mover]] = WeakKeyDictionary()


class _Answer(BaseModel):
    partition: int
    movers: list[Mover]


class _Changes(BaseModel):
    partition: int
    starts_afresh: bool
    """The partition's earlier rows no longer count."""
    is_last: bool
    added: list[Row]
    removed: list[Row]


def letters(engine: Engine) -> Iterator[tuple[bytes, bytes]]:
    return ((_PIECE, piece.encode()) for letter in engine.take_letters() for piece in pieces(letter))


def request(partition: int) -> tuple[bytes, bytes]:
    """Asks for a question, after work that no new entry caused: a book's catch-up."""
    return _REQUEST, b"%d" % partition


def answer(engine: Engine, partition: int, question: Entry) -> Iterator[tuple[bytes, bytes]]:
    """The records that answer a question, each as its key and value."""
    movers, before = engine.movers(), _last_answers.pop(engine, None)
    now = {mover.underlying: mover for mover in movers}
    if question.body == FOR_CHANGES:
        _last_answers[engine] = now
        return _changes(partition, before, now)
    whole = _Answer(partition=partition, movers=movers).model_dump_json().encode()
    return iter([(_ANSWER, whole)]) if len(whole) <= _ANSWER_BYTES else _changes(partition, None, now)


def _changes(partition: int, before: dict[str, Mover] | None, now: dict[str, Mover]) -> Iterator[tuple[bytes, bytes]]:
    old, new = _rows_unlike(before or {}, now), _rows_unlike(now, before or {})
    changed = sorted(old ^ new)
    for start in range(0, len(changed) or 1, _ROWS_PER_RECORD):
        rows = changed[start : start + _ROWS_PER_RECORD]
        changes = _Changes(
            partition=partition,
            starts_afresh=before is None and start == 0,
            is_last=start + len(rows) == len(changed),
            added=[row for row in rows if row in new],
            removed=[row for row in rows if row in old],
        )
        yield _CHANGES, changes.model_dump_json().encode()


def _rows_unlike(movers: dict[str, Mover], others: dict[str, Mover]) -> set[Row]:
    return {row for underlying, mover in movers.items() if mover != others.get(underlying) for row in rows_of(mover)}


def take_answer(moves: Moves, key: bytes | None, value: bytes) -> None:
    """Applies one record of an answer."""
    if key == _ANSWER:
        whole = _Answer.model_validate_json(value)
        moves.answered(whole.partition, whole.movers)
        return
    changes = _Changes.model_validate_json(value)
    if changes.starts_afresh:
        moves.movers.clear(changes.partition)
    moves.movers.remove(changes.removed)
    moves.movers.add(changes.added)
    if changes.is_last:
        moves.asked.discard(changes.partition)


class Requests:
    """Looks for requests while no exchange is under way. During one, `collect` meets them.

    Both leave the position past the last transaction marker. Before it, retention would later look like lost letters.
    """

    def __init__(self, context: Context, moves: Moves) -> None:
        self._context = context
        self._moves = moves
        self._seen_to = 0
        self._looked_at = time.monotonic()

    async def look(self) -> None:
        connection, moves = self._context.settings.connection, self._moves
        if not moves.is_settled or time.monotonic() - self._looked_at < _LOOK_INTERVAL:
            return
        log, start = Log(connection.names.moves, 0), max(self._seen_to, moves.position)
        if start < (end := (await self._context.cluster.ends([log]))[log]):
            async with Reader.open(connection, connection.names.sequencer, {log: start}) as reader:
                # Input waits meanwhile. What an open transaction hides is seen at a later look.
                give_up, is_all_read = time.monotonic() + _LOOK_INTERVAL, start == moves.position
                while reader.positions[log] < end and time.monotonic() < give_up:
                    records = (await reader.fetch(MARKER_WAIT)).get(log, [])
                    moves.to_ask.update(int(record.value or b"") for record in records if record.key == _REQUEST)
                    is_all_read = is_all_read and not records
                self._seen_to = reader.positions[log]
                if is_all_read:
                    moves.position = self._seen_to
        self._looked_at = time.monotonic()


async def pass_deleted_markers(context: Context, moves: Moves) -> None:
    """For a checkpoint of format 1 or 2, whose position is before a marker. If settled, it had read all else."""
    log = Log(context.settings.connection.names.moves, 0)
    if moves.is_settled:
        moves.position = max(moves.position, (await context.cluster.starts([log]))[log])


async def collect(context: Context, task: Task, moves: Moves) -> list[Piece] | None:
    """Reads until every partition that was asked has answered. None if the worker stops first."""
    connection = context.settings.connection
    log, found, silences = Log(connection.names.moves, 0), [], 0
    async with Reader.open(connection, connection.names.sequencer, {log: moves.position}) as reader:
        while not task.stopping:
            task.beat()
            records = (await reader.fetch(_WAIT)).get(log, [])
            for record in records:
                if record.key == _PIECE:
                    found.append(Piece.decode(record.value or b""))
                    continue
                if record.key == _REQUEST:
                    moves.to_ask.add(int(record.value or b""))
                    continue
                take_answer(moves, record.key, record.value or b"")
                if not moves.asked:
                    moves.position = reader.positions[log] if record is records[-1] else record.offset + 1
                    # By sender, as one engine with all the books delivers them.
                    return sorted(found, key=lambda piece: piece.sender)
            silences += 1
            if silences % (_PATIENCE / _WAIT) == 0:
                task.log.warning("waiting_for_partitions", partitions=sorted(moves.asked))
    return None
