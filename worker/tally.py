"""What a transaction did, held back until it commits, so that logs and metrics never tell of aborted work."""

import logging
from collections import Counter
from typing import Any

from structlog.typing import FilteringBoundLogger

from contracts import ActionStatus, DayClosed, Output, Rejection
from worker.metrics import Metrics

# A day close can reject a million positions. The dead letters hold them all.
_MAX_REJECTION_LINES = 1000


class Tally:
    def __init__(self) -> None:
        self._outputs: Counter[str] = Counter()
        self._rejections: Counter[str] = Counter()
        self._faults = 0
        self._repeats = 0
        self._lines: list[tuple[int, str, dict[str, Any]]] = []

    def output(self, output: Output, offset: int, origin: str) -> None:
        self._outputs[output.type] += 1
        if isinstance(output, ActionStatus):
            facts = {"status": output.status, "revision": output.revision}
            self._line(logging.INFO, output, offset, origin, facts)
        elif isinstance(output, Rejection):
            self._rejections[output.reason] += 1
            if self._outputs[output.type] <= _MAX_REJECTION_LINES:
                self._line(logging.WARNING, output, offset, origin, {})

    def _line(
        self, level: int, output: ActionStatus | Rejection, offset: int, origin: str, facts: dict[str, Any]
    ) -> None:
        facts |= {
            "underlying": output.underlying,
            "action": getattr(output, "action_id", None),
            "reason": output.reason,
            "detail": output.detail,
            "id": output.id,
            "offset": offset,
            "origin": origin,
        }
        self._lines.append((level, output.type, facts))

    def fault(self, underlying: str, error: BaseException, offset: int, origin: str) -> None:
        self._faults += 1
        facts = {"underlying": underlying, "offset": offset, "origin": origin, "exc_info": error}
        self._lines.append((logging.ERROR, "handler_failed", facts))

    def repeat(self, message: DayClosed, offset: int, origin: str) -> None:
        self._repeats += 1
        facts = {"date": message.date, "market": message.market, "offset": offset, "origin": origin}
        self._lines.append((logging.INFO, "day_close_repeated", facts))

    def report(self, log: FilteringBoundLogger, metrics: Metrics) -> None:
        for level, event, facts in self._lines:
            log.log(level, event, **facts)
        if (unlogged := self._rejections.total() - _MAX_REJECTION_LINES) > 0:
            log.warning("more_rejections", count=unlogged)
        for output_type, count in self._outputs.items():
            metrics.outputs.labels(output_type).inc(count)
        for reason, count in self._rejections.items():
            metrics.rejections.labels(reason).inc(count)
        metrics.handler_faults.inc(self._faults)
        metrics.repeated_day_closes.inc(self._repeats)
