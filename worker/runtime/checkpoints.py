"""How far the sequencer and each partition have come, stored in the transaction that holds their work."""

import json
from datetime import date
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from contracts import NewerFormat
from contracts.letters import Mover
from worker.errors import UserError
from worker.kafka.records import Log
from worker.kafka.trouble import OutOfRange

FORMAT = 3
# The keys of the books' records are JSON arrays, so none can equal this one.
KEY = b"checkpoint"


class Refusal(UserError):
    """Going on could lose an instruction or publish one twice, and no retry can mend that."""


class Checkpoint(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: int = FORMAT
    partitions: int

    def encode(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def decode(cls, value: bytes, partitions: int) -> Self:
        version = json.loads(value)["format"]
        if version > FORMAT:
            raise NewerFormat(f"a checkpoint has format {version}, and this release reads up to {FORMAT}")
        checkpoint = cls.model_validate_json(value)
        require_same_partitions(checkpoint.partitions, partitions)
        return checkpoint


class Waiting(BaseModel):
    """The journal times at which actions took one status."""

    oldest: dict[str, int] = {}
    others_ms: int | None = None


class SnapshotRef(BaseModel):
    """Which release took a snapshot, and where the journal has it."""

    release: str
    stored_from: int | None = None
    """It is the first from this offset on. None for the partition's first holder, who had no state to copy."""
    digest: str = ""
    set_aside: list[str] = []
    """The books that are set aside from this snapshot to the next."""
    caught_up: int = 0
    """How many entries of backlogs have been applied since."""


class PartitionCheckpoint(Checkpoint):
    position: int
    waits: dict[str, Waiting] = {}
    """By status. Only metrics depend on it."""
    snapshot: SnapshotRef | None = None
    """The latest. Formats 1 and 2 have none."""
    lagging: dict[str, int] = {}
    """The books that are set aside or have yet to catch up, each with the journal offset at which it was set aside."""
    upgraded_at: int = Field(default=0, exclude=True)
    """Format 2 wrote it, and nothing reads it."""


class MovesCheckpoint(BaseModel):
    """Where the exchange of letters stands: see `worker.moves`."""

    movers: list[Mover] = []
    position: int = 0
    to_ask: list[int] = []
    asked: list[int] = []
    fed: str | None = None


class SequencerCheckpoint(Checkpoint):
    positions: list[tuple[str, int, int]]
    """Topic, partition and next offset."""
    policy_digest: str
    closed: date | None
    """The last day closed for all markets, by upstream or by the timer."""
    latest_ms: int | None = None
    """The latest broker time of any input read."""
    moves: MovesCheckpoint = MovesCheckpoint()
    commits: int = 0

    @property
    def next_offsets(self) -> dict[Log, int]:
        return {Log(topic, partition): offset for topic, partition, offset in self.positions}


def require_same_partitions(before: int, now: int) -> None:
    if before != now:
        raise Refusal(
            f"The journal had {before} partitions and now has {now}. "
            "Underlyings would move away from their stored books, so the worker will not run."
        )


def lost_state(topic: str, evidence: str) -> Refusal:
    return Refusal(
        f"The state in {topic} is lost: it has no checkpoint, yet {evidence}. "
        "Starting afresh would publish instructions twice, so the worker will not run."
    )


def lost_input(gap: OutOfRange) -> Refusal:
    return Refusal(
        f"Input is lost: {gap.log} is due to be read from offset {gap.offset}, which the broker does not have. "
        "Retention has deleted unread messages, or the topic was recreated. The worker will not skip them."
    )


def stale_state(log: Log, evidence: str) -> Refusal:
    return Refusal(
        f"The state in {log} is out of date: {evidence}. "
        "Going on from an older copy would publish instructions twice, so the worker will not run."
    )


def recreated_input(log: Log, position: int) -> Refusal:
    return Refusal(
        f"Input is lost: {log} was read to offset {position}, but now holds newer messages below it. "
        "The topic was recreated. The worker will not skip them."
    )
