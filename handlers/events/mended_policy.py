"""Runs a finished event anew, through an approval, once the rules that it ran under have been mended.

A change of policy flags nothing by itself, since most changes are meant for the future.
"""

from datetime import date

from contracts.state import Case, Correction
from handlers.book.rule_digests import has_changed
from handlers.book.step import Refusal, Step
from handlers.events import review, revisions
from handlers.events.redo import redo
from handlers.kinds import day_of, offer_in
from handlers.lifecycle.reasons import Outcome, Trait
from handlers.lifecycle.standing import has, reason_of, state_of
from handlers.lifecycle.states import State

_POLICY = "the policy"


def is_outdated(step: Step, case: Case) -> bool:
    """Whether the event has a result, and the policy now has other rules for its markets and day."""
    is_applied = case.run is not None and state_of(case) is State.APPLIED
    if is_applied or has(case, Trait.BY_POLICY):
        return has_changed(step, case.rules, day_of(case) or date.max) or _has_outdated_fixing(step, case)
    return reason_of(case) is Outcome.VOLATILITIES_FIXED and _has_outdated_fixing(step, case)


def _has_outdated_fixing(step: Step, case: Case) -> bool:
    fixing = step.book.fixing.get("") if offer_in(case.event) else None
    return fixing is not None and has_changed(step, fixing.rules, fixing.announced_on)


def _forget_outdated_fixing(step: Step, case: Case) -> None:
    """Has an offer that is to run anew fix its volatilities anew too. Those that the exchange supplied stay."""
    if _has_outdated_fixing(step, case):
        step.book.fixing.drop("")
        step.book.volatilities.drop("")


def run_anew(step: Step, case: Case, *, was_dismissed: bool) -> Refusal | None:
    """Carries out the approval of an outdated event.

    A new run would also take up any correction that was dismissed. So the first approval then only shows that again.
    """
    book, event_id = step.book, case.event.id
    if case.run is None:
        _forget_outdated_fixing(step, case)
        revisions.resume(step, case)
        return None
    dismissed = {what: each for what, each in book.corrections.rows(event_id).items() if each.is_dismissed}
    # If a check stops the new run, the event so stays flagged until it has run or is dismissed.
    for what, each in {**dismissed, _POLICY: Correction("mended")}.items():
        book.corrections.put(what, each._replace(is_dismissed=False), event_id)
    if dismissed or was_dismissed:
        review.flag(step, {event_id})
        return None
    return redo_under_todays_rules(step, case)


def redo_under_todays_rules(step: Step, case: Case) -> Refusal | None:
    """As `redo`. An offer that was flagged for its rules also fixes its volatilities anew."""
    if _POLICY in step.book.corrections.rows(case.event.id):
        _forget_outdated_fixing(step, case)
    return redo(step, case)
