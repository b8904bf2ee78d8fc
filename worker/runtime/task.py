"""The life cycle of the sequencer and of each partition task.

    waiting ──► restoring ──► running ◄──► writing
       ▲            │            │            │
       └────────────┴─── any broker trouble ──┘

After trouble the outcome of the last transaction is unknown. So the producer and the memory are both dropped,
and the task is restored afresh, from what was committed.
"""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum

import structlog

from worker.errors import UserError
from worker.kafka.trouble import BrokerTrouble, Fenced, TooLarge
from worker.telemetry.metrics import Metrics

_FIRST_BACKOFF = 0.25
_LONGEST_BACKOFF = 10.0
_CONFIRM_INTERVAL = 0.2


class Phase(StrEnum):
    WAITING = "waiting"
    RESTORING = "restoring"
    RUNNING = "running"
    WRITING = "writing"


class Task:
    def __init__(
        self,
        role: str,
        partition: int | None,
        work: Callable[["Task"], Awaitable[None]],
        confirm: Callable[[], Awaitable[bool]],
        metrics: Metrics,
    ) -> None:
        """`work` fences, restores and runs until `stopping`. `confirm` says whether the task is still this worker's."""
        self.name = role if partition is None else f"{role} {partition}"
        self.log = structlog.get_logger().bind(role=role, partition=partition)
        self.phase = Phase.WAITING
        self.stopping = False
        self.aborted_after = 0.0
        """How many seconds the last transaction had taken when it was given up, or 0 if it was committed."""
        self._role = role
        self._metrics = metrics
        self._backoff = _FIRST_BACKOFF
        self._beat_at = self._taken_at = time.monotonic()
        self.future = asyncio.create_task(self._run(work, confirm), name=self.name)

    @property
    def ready(self) -> bool:
        return self.phase in (Phase.RUNNING, Phase.WRITING)

    @property
    def silent_for(self) -> float:
        return time.monotonic() - self._beat_at

    def beat(self) -> None:
        """A sign of life. Waiting for a dead broker gives these too, since every such wait has a deadline."""
        self._beat_at = time.monotonic()

    def restored(self, **facts: object) -> None:
        seconds = time.monotonic() - self._taken_at
        self.phase = Phase.RUNNING
        self._metrics.handover_seconds.labels(self._role).observe(seconds)
        self.log.info("taken_over", seconds=round(seconds, 3), **facts)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Work that a graceful stop lets finish."""
        began = time.monotonic()
        self.phase = Phase.WRITING
        try:
            yield
        except BaseException:
            self._metrics.aborts.labels(self._role).inc()
            self.aborted_after = time.monotonic() - began
            raise
        self.aborted_after = 0.0
        self.phase = Phase.RUNNING
        self._backoff = _FIRST_BACKOFF
        self._metrics.transaction_seconds.labels(self._role).observe(time.monotonic() - began)

    async def stop(self, grace: float) -> None:
        self.stopping = True
        if self.phase is Phase.WRITING:
            await asyncio.wait([self.future], timeout=grace)
        # Cancelling again, because aiokafka swallows a cancellation in places.
        while self.future.cancel():
            await asyncio.wait([self.future], timeout=5)
        self.log.info("released")

    async def _run(self, work: Callable[["Task"], Awaitable[None]], confirm: Callable[[], Awaitable[bool]]) -> None:
        too_large = 0
        while not self.stopping:
            self.beat()
            pause = _CONFIRM_INTERVAL
            try:
                # Without confirming and backing off, two workers would fence each other for ever.
                if await confirm():
                    self.phase, self._taken_at = Phase.RESTORING, time.monotonic()
                    await work(self)
            except BrokerTrouble as trouble:
                # One more try checks the topics' settings again, which may name the cause. No further one can help.
                if (too_large := too_large + isinstance(trouble, TooLarge)) > 1:
                    raise UserError(f"{trouble}. Nothing is lost, but {self.name} cannot go on.") from trouble
                pause = self._backoff * random.uniform(1, 1.5)
                self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF)
                self._metrics.interruptions.labels(self._role).inc()
                if isinstance(trouble, Fenced):
                    self._metrics.fencings.labels(self._role).inc()
                self.log.warning("interrupted", phase=self.phase, cause=str(trouble), retry_in=round(pause, 2))
            self.phase = Phase.WAITING
            self.beat()
            if not self.stopping:
                await asyncio.sleep(pause)
