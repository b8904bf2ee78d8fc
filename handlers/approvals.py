"""An operator's decision on a hold."""

from decimal import localcontext

from contracts.events import Approval
from contracts.outputs import Decision
from contracts.state import Case, Decided, Run
from handlers import lifecycle, review
from handlers.departures import destination
from handlers.kinds import KINDS
from handlers.rules.rounding import EXACT
from handlers.step import Refusal, Step
from handlers.working import restated


def receive_approval(step: Step, approval: Approval, case: Case) -> Refusal | None:
    book = step.book
    if known := book.approvals.get(approval.id):
        is_repeat = known.approval.__dict__ == approval.__dict__
        return None if is_repeat else Refusal("conflict", f"approval {approval.id} is known with other content")
    if approval.revision < case.changed_in:
        return Refusal(
            "conflict", f"revision {approval.revision} of {case.event.id} has been replaced by {case.event.revision}"
        )
    if case.event.type == "compensation" and case.state != "held":
        # A corrected compensation holds its transfer, so either may be named.
        transfer = book.case(case.event.action_id)
        case = transfer if transfer and transfer.reason == "already_applied" else case
    may_decide = case.state == "held" or case.reason == "input_corrected"
    if not may_decide and not (approval.decision == "dismiss" and case.is_open):
        return Refusal("not_held", f"{case.event.id} is {case.state}, so there is nothing to {approval.decision}")

    decision = Decision(id=approval.id, decision=approval.decision, operator=approval.operator, reason=approval.reason)
    case = book.save(case.model_copy(update={"decision": decision}))
    book.approvals.put(approval.id, Decided(approval, step.days.stamp))
    if approval.decision == "dismiss":
        _dismiss(step, case)
    elif case.run and case.reason in ("unreadable_revision", "internal_error"):
        lifecycle.resume(step, case)
    elif refusal := _redo(step, case, case.run) if case.run else _release(step, case):
        return refusal
    review.review_book(step)
    return None


def _dismiss(step: Step, case: Case) -> None:
    if case.run is None:
        if case.status:
            review.publish(step, case, restated(case.status, "cancelled", "Dismissed.", "dismissed").finding)
        return
    update = {
        "event": case.run.event.model_copy(update={"revision": case.event.revision}),
        "dismissed": case.dismissed or case.event,
        "basis": review.current_basis(step, case),
    }
    review.publish(step, step.book.save(case.model_copy(update=update)), case.run.finding)


def _release(step: Step, case: Case) -> Refusal | None:
    """Lifts a hold. Whoever approves sees what day it is, so an event that can run now is not held again as late."""
    waived = _waiving(case, case.reason or "")
    verdict = review.decide(step, case.model_copy(update={"waived": (*waived, "late")}))
    if verdict.refusal or (verdict.finding.status == "held" and verdict.finding.reason == case.reason):
        return Refusal(verdict.refusal or "not_held", f"{case.event.id} cannot run: {verdict.finding.detail}")
    review.conclude(step, step.book.save(case.model_copy(update={"waived": waived})), verdict)
    return None


def _redo(step: Step, case: Case, run: Run) -> Refusal | None:
    """Reverses what was applied, and runs the revision that now stands."""
    kind = KINDS[case.event.type]
    with localcontext(EXACT):
        refusal = kind.reverse and kind.reverse(step, case, run.event)
    if refusal:
        return refusal
    back = ", and the series are back" if destination(run.event) and run.finding.ratio else ""
    detail = f"What revision {run.event.revision} did is reversed{back}."
    case = review.publish(step, case, restated(run.finding, "reversed", detail).finding)
    case = step.book.save(case.model_copy(update={"run": None, "waived": _waiving(case, "late")}))
    if not case.event.is_withdrawn:
        if refusal := kind.admit and kind.admit(step, case.event):
            return refusal
        lifecycle.resume(step, case)
    if back:
        lifecycle.reopen_moved_exercises(step)
    return None


def _waiving(case: Case, reason: str) -> tuple[str, ...]:
    return tuple(sorted({*case.waived, reason}))
