"""Follows an installation's state and output topics, and knows how far behind it is."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import partial

import structlog

from contracts import ActionStatus, NewerFormat, envelopes
from handlers import Engine
from worker import publisher
from worker.audit import histories, stored, trail
from worker.audit.archive import Archive
from worker.audit.topics import Topics
from worker.audit.trail import Subject, Trail
from worker.console.store import Store
from worker.errors import UserError
from worker.kafka.cluster import Cluster
from worker.kafka.reader import Reader
from worker.kafka.records import Log, Record, logs_of
from worker.kafka.trouble import BrokerTrouble, OutOfRange
from worker.partitions import set_aside
from worker.runtime import checkpoints, layout
from worker.runtime.checkpoints import PartitionCheckpoint
from worker.sequencing.timer import AMSTERDAM
from worker.settings import Connection

_LOOK_SECONDS = 1.0
# Shorter delays are the usual ones of a transaction.
_PATIENCE_SECONDS = 5.0
# Between two pieces of this many records, a page can be served.
_PIECE = 1000
_DAY_SECONDS = 86_400
_FRIDAY = 4
# Until this hour, the night desk is still working on the day before.
_NIGHT_ENDS = timedelta(hours=7)


class Follower:
    def __init__(self, connection: Connection, archive: Archive | None = None) -> None:
        self.name = connection.topic_prefix
        self._connection, self._names, self._archive = connection, connection.names, archive
        self._failure: str | None = None
        self._heard_at: float | None = None
        self._unprocessed = 0
        self._idle_at = self._forgot_at = time.monotonic()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.store = Store()
        self._positions: dict[Log, int] = {}
        self._unfinished: defaultdict[int, list[tuple[bytes, bytes | None]]] = defaultdict(list)
        self._checkpoints: dict[int, PartitionCheckpoint] = {}
        self._behind = 0
        self._current_at: float | None = None

    async def run(self) -> None:
        while True:
            try:
                async with Cluster.open(self._connection) as cluster:
                    await self._follow(cluster)
            except OutOfRange:
                self.store.close()
                self._start_afresh()
            except (BrokerTrouble, UserError, NewerFormat) as error:
                if self._failure != str(error):
                    structlog.get_logger().warning("console_interrupted", cause=str(error))
                self._failure = str(error)
            await asyncio.sleep(_LOOK_SECONDS)

    async def _follow(self, cluster: Cluster) -> None:
        counts = await layout.existing(cluster, (self._names.state, *self._names.outputs))
        logs = logs_of(counts)
        self._positions = await cluster.starts(logs) | self._positions
        async with Reader.open(self._connection, f"{self.name}.console", self._positions, is_bare=True) as reader:
            while counts == await cluster.partition_counts(counts):
                asked_at, ends = time.monotonic(), await cluster.ends(logs)
                await self._look_at_worker(cluster)
                self._failure, self._heard_at = None, time.monotonic()
                while time.monotonic() < self._heard_at + _LOOK_SECONDS:
                    for log, records in (await reader.fetch(_LOOK_SECONDS / 10)).items():
                        await self._take(log, records, counts[self._names.state])
                    self._positions = dict(reader.positions)
                    self._behind = _distance(self._positions, ends)
                    if not self._behind:
                        self._current_at = asked_at
                self._forget()

    async def _look_at_worker(self, cluster: Cluster) -> None:
        names, self._unprocessed = self._names, 0
        for group, topics in ((names.sequencer, names.inputs), (names.workers, (names.journal,))):
            ends = await cluster.ends(logs_of(await layout.existing(cluster, topics)))
            self._unprocessed += _distance(await cluster.group_offsets(group, ends), ends)
        if not self._unprocessed:
            self._idle_at = time.monotonic()

    async def _take(self, log: Log, records: list[Record], partitions: int) -> None:
        if log.topic != self._names.state:
            for start in range(0, len(records), _PIECE):
                piece = records[start : start + _PIECE]
                self.store.take_outputs((envelopes.unframed(each.value or b""), each.timestamp) for each in piece)
                await asyncio.sleep(0)
            return
        # A checkpoint ends each transaction. Half of one would be a book that never was.
        for record in records:
            if record.key == checkpoints.KEY and record.value:
                self._checkpoints[log.partition] = PartitionCheckpoint.decode(record.value, partitions)
                self.store.take_state(log.partition, self._unfinished.pop(log.partition, ()))
                await asyncio.sleep(0)
            elif record.key and record.key != checkpoints.KEY and not record.key.startswith(set_aside.KEY_PREFIX):
                self._unfinished[log.partition].append((record.key, record.value))

    def _forget(self) -> None:
        if time.monotonic() - self._forgot_at > _DAY_SECONDS and self.store.events:
            days = max(engine.policy.retention_days for engine in self.store.events.values())
            self.store.forget_outputs(int(time.time() - days * _DAY_SECONDS) * 1000)
            self._forgot_at = time.monotonic()

    def trouble(self) -> str | None:
        now = time.monotonic()
        if self._failure or (self._heard_at and now - self._heard_at > _PATIENCE_SECONDS and not self._behind):
            since = f" It last answered {now - self._heard_at:.0f} s ago." if self._heard_at else ""
            return f"The console has lost the broker, and may be out of date.{since} {self._failure or ''}".strip()
        if self._heard_at is None:
            return "The console is connecting to the broker."
        if self._current_at is None or now - self._current_at > _PATIENCE_SECONDS:
            return f"The console is behind, with about {self._behind:,} records still to read."
        return None

    def remark(self) -> str | None:
        remarks = [*map(str, stored.lagging(self._checkpoints.values()))]
        if self._unprocessed and time.monotonic() - self._idle_at > _PATIENCE_SECONDS:
            remarks.append(f"The worker is behind, with about {self._unprocessed:,} records still to process.")
        return " ".join(remarks) or None

    def today(self) -> date:
        day = (datetime.now(AMSTERDAM) - _NIGHT_ENDS).date()
        return day - timedelta(max(0, day.weekday() - _FRIDAY))

    def since_ms(self, status: ActionStatus) -> int | None:
        """The time of the input that first stopped it, if a checkpoint has that; or else of its last status."""
        for checkpoint in self._checkpoints.values():
            waiting = checkpoint.waits.get(status.status)
            if waiting and (found := waiting.oldest.get(f"{status.underlying} {status.action_id}")):
                return found
        published = self.store.output(status.id)
        return published.time_ms if published else None

    async def send(self, approval: bytes) -> None:
        async with Cluster.open(self._connection) as cluster:
            await publisher.publish(self._connection, cluster, [approval], 0)

    async def trail(self, subject: Subject) -> Trail:
        async with Cluster.open(self._connection) as cluster:
            history = histories.of_journal(Topics(self._connection, cluster, self._archive))
            return await trail.follow(history, partial(Engine, stored=True, part=True), subject)


def _distance(positions: Mapping[Log, int], ends: Mapping[Log, int]) -> int:
    return sum(max(0, end - positions.get(log, 0)) for log, end in ends.items())
