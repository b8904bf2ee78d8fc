"""Moves a book's events along: asks each rule where its event stands, and publishes what changed."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import localcontext
from typing import TypeVar

from contracts.events import Event
from contracts.outputs import ActionStatus, Finding
from contracts.state import Basis, Case, Run
from handlers import action_order
from handlers.ids import make_id
from handlers.kinds import KINDS, day_of
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.rounding import EXACT
from handlers.step import Step
from handlers.takeover.fixing import free_class
from handlers.working import Verdict, Working

Outcome = TypeVar("Outcome")

# Outcomes that changed nothing and rest on another input, so that they are decided again while that may change.
_PROVISIONAL = {"underlying_delisted", "already_settled", "worthless_rights"}


def review_book(step: Step, *, exercises: Sequence[Case] | None = None) -> None:
    """Reviews every event until none moves, since one that runs may free another.

    Where no event but `exercises` has changed, the other exercises are left until an action moves.
    """
    book, offer_ended = step.book, False
    while True:
        book.blockers = {}
        cases = [
            *book.actions.rows().values(),
            *(book.open_exercises.rows().values() if exercises is None else exercises),
        ]
        moved = set()
        for case in sorted(cases, key=lambda case: (KINDS[case.event.type].rank, action_order.place(case))):
            after = _review(step, case)
            if (after.state, after.reason) != (case.state, case.reason):
                moved.add(case.event.type)
                offer_ended |= case.event.type == "takeover_offer" and after.is_void
        if not moved - {"exercise"}:
            free_class(step, offer_ended=offer_ended)
            return
        exercises = None


def nudge(step: Step) -> None:
    """After a position, a series or its price. These come by the million, so only a waiting event is looked at.

    One that goes on waiting says nothing, which makes the outputs the same whether or not its blockers were known.
    """
    book = step.book
    known = book.blockers
    if known == {}:
        return
    blockers = {} if known is None else known
    for event_id in list(book.actions.rows() if known is None else known):
        left = blockers.get(event_id, [])
        while left and not left[-1]():
            left.pop()
        case = book.actions.rows()[event_id]
        if left or case.state != "waiting":
            continue
        mark = step.mark()
        verdict = decide(step, case)
        if verdict.finding.status != "waiting" or step.mark() != mark:
            # Run it again in its turn, so that the order of outputs does not depend on which event was tried first.
            step.roll_back(mark)
            step.faults.clear()
            review_book(step)
            return
        blockers[event_id] = list(verdict.blockers)
    book.blockers = blockers


def _review(step: Step, case: Case) -> Case:
    is_recent = (case.run.day if case.run else day_of(case) or date.max) >= step.days.horizon
    if case.run or case.state == "held":
        is_asked = (is_recent and case.state == "applied") or case.reason == "already_applied" or not case.run
        return _recheck(step, case) if is_asked else case
    is_provisional = case.reason in _PROVISIONAL or (KINDS[case.event.type].reverse is None and not case.is_void)
    return run(step, case) if case.is_open or (is_provisional and is_recent) else case


def _recheck(step: Step, case: Case) -> Case:
    recheck = KINDS[case.event.type].recheck
    if recheck is None or not is_same(case.event, case.in_force):
        return case
    verdict = _guarded(step, lambda: recheck(step, case, case.in_force))
    if verdict is None and case.run and case.reason in ("already_applied", "input_corrected"):
        verdict = Verdict(case.run.finding)
    return publish(step, case, verdict.finding) if verdict else case


def run(step: Step, case: Case) -> Case:
    """Decides an event that has not run, and stores the outcome."""
    return conclude(step, case, decide(step, case))


def decide(step: Step, case: Case) -> Verdict:
    if case.event.is_withdrawn:
        detail = f"{case.event.status.capitalize()} by revision {case.event.revision}."
        return Working("Revisions").result("cancelled", detail, "lapsed" if case.event.status == "lapsed" else None)
    return _guarded(step, lambda: KINDS[case.event.type].decide(step, case, case.event))


def _guarded(step: Step, rule: Callable[[], Outcome]) -> Outcome | Verdict:
    """Whatever goes wrong in a rule holds that event alone, with the book as it was."""
    mark = step.mark()
    try:
        with localcontext(EXACT):
            return rule()
    except OutsideCalendar as error:
        step.roll_back(mark)
        return Working("Business days").held("outside_calendar", f"{error}.", refusal="outside_calendar")
    except Exception as error:
        step.roll_back(mark)
        step.faults.append(error)
        detail = f"exdate failed with {type(error).__name__} and changed nothing; see its log. An approval tries again."
        return Working("Fault in exdate").held("internal_error", detail, refusal="internal_error")


def conclude(step: Step, case: Case, verdict: Verdict) -> Case:
    finding = verdict.finding
    if finding.status == "applied" and KINDS[case.event.type].reverse:
        made = Run(event=case.event, day=step.days.closed, finding=finding, instructions=verdict.instructions)
        case = step.book.save(
            case.model_copy(update={"run": made, "runs": case.runs + 1, "basis": verdict.basis or Basis()})
        )
    if finding.status == "waiting" and step.book.blockers is not None and case.event.type != "exercise":
        step.book.blockers[case.event.id] = list(verdict.blockers)
    return publish(step, case, finding)


def publish(step: Step, case: Case, finding: Finding) -> Case:
    """Gives the event that status, and says so unless it was said last."""
    event, last = case.event, case.status
    fields = {name: getattr(finding, name) for name in Finding.model_fields}
    is_said = last and last.revision >= case.changed_in and last.approval == case.decision
    if is_said and all(getattr(last, name) == value for name, value in fields.items()):
        return case
    label = f"{event.revision} {finding.status} {finding.reason or ''}"
    times = case.said.get(label, 0) + 1
    status = ActionStatus(
        id=make_id(event.underlying, event.id, str(day_of(case)), "status", label, str(times)),
        underlying=event.underlying,
        action_id=event.id,
        action_type=event.type,
        revision=event.revision,
        approval=case.decision,
        **fields,
    )
    step.outputs.append(status)
    said = {key: count for key, count in case.said.items() if key.startswith(f"{event.revision} ")} | {label: times}
    kept_from = max(filter(None, [case.kept_from, step.days.stamp, day_of(case)]), default=None)
    return step.book.save(case.model_copy(update={"status": status, "said": said, "kept_from": kept_from}))


def is_same(one: Event, other: Event) -> bool:
    """Whether two revisions have the same content."""
    return one.model_copy(update={"revision": other.revision}).__dict__ == other.__dict__


def current_basis(step: Step, case: Case) -> Basis:
    """The other inputs of an applied event, as they now stand."""
    recheck = KINDS[case.event.type].recheck
    verdict = _guarded(step, lambda: recheck(step, case, case.in_force)) if recheck else None
    return verdict.basis if verdict and verdict.basis else case.basis
