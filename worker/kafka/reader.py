"""Reads committed records from offsets that the caller names. It never chooses an offset itself."""

import time
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from worker.kafka import clients, mends
from worker.kafka.records import Log, Record
from worker.kafka.trouble import BrokerTrouble, OutOfRange, deadline
from worker.settings import Connection

# A fetch of nothing but transaction markers moves the position without ending the wait.
MARKER_WAIT = 0.02
_MAX_RECORDS = 10_000


class Reader:
    def __init__(self, connection: Connection, name: str, logs: Collection[Log], is_bare: bool) -> None:
        in_batches = is_bare and {log.topic for log in logs} == {connection.names.state}
        self._most = None if in_batches else _MAX_RECORDS
        self._timeout = connection.timeout
        self._consumer = AIOKafkaConsumer(
            **clients.options(connection, name),
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            value_deserializer=mends.BARE_BATCHES if in_batches else mends.BARE_RECORDS if is_bare else None,
            # While a fetch waits on quiet partitions, a busy one on that broker cannot be fetched.
            fetch_max_wait_ms=min(500 if len(logs) == 1 else 25, connection.broker_timeout_ms // 2),
        )
        self._partitions: dict[Log, TopicPartition] = {}
        self._last_answer: list[int | None] = []
        self._heard_at = time.monotonic()
        self.positions: dict[Log, int] = {}
        """The next offset of each log: past all that `fetch` has returned, and past markers and aborted records."""

    @classmethod
    @asynccontextmanager
    async def open(
        cls, connection: Connection, name: str, positions: Mapping[Log, int], *, is_bare: bool = False
    ) -> AsyncIterator["Reader"]:
        """Bare records come sooner, and do not say which topic and partition they are from."""
        reader = cls(connection, name, positions, is_bare)
        try:
            await clients.start(reader._consumer, connection, "connecting a reader")
            reader.add(positions)
            yield reader
        finally:
            await clients.close(reader._consumer.stop())

    def add(self, positions: Mapping[Log, int]) -> None:
        self.positions.update(positions)
        self._partitions = {log: TopicPartition(*log) for log in self.positions}
        self._consumer.assign(list(self._partitions.values()))
        for log, offset in self.positions.items():
            self._consumer.seek(self._partitions[log], offset)

    async def fetch(self, wait: float, only: Collection[Log] = ()) -> dict[Log, list[Record]]:
        """Return as soon as there are records, or after `wait` seconds with none."""
        async with deadline(wait + self._timeout, "fetching"):
            try:
                fetched = await self._consumer.getmany(
                    *(self._partitions[log] for log in only), timeout_ms=wait * 1000, max_records=self._most
                )
            except OffsetOutOfRangeError as error:
                ((partition, offset),) = error.args[0].items()
                raise OutOfRange(Log(*partition), offset) from error
            for log, partition in self._partitions.items():
                self.positions[log] = await self._consumer.position(partition)
        self._check_heard(bool(fetched))
        return {Log(*partition): records for partition, records in fetched.items()}

    def _check_heard(self, got_records: bool) -> None:
        """aiokafka shows a dead broker, and the death of its own fetch task, as a quiet topic."""
        answer = [self._consumer.last_poll_timestamp(partition) for partition in self._partitions.values()]
        if got_records or answer != self._last_answer:
            self._last_answer, self._heard_at = answer, time.monotonic()
        elif time.monotonic() - self._heard_at > self._timeout:
            raise BrokerTrouble(f"fetching: no answer in {self._timeout:g} s")

    async def until(self, ends: Mapping[Log, int]) -> AsyncIterator[list[Record]]:
        """Read up to these offsets. It goes by position, since markers and compaction leave gaps in the records."""
        moved_at = time.monotonic()
        while behind := [log for log, end in ends.items() if self.positions[log] < end]:
            before = dict(self.positions)
            for log, records in (await self.fetch(MARKER_WAIT, behind)).items():
                yield records if self.positions[log] <= ends[log] else [x for x in records if x.offset < ends[log]]
            if self.positions != before:
                moved_at = time.monotonic()
            elif time.monotonic() - moved_at > self._timeout:
                raise BrokerTrouble(f"reading {behind[0]}: held up for {self._timeout:g} s by an open transaction")
