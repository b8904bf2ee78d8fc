"""The worker process: it holds the tasks that the group gives it, until a signal or a refusal."""

import asyncio
import os
import signal
from contextlib import suppress
from functools import partial
from http import HTTPStatus

import structlog

from contracts import NewerFormat, Policy
from worker.kafka import registry
from worker.kafka.cluster import Cluster
from worker.kafka.group import Group
from worker.partitions.partition import run_partition
from worker.runtime import layout
from worker.runtime.books_thread import BooksThread
from worker.runtime.checkpoints import Refusal
from worker.runtime.context import Context
from worker.runtime.release import RELEASE
from worker.runtime.task import Task
from worker.sequencing.sequencer import run_sequencer
from worker.settings import Settings
from worker.telemetry import probes
from worker.telemetry.metrics import Metrics
from worker.topic_watch import TopicWatch

log = structlog.get_logger()

# The holder of this journal partition is also the sequencer.
_SEQUENCER_PARTITION = 0
_WATCH_INTERVAL = 1.0
_NOT_STRICT = (
    "An event on doubtful data is applied with a warning, unless the input contradicts itself. "
    'To hold it instead, put checks = "strict" at the top of the policy file.'
)


class Service:
    def __init__(self, settings: Settings, policy: Policy) -> None:
        self._settings = settings
        self._policy = policy
        self._metrics = Metrics()
        self._tasks: dict[int, list[Task]] = {}
        self._group: Group | None = None
        self._books_thread = BooksThread()
        self._is_stalling = False
        self._stopping = False
        self._wake = asyncio.Event()

    async def run(self) -> None:
        settings, connection = self._settings, self._settings.connection
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stop, number)
        pages = {
            "/metrics": lambda: (HTTPStatus.OK, self._metrics.render()),
            "/healthz": probes.probe(self._unhealthy),
            "/readyz": probes.probe(self._unready),
        }
        async with (
            probes.serving(settings.http_host, settings.http_port, pages) as port,
            Cluster.open(connection) as cluster,
        ):
            partitions = (await layout.checked(cluster, connection.names))[connection.names.journal]
            self._metrics.journal_partitions.set(partitions)
            log.info(
                "started",
                release=RELEASE,
                bootstrap_servers=connection.bootstrap_servers,
                topic_prefix=connection.topic_prefix,
                partitions=partitions,
                day_close=settings.cut_off.at if settings.cut_off else "upstream",
                http_port=port,
            )
            if self._policy.checks != "strict":
                log.warning("checks_not_strict", checks=self._policy.checks, detail=_NOT_STRICT)
            frames = await registry.frames(connection, settings.registry)
            context = Context(settings, self._policy, cluster, self._metrics, partitions, frames, self._books_thread)
            try:
                await self._serve(context)
            except NewerFormat as error:
                raise Refusal(f"A later release wrote this data: {error}. Run that release or a newer one.") from error
        log.info("stopped")
        if self._books_thread.current:
            # Its work is given up, but Python would wait for it, and for ever if it hangs.
            os._exit(0)

    async def _serve(self, context: Context) -> None:
        watch = TopicWatch(context)
        await watch.look()
        group = self._group = Group(self._settings, context.cluster, self._wake.set)
        chores = [asyncio.create_task(watch.run()), asyncio.create_task(group.run())]
        for chore in chores:
            chore.add_done_callback(lambda _: self._wake.set())
        try:
            while not self._stopping:
                self._wake.clear()
                for future in (*chores, *(task.future for task in self._all())):
                    if future.done():
                        future.result()
                self._watch()
                await self._release(self._tasks.keys() - group.partitions)
                for number in group.partitions - self._tasks.keys():
                    self._tasks[number] = self._take(context, group, number)
                self._metrics.partitions.set(len(self._tasks))
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), _WATCH_INTERVAL)
        finally:
            # Tasks first: leaving the group calls in a successor, who would fence a batch that is about to commit.
            self._stopping = True
            await self._release(set(self._tasks))
            for chore in chores:
                while chore.cancel():
                    await asyncio.wait([chore], timeout=5)

    def _take(self, context: Context, group: Group, number: int) -> list[Task]:
        confirm = partial(group.confirms, number)
        tasks = [Task("partition", number, partial(run_partition, context, number), confirm, self._metrics)]
        if number == _SEQUENCER_PARTITION:
            tasks.append(Task("sequencer", None, partial(run_sequencer, context), confirm, self._metrics))
        for task in tasks:
            task.future.add_done_callback(lambda _: self._wake.set())
        return tasks

    async def _release(self, numbers: set[int]) -> None:
        tasks = [task for number in numbers for task in self._tasks.pop(number)]
        await asyncio.gather(*(task.stop(self._settings.shutdown_timeout_ms / 1000) for task in tasks))
        for task in tasks:
            if not task.future.cancelled() and (error := task.future.exception()):
                task.log.error("duty_failed", cause=str(error))

    def _all(self) -> list[Task]:
        return [task for tasks in self._tasks.values() for task in tasks]

    def _stop(self, number: signal.Signals) -> None:
        log.info("stopping", signal=number.name)
        self._stopping = True
        self._wake.set()

    def _stalled(self, times: int) -> list[Task]:
        return [task for task in self._all() if task.silent_for > times * self._settings.stall_timeout_ms / 1000]

    def _watch(self) -> None:
        """Where nothing acts on /healthz, a stuck worker would keep its partitions from the others for ever."""
        late, stalled = self._stalled(1), self._stalled(2)
        # Kubernetes ends a pod that fails /healthz before it would exit by itself, so the book is named now too.
        if late and not self._is_stalling:
            log.error("stalling", duties=[task.name for task in late], **self._work_in_hand())
        self._is_stalling = bool(late)
        if stalled:
            log.error("stalled", duties=[task.name for task in stalled], **self._work_in_hand())
            # A stuck thread cannot be cancelled and would block an orderly exit. A crash is always safe.
            os._exit(1)

    def _work_in_hand(self) -> dict[str, object]:
        activity = self._books_thread.current
        return activity.facts() if activity else {}

    def _unhealthy(self) -> list[str]:
        return [f"{task.name} has made no progress for {task.silent_for:.0f} s" for task in self._stalled(1)]

    def _unready(self) -> list[str]:
        if self._stopping:
            return ["stopping"]
        if self._group is None or not self._group.joined:
            return ["joining the group"]
        untaken = [f"partition {number} is waiting" for number in self._group.partitions - self._tasks.keys()]
        return untaken + [f"{task.name} is {task.phase}" for task in self._all() if not task.ready]
