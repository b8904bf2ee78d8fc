"""Moves a book's events along: asks each rule where its event stands, and publishes what changed."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import localcontext
from functools import partial
from typing import TypeVar

from contracts.events import Event
from contracts.outputs import ActionStatus, Finding
from contracts.state import Basis, Case, Run
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.checks import gate
from handlers.events import corrections, senders
from handlers.events.kinds import KINDS, day_of
from handlers.lifecycle.blockers import Blocker, Blockers
from handlers.lifecycle.calculation import Calculation, Verdict, listed
from handlers.lifecycle.reasons import Hold, OnApproval, Outcome, Trait
from handlers.lifecycle.standing import (
    has,
    is_open,
    is_stuck,
    is_void,
    is_waived,
    on_approval,
    reason_of,
    state_of,
    waiving,
)
from handlers.lifecycle.states import State
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.rounding import EXACT
from handlers.takeover.fixing import free_class
from handlers.timeline import action_order

Answer = TypeVar("Answer")


def review_book(step: Step, *, exercises: Sequence[Case] | None = None) -> None:
    """Reviews every event until none moves, since one that runs may free another.

    Where no event but `exercises` has changed, the other exercises are left until an action moves.
    """
    book, offer_ended = step.book, False
    while True:
        blockers: dict[str, Blockers] = {}
        cases = [
            *book.actions.rows().values(),
            *(book.open_exercises.rows().values() if exercises is None else exercises),
        ]
        moved = set()
        for case in sorted(cases, key=lambda case: (KINDS[case.event.type].rank, action_order.place(step, case))):
            after = _review(step, book.case(case.event.id) or case, blockers)
            if (state_of(after), reason_of(after)) != (state_of(case), reason_of(case)):
                moved.add(case.event.type)
                offer_ended |= case.event.type == "takeover_offer" and is_void(after)
        if not moved - {"exercise"}:
            free_class(step, offer_ended=offer_ended)
            # An exercise that has just run may be what an earlier event in this round was waiting for.
            book.blockers = None if moved else blockers
            return
        exercises = None


def _can_lift(case: Case) -> bool:
    """Whether it is stuck for something that input alone can mend."""
    return case.run is None and (state_of(case) is State.WAITING or has(case, Trait.LIFTS))


def nudge(step: Step, series_id: str) -> None:
    """After a position, a series or its price. These come by the million, so only a stuck event is looked at.

    One that stays stuck for the same cause says nothing, so the outputs do not depend on whether blockers were known.
    """
    book = step.book
    if book.open_exercises.groups:
        _nudge_exercises(step, series_id)
    known = book.blockers
    if known == {}:
        return
    blockers = {} if known is None else known
    for event_id in list(book.actions.rows() if known is None else known):
        case = book.actions.rows()[event_id]
        if (event_id in blockers and blockers[event_id].hold()) or not _can_lift(case):
            continue
        verdict = _tried(step, case)
        if verdict is None:
            # Run it again in its turn, so that the order of outputs does not depend on which event was tried first.
            review_book(step)
            return
        blockers[event_id] = Blockers(verdict.blockers or [Blocker(None)])
    book.blockers = blockers


def _nudge_exercises(step: Step, series_id: str) -> None:
    held = [
        case
        for case in step.book.open_exercises.rows().values()
        if case.event.type == "exercise" and case.event.series_id == series_id and has(case, Trait.LIFTS)
    ]
    trigger = step.book.trigger
    if trigger and trigger.type == "position" and trigger.series_id == series_id:
        held = [case for case in held if getattr(case.event, "account", None) == trigger.account]
    if freed := [case for case in held if _tried(step, case) is None]:
        review_book(step, exercises=freed)


def _tried(step: Step, case: Case) -> Verdict | None:
    """The verdict if the event is as stuck as it was. The book is left unchanged."""
    mark, faults = step.mark(), len(step.faults)
    verdict = decide(step, case)
    finding = verdict.finding
    if state_of(case) is State.WAITING:
        is_same = state_of(finding) is State.WAITING
    elif verdict.reason and Trait.CHECK in verdict.reason.row.traits and case.status:
        # Its status changes when the published reason no longer stops it, though another check may now come first.
        own = (verdict.blockers_by_reason or {}).get(case.status.reason or "")
        is_same, verdict = own is not None, verdict._replace(blockers=own or ())
    else:
        is_same = is_stuck(finding)
    if is_same and step.mark() == mark:
        return verdict
    step.roll_back(mark)
    del step.faults[faults:]
    return None


def _review(step: Step, case: Case, blockers: dict[str, Blockers]) -> Case:
    is_recent = (case.run.day if case.run else day_of(case) or date.max) >= step.days.horizon
    if case.run:
        is_applied = state_of(case) is State.APPLIED and (is_recent or case.event.type == "exercise")
        return recheck(step, case) if is_applied or reason_of(case) is Hold.ALREADY_APPLIED else case
    if state_of(case) is State.HELD and not has(case, Trait.LIFTS):
        return recheck(step, case)
    is_provisional = has(case, Trait.PROVISIONAL) or (KINDS[case.event.type].reverse is None and not is_void(case))
    if not (is_open(case) or (is_provisional and is_recent)):
        return case
    verdict = decide(step, case)
    case = conclude(step, case, verdict)
    if _can_lift(case) and case.event.type != "exercise":
        blockers[case.event.id] = Blockers(verdict.blockers or [Blocker(None)])
    return case


def recheck(step: Step, case: Case) -> Case:
    """Asks whether what has arrived since undermines a hold or a result."""
    own = KINDS[case.event.type].recheck
    if not is_same(case.event, case.in_force):
        return case
    verdict = _guarded(step, lambda: own(step, case, case.in_force)) if own else None
    verdict = verdict or corrections.flagged(step, case)
    if verdict is None and case.run and on_approval(case) is OnApproval.REDO:
        verdict = Verdict(case.run.finding)
    return publish(step, case, verdict.finding) if verdict else case


def flag(step: Step, event_ids: set[str]) -> None:
    """For applied events whose inputs have just been corrected, or put back."""
    for case in sorted(filter(None, map(step.book.case, event_ids)), key=lambda case: case.arrival):
        if state_of(case) is State.APPLIED:
            recheck(step, case)


def run(step: Step, case: Case) -> Case:
    """Decides an event that has not run, and stores the outcome."""
    return conclude(step, case, decide(step, case))


def decide(step: Step, case: Case) -> Verdict:
    if case.event.is_withdrawn:
        detail = f"{case.event.status.capitalize()} by revision {case.event.revision}.{senders.why_cancelled(case)}"
        return Calculation("Revisions").result(
            Outcome.LAPSED if case.event.status == "lapsed" else State.CANCELLED, detail
        )
    if _is_only_in_packages(step, case):
        detail = f"The packages under {listed(sorted(step.book.watchers.rows()))} follow it, once it is final."
        return Calculation("Packages").result(Outcome.PASSED_ON, detail)
    kind = KINDS[case.event.type]
    rule = partial(kind.decide, step, case, case.event)
    return _guarded(step, partial(gate.screened, step, case, rule) if kind.reverse else rule)


def _is_only_in_packages(step: Step, case: Case) -> bool:
    """Whether it ends a share that has no series of its own to settle."""
    is_an_end = case.event.type not in ("corporate_action", "exercise")
    return is_an_end and bool(step.book.watchers.groups) and not step.book.alive(day_of(case) or date.min)


def _guarded(step: Step, rule: Callable[[], Answer]) -> Answer | Verdict:
    """Whatever goes wrong in a rule holds that event alone, with the book as it was."""
    mark = step.mark()
    try:
        with localcontext(EXACT):
            return rule()
    except OutsideCalendar as error:
        step.roll_back(mark)
        return Calculation("Business days").result(Hold.OUTSIDE_CALENDAR, f"{error}.")
    except Exception as error:
        step.roll_back(mark)
        step.faults.append(error)
        detail = f"exdate failed with {type(error).__name__} and changed nothing; see its log. An approval tries again."
        return Calculation("Fault in exdate").result(Hold.INTERNAL_ERROR, detail)


def conclude(step: Step, case: Case, verdict: Verdict) -> Case:
    finding = verdict.finding
    if state_of(finding) is State.APPLIED and KINDS[case.event.type].reverse:
        used = corrections.keep_reads(step, case.event.id, verdict.reads) if verdict.reads else ()
        made = Run(
            event=case.event,
            day=step.days.closed,
            finding=finding,
            instructions=verdict.instructions,
            used=used,
            number=step.book.next_arrival(),
        )
        update = {"run": made, "runs": case.runs + 1, "basis": verdict.basis or Basis(), "doubted": ()}
        case = step.book.save(case.model_copy(update=update))
        step.shared.progress += 1
    elif verdict.reason and Trait.CHECK in verdict.reason.row.traits and not is_waived(case, Hold.LATE):
        case = step.book.save(waiving(case, Hold.LATE))
    if verdict.doubted not in (None, case.doubted):
        case = step.book.save(case.model_copy(update={"doubted": verdict.doubted}))
    return publish(step, case, finding)


def publish(step: Step, case: Case, finding: Finding) -> Case:
    """Gives the event that status, and says so unless it was said last."""
    event, last = case.event, case.status
    fields = {name: getattr(finding, name) for name in Finding.model_fields}
    is_as_said = last and last.revision >= case.changed_in and all(getattr(last, key) == x for key, x in fields.items())
    if last and is_as_said and (last.approval, last.proposed) == (case.decision, case.proposed):
        return case
    # A second operator must agree to what the first one saw.
    proposed = case.proposed if is_as_said else None
    label = f"{event.revision} {finding.status} {finding.reason or ''}"
    times = case.said.get(label, 0) + 1
    status = ActionStatus(
        id=make_id(event.underlying, event.id, str(day_of(case)), "status", label, str(times)),
        underlying=event.underlying,
        action_id=event.id,
        action_type=event.type,
        revision=event.revision,
        approval=case.decision,
        proposed=proposed,
        **fields,
    )
    step.outputs.append(status)
    said = {key: count for key, count in case.said.items() if key.startswith(f"{event.revision} ")} | {label: times}
    kept_from = max(filter(None, [case.kept_from, step.days.stamp, day_of(case)]), default=None)
    return step.book.save(
        case.model_copy(update={"status": status, "said": said, "kept_from": kept_from, "proposed": proposed})
    )


def is_same(one: Event, other: Event) -> bool:
    """Whether two revisions have the same content.

    An announced exchange rate is no part of that. It often comes after the ex-date, and matters only if it was used.
    """
    aside = {"revision": None, "fx_rates": None, "query": None}
    return one.__dict__ | aside == other.__dict__ | aside


def current_basis(step: Step, case: Case) -> Basis:
    """The other inputs of an applied event, as they now stand."""
    own = KINDS[case.event.type].recheck
    verdict = _guarded(step, lambda: own(step, case, case.in_force)) if own else None
    return verdict.basis if verdict and verdict.basis else case.basis
