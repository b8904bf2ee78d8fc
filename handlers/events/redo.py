"""An approved correction: reverses what was applied, and runs the revision that now stands."""

from collections.abc import Sequence
from decimal import localcontext

from contracts.outputs import ActionStatus
from contracts.state import Case
from handlers.adjustment.reversal import is_alike, shape
from handlers.book import docket
from handlers.book.calculation import restated
from handlers.book.step import Refusal, Step
from handlers.events import review, revisions
from handlers.events.procedures import PROCEDURES
from handlers.kinds import KINDS, destination
from handlers.lifecycle.reasons import Hold
from handlers.lifecycle.standing import approved, is_stuck, reason_of, state_of, waiving
from handlers.lifecycle.states import State
from handlers.rules.rounding import EXACT
from handlers.timeline import action_order


def redo(step: Step, case: Case) -> Refusal | None:
    """Reverses an applied event, and runs its latest revision unless that is withdrawn.

    An adjustment that others have built on can be redone only if that changes strikes, lots and cash alone. The
    adjustments and any settlement since are then reversed with it, and run again on the corrected terms.
    """
    cases = [case, *_built_on(step, case)]
    is_rerun, stuck = _dry_run_redo(step, cases)
    if stuck and stuck.warnings and _has_shown(case, stuck):
        cases = [step.book.save(approved(x, stuck)) if x.event.id == stuck.action_id else x for x in cases]
        is_rerun, stuck = _dry_run_redo(step, cases)
    objections, mark = stuck and _waivable_objections(step, stuck), step.mark()
    refusal = _reverse_and_resume(step, cases if is_rerun else cases[:1], is_rerun=is_rerun)
    if not (refusal and stuck) or refusal.unless:
        return refusal
    why = f"{stuck.action_id} cannot run anew yet: {objections or stuck.detail} Then approve again"
    if not (objections and case.run):
        return Refusal("cannot_unwind", f"{why}.")
    step.roll_back(mark)
    detail = f"{why}; with nothing mended, that runs it as it stands."
    review.publish(
        step, cases[0], restated(case.run.finding, Hold.ALREADY_APPLIED, detail, stuck.warnings or ()).finding
    )
    return None


def _waivable_objections(step: Step, stuck: ActionStatus) -> str | None:
    """What the checks found against an event, if an approval could let it run all the same."""
    verdict = step.stopped.get(stuck.action_id)
    return verdict.objections if verdict and verdict.reason and not verdict.reason.row.refusal else None


def _has_shown(case: Case, stuck: ActionStatus) -> bool:
    """Whether the approval answers just what the checks find now."""
    return (
        reason_of(case) is Hold.ALREADY_APPLIED and case.status is not None and case.status.warnings == stuck.warnings
    )


def _built_on(step: Step, case: Case) -> list[Case]:
    """The events that have changed the book's series since, in the order that they ran."""

    def order(each: Case) -> tuple[object, ...]:
        # Runs of state format 1 have no number.
        return each.run.number if each.run else 0, KINDS[each.event.type].rank, action_order.place(step, each)

    applied = [each for each in docket.applied(step.book) if each.event.id in step.book.undo.groups]
    return sorted((each for each in applied if order(each) > order(case)), key=order)


def _dry_run_redo(step: Step, cases: Sequence[Case]) -> tuple[bool, ActionStatus | None]:
    """Reverses and reruns the events in a dry run, which changes nothing.

    Returns whether all run again at once and alike, or else the status of one that gets stuck.
    """
    first, *later = cases
    if first.event.is_withdrawn or not (first.run and first.run.finding.ratio):
        return False, None
    if any(state_of(each) is not State.APPLIED for each in later):
        return False, None
    before = {each.event.id: shape(step, each.event.id) for each in cases}
    with step.dry_run():
        step.has_recalled = True
        if _reverse_and_resume(step, cases, is_rerun=True):
            return False, None
        after = [step.book.actions.rows()[event_id] for event_id in before]
        if not all(each.run for each in after):
            return False, next((each.status for each in after if is_stuck(each)), None)
        return all(is_alike(step, event_id, was) for event_id, was in before.items()), None


def _reverse_and_resume(step: Step, cases: Sequence[Case], *, is_rerun: bool) -> Refusal | None:
    first, undone = cases[0], []
    for case in reversed(cases):
        if refusal := _reverse(step, case, is_rerun=is_rerun):
            return refusal
        undone.append(_mark_reversed(step, case, "" if case is first else f", to run again after {first.event.id}"))
    *later, first = undone
    if not first.event.is_withdrawn:
        admit = PROCEDURES[first.event.type].admit
        if refusal := admit and admit(step, first.event):
            return refusal
        for case in later:
            revisions.reopen(step, case)
        revisions.resume(step, first)
    return None


def _reverse(step: Step, case: Case, *, is_rerun: bool) -> Refusal | None:
    reverse, step.is_rerun = PROCEDURES[case.event.type].reverse, is_rerun
    try:
        with localcontext(EXACT):
            return reverse(step, case, case.in_force) if reverse else None
    finally:
        step.is_rerun = False


def _mark_reversed(step: Step, case: Case, why: str) -> Case:
    step.book.forget_run(case.event.id)
    if run := case.run:
        back = ", and the series are back" if destination(run.event) and run.finding.ratio else ""
        detail = f"What revision {run.event.revision} did is reversed{back}{why}."
        case = review.publish(step, case, restated(run.finding, State.REVERSED, detail).finding)
    return step.book.save(waiving(case, Hold.LATE).model_copy(update={"run": None}))
