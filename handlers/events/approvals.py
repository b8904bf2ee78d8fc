"""An operator's decision on a hold."""

import re
from datetime import date
from typing import Literal
from unicodedata import category, normalize

from contracts.events import Approval
from contracts.outputs import Decision
from contracts.state import Case, KeptApproval
from handlers.book import rule_digests
from handlers.book.calculation import restated
from handlers.book.ids import make_id
from handlers.book.step import Refusal, Step
from handlers.events import mended_policy, outcomes, review, revisions
from handlers.kinds import compensation_in, day_of, exercise_in
from handlers.lifecycle.reasons import Hold, OnApproval, Outcome, Trait
from handlers.lifecycle.standing import approved, is_open, on_approval, reason_of, state_of, waiving
from handlers.lifecycle.states import State

# Unicode counts these as marks, letters or symbols, though they show nothing.
_BLANKS = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)


def receive_approval(step: Step, approval: Approval, case: Case) -> Refusal | None:
    book = step.book
    if known := book.approvals.get(approval.id):
        is_repeat = known.approval.__dict__ == approval.__dict__
        return None if is_repeat else Refusal("conflict", f"approval {approval.id} is known with other content")
    if approval.revision < case.changed_in:
        return Refusal(
            "conflict", f"revision {approval.revision} of {case.event.id} has been replaced by {case.event.revision}"
        )
    status, case = case.status, _subject(step, case)
    may_decide = on_approval(case) or (approval.decision == "approve" and mended_policy.is_outdated(step, case))
    if not may_decide and not (approval.decision == "dismiss" and is_open(case)):
        return Refusal(
            "not_held", f"{case.event.id} is {state_of(case).code}, so there is nothing to {approval.decision}"
        )

    if approval.status_id and status and approval.status_id != status.id:
        return Refusal("conflict", f"{approval.action_id} has changed since status {approval.status_id}")

    # Series that are called back from another book come after these checks, and the approval is then handled again.
    is_checked = (approval.outcome or step.policy.approvals > 1) and not step.has_recalled
    outcome = outcome_of(step, case, approval.decision) if is_checked else case.proposed_outcome
    if is_checked and approval.outcome not in (None, outcome):
        return Refusal("conflict", f"what {case.event.id} would pay or change is no longer what was shown")

    decision = Decision(id=approval.id, decision=approval.decision, operator=approval.operator, reason=approval.reason)
    book.approvals.put(approval.id, KeptApproval(approval, step.days.stamp))
    if step.policy.approvals > 1 and case.status:
        first = case.proposed
        if first is None or first.decision != approval.decision or case.proposed_outcome != outcome:
            proposal = {"proposed": decision, "proposed_outcome": outcome}
            review.publish(step, book.save(case.model_copy(update=proposal)), case.status)
            return None
        if is_same_person(first.operator, approval.operator):
            return Refusal("same_operator", f"{first.operator} has decided already, and another operator must agree")
        decision = decision.model_copy(update={"first_operator": first.operator, "first_reason": first.reason})
    return _carry_out(step, case, decision)


def _subject(step: Step, case: Case) -> Case:
    """Finds the event that a decision applies to.

    A corrected compensation holds its transfer, so either may be named.
    """
    if (compensation := compensation_in(case.event)) and state_of(case) is not State.HELD:
        transfer = step.book.case(compensation.action_id)
        if transfer and reason_of(transfer) is Hold.ALREADY_APPLIED:
            return transfer
    return case


def outcome_of(step: Step, case: Case, verb: Literal["approve", "dismiss"]) -> str:
    decision = Decision(id="", decision=verb, operator="", reason="")
    digest = outcomes.digest_of_dry_run(
        step, lambda: step.attempt(lambda: _carry_out(step, _subject(step, case), decision))
    )
    if not mended_policy.is_outdated(step, case):
        return digest
    # Series that have moved are not in this book's outputs, so the decision is also bound to the rules.
    return make_id(digest, *rule_digests.digests(step, day_of(case) or date.max).values())


def _carry_out(step: Step, case: Case, decision: Decision) -> Refusal | None:
    was_dismissed = case.decision is not None and case.decision.decision == "dismiss"
    case = step.book.save(case.model_copy(update={"decision": decision, "proposed": None, "proposed_outcome": None}))
    if decision.decision == "dismiss":
        _dismiss(step, case)
    elif case.run and on_approval(case) is OnApproval.RESUME:
        revisions.resume(step, case)
    elif on_approval(case) is None:
        if refusal := mended_policy.run_anew(step, case, was_dismissed=was_dismissed):
            return refusal
    elif refusal := mended_policy.redo_under_todays_rules(step, case) if case.run else _release(step, case):
        return refusal
    # A decision on one exercise frees no other, and there can be thousands.
    review.review_book(step, exercises=() if exercise_in(case.event) else None)
    revisions.reopen_exercises(step, case.event)
    return None


def is_same_person(one: str, other: str) -> bool:
    """Whether two names are one operator's. Case, spacing and invisible characters make no second operator."""
    seen = ("".join(each for each in _BLANKS.sub("", name) if category(each)[0] not in "CZ") for name in (one, other))
    return len({normalize("NFKC", name).casefold() for name in seen}) == 1


def _dismiss(step: Step, case: Case) -> None:
    if case.run is None:
        if case.status:
            review.publish(step, case, restated(case.status, Outcome.DISMISSED, "Dismissed.").finding)
        return
    update = {
        "event": case.run.event.model_copy(update={"revision": case.event.revision}),
        "dismissed": case.dismissed or case.event,
    }
    kept = review.dismiss_corrections(step, case).model_copy(update=update)
    review.publish(step, step.book.save(kept), case.run.finding)


def _release(step: Step, case: Case) -> Refusal | None:
    """Lifts a hold. Whoever approves sees what day it is, so an event that can run now is not held again as late."""
    held_for = reason_of(case)
    case = approved(case)
    verdict = review.decide(step, waiving(case, Hold.LATE))
    refusal = verdict.reason.row.refusal if verdict.reason else None
    is_as_before = reason_of(verdict.finding) is held_for and verdict.reason is not Hold.ROUNDS_TO_ZERO
    # A check that stops it next is shown in its status, with what to send.
    is_next_check = verdict.reason is not None and Trait.CHECK in verdict.reason.row.traits and not is_as_before
    if is_as_before or (refusal and not is_next_check):
        return Refusal(refusal or "not_held", f"{case.event.id} cannot run: {verdict.finding.detail}")
    review.conclude(step, step.book.save(case), verdict)
    return None
