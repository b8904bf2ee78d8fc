"""What a run over files did, and what it left open."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from contracts import ActionStatus, Output, Rejection
from handlers import Engine, Fault
from handlers.lifecycle.standing import is_flagged
from worker.report.flagged import is_corrected, sections, warning_lines
from worker.terminal.printable import printable

# A wrong file can give a million rejections, and each of them is in the output anyway.
MAX_LISTED = 20


@dataclass
class Summary:
    policy_file: Path | None
    inputs: int = 0
    outputs: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    first_rejections: list[Rejection] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    flagged: dict[tuple[str, str], ActionStatus] = field(default_factory=dict)
    """Taken from the outputs, since the engine forgets an event in a run that outlasts its retention."""

    def count(self, output: Output) -> None:
        self.outputs[output.type] += 1
        if output.type == "rejection":
            self.reasons[output.reason] += 1
            if len(self.first_rejections) < MAX_LISTED:
                self.first_rejections.append(output)
        elif output.type == "action_status":
            if is_flagged(output):
                self.flagged[output.underlying, output.action_id] = output
            else:
                self.flagged.pop((output.underlying, output.action_id), None)

    @property
    def has_failures(self) -> bool:
        return bool(self.reasons or self.faults)

    def lines(self, engine: Engine) -> Iterator[str]:
        done = self._totals(engine), self._rejected(), self._faults(), self._flagged()
        for section in (*done, _pending(engine), _parked(engine)):
            yield from map(printable, section)

    def _totals(self, engine: Engine) -> Iterator[str]:
        policy = f"the policy in {self.policy_file}" if self.policy_file else "the built-in policy"
        yield f"{_counted(self.inputs, 'input')} gave {_counted(self.outputs.total(), 'output')}, under {policy}."
        width = len(f"{self.outputs.total():,}")
        for kind, count in sorted(self.outputs.items()):
            yield f"  {count:>{width},} {kind}"
        if engine.repeated_closes:
            yield f"Ignored {_counted(engine.repeated_closes, 'day close')} for a day that was already closed."
        if engine.passed_over:
            yield f"Passed over {_counted(engine.passed_over, 'announcement')} with no effect on derivatives."

    def _rejected(self) -> Iterator[str]:
        if self.reasons:
            yield "Rejected: " + ", ".join(f"{count:,} {reason}" for reason, count in self.reasons.most_common())
        for rejection in self.first_rejections:
            yield f"  {rejection.origin}: {rejection.reason}: {rejection.detail}"
        if unlisted := self.reasons.total() - len(self.first_rejections):
            yield f"  and {unlisted:,} more, each a rejection in the output"

    def _faults(self) -> Iterator[str]:
        if self.faults:
            yield f"Failed on a bug in exdate, and rolled back (please report it): {len(self.faults):,}"
        for fault in self.faults[:MAX_LISTED]:
            yield f"  {fault.origin}: {fault.underlying}: {fault.error!r}"
        if len(self.faults) > MAX_LISTED:
            yield f"  and {len(self.faults) - MAX_LISTED:,} more"

    def _flagged(self) -> Iterator[str]:
        for heading, shown, unlisted in sections(self.flagged.values(), MAX_LISTED):
            yield heading
            for status in shown:
                corrected = [f"{status.reason}: {status.detail}"] if is_corrected(status) else []
                for line in [*corrected, *(f"{each.reason}: {each.detail}" for each in status.warnings or ())]:
                    yield f"  {status.underlying} {status.action_id}: {line}"
            if unlisted:
                yield f"  and {unlisted:,} more, each an action_status in the output"


def _pending(engine: Engine) -> Iterator[str]:
    if pending := engine.pending():
        counts = Counter(status.status for status in pending)
        yield "Still open: " + ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
    for status in sorted(pending, key=lambda status: status.status):
        reason = f" ({status.reason})" if status.reason else ""
        yield f"  {status.underlying} {status.action_id}: {status.status}{reason}: {status.detail}"
        yield from (f"    {line}" for line in warning_lines(status))


def _parked(engine: Engine) -> Iterator[str]:
    if parked := engine.parked():
        yield f"Not applied, for want of the series or action named: {_counted(len(parked), 'message')}"
    for message in parked[:MAX_LISTED]:
        yield f"  {message.origin}: {message.detail}"
    if len(parked) > MAX_LISTED:
        yield f"  and {len(parked) - MAX_LISTED:,} more"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
