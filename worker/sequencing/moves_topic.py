"""The `moves` topic, on which partitions hand the sequencer their letters and answers."""

from collections.abc import Iterator

from pydantic import BaseModel

from contracts.journal import Entry
from contracts.letters import Mover, Piece, pieces
from handlers import Engine
from worker.kafka.reader import Reader
from worker.kafka.records import Log
from worker.runtime.context import Context
from worker.runtime.task import Task
from worker.sequencing.moves import Moves

_PIECE, _ANSWER = b"piece", b"answer"
_WAIT = 0.5
_PATIENCE = 60


class _Answer(BaseModel):
    partition: int
    movers: list[Mover]


def letters(engine: Engine) -> Iterator[tuple[bytes, bytes]]:
    return ((_PIECE, piece.encode()) for letter in engine.take_letters() for piece in pieces(letter))


def answer(engine: Engine, partition: int, question: Entry) -> Iterator[tuple[bytes, bytes]]:
    yield _ANSWER, _Answer(partition=partition, movers=engine.movers()).model_dump_json().encode()


async def collect(context: Context, task: Task, moves: Moves) -> list[Piece] | None:
    """Reads until every partition that was asked has answered. None if the worker stops first."""
    connection = context.settings.connection
    log, found, silences = Log(connection.names.moves, 0), [], 0
    async with Reader.open(connection, connection.names.sequencer, {log: moves.position}) as reader:
        while not task.stopping:
            task.beat()
            for record in (await reader.fetch(_WAIT)).get(log, []):
                if record.key == _PIECE:
                    found.append(Piece.decode(record.value or b""))
                    continue
                said = _Answer.model_validate_json(record.value or b"")
                moves.answered(said.partition, said.movers)
                if not moves.asked:
                    moves.position = record.offset + 1
                    # By sender, as one engine with all the books delivers them.
                    return sorted(found, key=lambda piece: piece.sender)
            silences += 1
            if silences % (_PATIENCE / _WAIT) == 0:
                task.log.warning("waiting_for_partitions", partitions=sorted(moves.asked))
    return None
