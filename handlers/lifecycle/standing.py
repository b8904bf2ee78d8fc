"""Where an event stands. All other code asks here, and compares no status or reason as text."""

from contracts.outputs import Doubt, Finding
from contracts.state import Case
from handlers.lifecycle.reasons import Hold, OnApproval, Outcome, Reason, Trait, Wait
from handlers.lifecycle.states import OPEN, STUCK, VOID, State

_STATES = {state.code: state for state in State}
# Where two reasons share a code, the first stands for both.
_REASONS: dict[tuple[str, str | None], Reason] = {
    (reason.state.code, reason.code): reason for reason in reversed([*Wait, *Hold, *Outcome])
}


def state_of(subject: Case | Finding) -> State:
    finding = subject.status if isinstance(subject, Case) else subject
    return _STATES[finding.status] if finding else State.SCHEDULED


def reason_of(subject: Case | Finding) -> Reason | None:
    finding = subject.status if isinstance(subject, Case) else subject
    return _REASONS.get((finding.status, finding.reason)) if finding else None


def hold_named(code: str) -> Reason:
    """Finds the hold with that code, for a reason that came in a letter from another book."""
    return _REASONS[State.HELD.code, code]


def has(case: Case, trait: Trait) -> bool:
    reason = reason_of(case)
    return reason is not None and trait in reason.row.traits


def on_approval(case: Case) -> OnApproval | None:
    """Gives what an approval of the event would do. None where there is nothing to approve."""
    reason = reason_of(case)
    return reason.row.on_approval if reason else None


def is_open(case: Case) -> bool:
    return state_of(case) in OPEN


def is_stuck(subject: Case | Finding) -> bool:
    return state_of(subject) in STUCK


def is_flagged(status: Finding) -> bool:
    """Whether it was applied, and yet a person should look at it."""
    return state_of(status) is State.APPLIED and bool(status.warnings or reason_of(status))


def is_void(case: Case) -> bool:
    return case.in_force.is_withdrawn or state_of(case) in VOID


def was_held_for(case: Case, hold: Reason) -> bool:
    """Whether the event was ever held for that reason, in its present revision."""
    return f"{case.event.revision} {hold.state.code} {hold.code}" in case.status_counts


def is_waived(case: Case, hold: Reason) -> bool:
    return _waiver(hold) in case.waived


def waiving(case: Case, hold: Reason) -> Case:
    """The event with this hold approved, until a new revision replaces it."""
    return _waiving(case, [_waiver(hold)])


def approved(case: Case, status: Finding | None = None) -> Case:
    """The event with the hold waived, and every doubt, that a status showed: by default its own."""
    status = status or case.status
    if status is None or status.reason is None:
        return case
    return _waiving(case, [status.reason, *(doubt.reason for doubt in status.warnings or ())])


def doubt(hold: Reason, detail: str) -> Doubt:
    return Doubt(reason=_waiver(hold), detail=detail)


def _waiver(hold: Reason) -> str:
    # Approving another unsafe result must not close out series that no status has named.
    return "rounds_to_zero" if hold is Hold.ROUNDS_TO_ZERO else hold.code


def _waiving(case: Case, waivers: list[str]) -> Case:
    return case.model_copy(update={"waived": tuple(sorted({*case.waived, *waivers}))})
