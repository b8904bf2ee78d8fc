"""Counts the warnings of each run of an event once, though its status may be published again."""

from prometheus_client import Counter

from contracts import ActionStatus
from handlers.lifecycle.reasons import Hold, OnApproval, Trait
from handlers.lifecycle.standing import reason_of, state_of
from handlers.lifecycle.states import State

# These appear with their first count, so that a new worker shows the labels that it always has. The alert sees both.
_WHEN_COUNTED = {Hold.AMBIGUOUS_SERIES, Hold.UNCERTAIN_TERMS, Hold.EXPIRED_POSITION}
WARNING_REASONS = tuple(sorted({hold.code for hold in set(Hold) - _WHEN_COUNTED if Trait.CHECK in hold.row.traits}))


class WarningCounter:
    """A run's status comes again when a correction of it is dismissed or taken back.

    A dismissal shows in the status. The other is known only to the process that saw the correction, so after a
    handover it counts again, which is better than a warning that is never counted.
    """

    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        self._in_question: set[tuple[str, str]] = set()

    def note(self, status: ActionStatus) -> None:
        """Takes every committed status, in order."""
        key, reason, state = (status.underlying, status.action_id), reason_of(status), state_of(status)
        if reason and reason.row.on_approval is OnApproval.REDO:
            self._in_question.add(key)
        elif state is not State.HELD:
            is_repeat = key in self._in_question or (status.approval and status.approval.decision == "dismiss")
            self._in_question.discard(key)
            if status.warnings and state is State.APPLIED and not is_repeat:
                for code in {each.reason for each in status.warnings}:
                    self._counter.labels(code).inc()

    def forget(self) -> None:
        """At a handover, since another replica may then reverse a run."""
        self._in_question.clear()
