"""Shows what a partition's books are waiting for, and warns when upstream has not closed a day that is due."""

import math
import time
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime
from datetime import time as time_of_day
from typing import Protocol, TypeVar

from structlog.typing import FilteringBoundLogger

from contracts import ActionStatus
from handlers import Engine
from handlers.lifecycle.reasons import Outcome
from handlers.lifecycle.standing import is_stuck, reason_of, state_of
from handlers.lifecycle.states import OPEN, State
from worker.partitions.waits import Waits
from worker.sequencing.timer import AMSTERDAM
from worker.telemetry.metrics import Metrics

T = TypeVar("T")

# An update visits every book, which is too much to do after every transaction.
_INTERVAL = 1.0
# Finding corrected inputs visits every exercise too, so the next search waits this many times as long as one took.
_REST = 100


class Compute(Protocol):
    """Runs work on the books' thread."""

    async def __call__(self, work: Callable[[], T]) -> T: ...


class Gauges:
    def __init__(
        self,
        metrics: Metrics,
        compute: Compute,
        engine: Engine,
        waits: Waits,
        partition: int,
        log: FilteringBoundLogger,
    ) -> None:
        self._metrics = metrics
        self._compute = compute
        self._engine = engine
        self._waits = waits
        self._label = str(partition)
        self._log = log
        self._taken_at = -math.inf
        self._seen: tuple[int, date] | None = None
        self._warned: set[tuple[str | None, str, date]] = set()
        self._searched: int | None = None
        self._search_from = -math.inf

    async def update(self, position: int) -> None:
        await self._update_open(position)
        if position != self._searched and time.monotonic() >= self._search_from:
            count, seconds = await self._compute(self._count_corrected)
            self._metrics.inputs_corrected.labels(self._label).set(count)
            self._searched, self._search_from = position, time.monotonic() + max(_INTERVAL, _REST * seconds)

    def _count_corrected(self) -> tuple[int, float]:
        """With the processor time that it took."""
        began = time.thread_time()
        count = sum(reason_of(status) is Outcome.INPUT_CORRECTED for status in self._engine.flagged())
        return count, time.thread_time() - began

    async def _update_open(self, position: int) -> None:
        today = datetime.now(AMSTERDAM).date()
        if (position, today) == self._seen or time.monotonic() - self._taken_at < _INTERVAL:
            return
        engine, metrics = self._engine, self._metrics
        pending, overdue = await self._compute(lambda: (engine.pending(), engine.overdue(today)))
        self._seen, self._taken_at = (position, today), time.monotonic()

        self._show_run(pending, today)
        self._show_closes()
        self._show_waits(pending)
        metrics.actions_overdue.labels(self._label).set(len(overdue))

        for action in overdue:
            if (action.underlying, action.action_id, today) not in self._warned:
                self._log.warning(
                    "day_close_overdue",
                    underlying=action.underlying,
                    action=action.action_id,
                    detail=action.detail,
                    last_closed=engine.closed_for(action.underlying) if action.underlying else None,
                )
        self._warned = {(action.underlying, action.action_id, today) for action in overdue}

    def _show_run(self, pending: list[ActionStatus], today: date) -> None:
        metrics = self._metrics
        counts = Counter(map(state_of, pending))
        for state in filter(OPEN.__contains__, State):
            metrics.actions_pending.labels(self._label, state.code).set(counts[state])
        dues = [(state_of(action) is State.SCHEDULED, action.due) for action in pending if action.due]
        metrics.actions_due.labels(self._label).set(sum(scheduled and due <= today for scheduled, due in dues))
        metrics.actions_late.labels(self._label).set(sum(map(self._is_late, pending)))

    def _is_late(self, action: ActionStatus) -> bool:
        if not is_stuck(action) or action.due is None or action.underlying is None:
            return False
        closed = self._engine.closed_for(action.underlying)
        return closed is not None and action.due <= closed

    def _show_closes(self) -> None:
        metrics = self._metrics
        if closed := self._engine.last_closed:
            metrics.last_closed_day.labels(self._label).set(_start_of(closed))
        metrics.market_closed_day.remove_by_labels({"partition": self._label})
        for market, day in self._engine.closed_markets().items():
            metrics.market_closed_day.labels(self._label, market).set(_start_of(day))

    def _show_waits(self, pending: list[ActionStatus]) -> None:
        metrics = self._metrics
        oldest: dict[tuple[str, str], int] = {}
        for action in pending:
            if (since := self._waits.since_ms(action)) is not None:
                kind = action.status, action.reason or ""
                oldest[kind] = min(since, oldest.get(kind, since))
        metrics.oldest_action.remove_by_labels({"partition": self._label})
        for labels, since in oldest.items():
            metrics.oldest_action.labels(self._label, *labels).set(since / 1000)

        metrics.next_deadline.remove_by_labels({"partition": self._label})
        if deadlines := [
            action.deadline for action in pending if action.deadline and state_of(action) is State.SCHEDULED
        ]:
            metrics.next_deadline.labels(self._label).set(_start_of(min(deadlines)))


def _start_of(day: date) -> float:
    return datetime.combine(day, time_of_day(), AMSTERDAM).timestamp()
