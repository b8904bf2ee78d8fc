"""Shows what a partition's books are waiting for, and warns when upstream has not closed a day that is due."""

import math
import time
from collections import Counter
from datetime import date, datetime
from datetime import time as time_of_day

from structlog.typing import FilteringBoundLogger

from handlers import Engine
from worker.context import Context
from worker.timer import AMSTERDAM

# A survey visits every book, which is too much to do after every transaction.
_INTERVAL = 1.0
_STATUSES = ("scheduled", "waiting", "held")


class Survey:
    def __init__(self, context: Context, engine: Engine, partition: int, log: FilteringBoundLogger) -> None:
        self._context = context
        self._engine = engine
        self._label = str(partition)
        self._log = log
        self._taken_at = -math.inf
        self._seen: tuple[int, date] | None = None
        self._warned: set[tuple[str | None, str, date]] = set()

    async def update(self, position: int) -> None:
        today = datetime.now(AMSTERDAM).date()
        if (position, today) == self._seen or time.monotonic() - self._taken_at < _INTERVAL:
            return
        engine, metrics = self._engine, self._context.metrics
        pending, overdue = await self._context.compute(lambda: (engine.pending(), engine.overdue(today)))
        self._seen, self._taken_at = (position, today), time.monotonic()

        counts: Counter[str] = Counter(action.status for action in pending)
        for status in _STATUSES:
            metrics.actions_pending.labels(self._label, status).set(counts[status])
        metrics.actions_overdue.labels(self._label).set(len(overdue))
        if engine.last_closed is not None:
            midnight = datetime.combine(engine.last_closed, time_of_day(), AMSTERDAM)
            metrics.last_closed_day.labels(self._label).set(midnight.timestamp())

        for action in overdue:
            if (action.underlying, action.action_id, today) not in self._warned:
                self._log.warning(
                    "day_close_overdue",
                    underlying=action.underlying,
                    action=action.action_id,
                    detail=action.detail,
                    last_closed=engine.last_closed,
                )
        self._warned = {(action.underlying, action.action_id, today) for action in overdue}
