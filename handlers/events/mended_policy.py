"""Runs a finished event anew, through an approval, once the rule that it ran under has been mended.

A change of policy flags nothing by itself, since most changes are meant for the future.
"""

from contracts.state import Case, Correction
from handlers.book.step import Refusal, Step
from handlers.events import revisions
from handlers.events.redo import redo
from handlers.lifecycle.reasons import Hold, Trait
from handlers.lifecycle.standing import has, reason_of, state_of, waiving
from handlers.lifecycle.states import State

_NOT_THE_RESULT = {"id", "formula", "version"}


def would_change(step: Step, case: Case) -> bool:
    """Whether the policy has changed since the event ended, so that it would now end otherwise."""
    is_finished = (case.run and state_of(case) is State.APPLIED) or has(case, Trait.BY_POLICY)
    if not is_finished or case.policy == step.shared.policy_digest:
        return False
    if step.has_recalled:
        # It was found so before the series were called back from their new book.
        return True
    before = _result(step, case)
    with step.dry_run():
        step.has_recalled = True
        if run_anew(step, case):
            # The refusal will say what stands in the way. It is worth giving only if the policy is known to differ.
            return case.policy is not None
        return _result(step, step.book.case(case.event.id) or case) != before


def run_anew(step: Step, case: Case) -> Refusal | None:
    if case.run:
        # If a check stops the new run, the event then stays flagged until it has run or is dismissed.
        step.book.corrections.put("the policy", Correction(step.shared.policy_digest), case.event.id)
        return redo(step, case)
    revisions.resume(step, step.book.save(waiving(case, Hold.LATE)))
    return None


def _result(step: Step, case: Case) -> object:
    """All that an event has paid and changed, without the ids and versions that each run has of its own."""
    series = {
        series_id: (
            undo.paid,
            undo.after and undo.after.model_dump(exclude=_NOT_THE_RESULT),
            _multiplier(step, series_id),
        )
        for series_id, undo in step.book.undo.rows(case.event.id).items()
    }
    instructions = [each.model_dump(exclude=_NOT_THE_RESULT) for each in case.run.instructions] if case.run else []
    return state_of(case), reason_of(case), series, instructions


def _multiplier(step: Step, series_id: str) -> list[int]:
    listing = step.book.series.get(series_id)
    return [past.multiplier for past in listing.history] if listing else []
