"""Moves a book's events along: asks each rule where its event stands, and publishes what changed."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import localcontext
from functools import partial
from typing import TypeVar

from contracts.events import Event
from contracts.outputs import ActionStatus, Finding
from contracts.state import Case, EventRun, RuleDigests
from handlers.book import docket, rule_digests
from handlers.book.book import Book
from handlers.book.calculation import Calculation, Verdict, listed, restated
from handlers.book.dependencies import Need, UnmetNeeds
from handlers.book.ids import make_id
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.checks import gate
from handlers.events import agenda, corrections, senders
from handlers.events.procedures import PROCEDURES
from handlers.kinds import KINDS, day_of, exercise_in, offer_in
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
from handlers.lifecycle.states import IllegalTransition, State
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.rounding import EXACT
from handlers.takeover.fixing import free_class
from handlers.timeline import action_order

Answer = TypeVar("Answer")


def _mendable_by(_group: str, _key: str, case: Case) -> list[tuple[tuple[str, ...], int]]:
    exercise = exercise_in(case.event) if has(case, Trait.LIFTS) else None
    labels = [(exercise.series_id,), (exercise.series_id, exercise.account)] if exercise else []
    return [(label, case.arrival) for label in labels]


_HELD_EXERCISES = Indexing("open_exercises", _mendable_by)


def review_book(step: Step, *, exercises: Sequence[Case] | None = None) -> None:
    """Reviews every event until none moves, since one that runs may free another.

    Where no event but `exercises` has changed, the other exercises are left until an action moves.
    """
    book, offer_ended = step.book, False
    while True:
        unmet = UnmetNeeds()
        own = book.open_exercises.rows().values() if exercises is None else exercises
        moved = _round(step, [*agenda.whole(step), *own], unmet)
        offer_ended |= any(offer_in(case.event) and is_void(case) for case in moved)
        if all(exercise_in(case.event) for case in moved):
            free_class(step, offer_ended=offer_ended)
            # An exercise that has just run may be what an earlier event in this round was waiting for.
            book.unmet, book.reviewed_at = (None, None) if moved else (unmet, book.version_but_for_exercises())
            book.are_exercises_reviewed = exercises is None or not book.open_exercises.groups
            return
        exercises = None


def _round(step: Step, cases: Iterable[Case], unmet: UnmetNeeds) -> list[Case]:
    """Reviews each event once, in the order of running. Gives those that took another state or reason."""
    moved = []
    for case in sorted(cases, key=lambda case: (KINDS[case.event.type].rank, action_order.place(step, case))):
        after = _review(step, step.book.case(case.event.id) or case, unmet)
        if (state_of(after), reason_of(after)) != (state_of(case), reason_of(case)):
            moved.append(after)
    return moved


def is_reviewed(book: Book) -> bool:
    """Whether nothing has changed that could move an action since the last review."""
    return book.reviewed_at == book.version_but_for_exercises() and not any(map(is_open, docket.endings(book)))


def after_new_action(step: Step, new: Case, *, was_reviewed: bool) -> None:
    """Reviews the book. If it `was_reviewed`, only what the action can concern is looked at, until another moves."""
    book, unmet = step.book, step.book.unmet
    is_narrow = was_reviewed and book.are_exercises_reviewed and not (docket.endings(book) or book.header.other_markets)
    while is_narrow and unmet is not None:
        exercises = agenda.exercises_after_announcement(step, new)
        moved = _round(step, [*agenda.after_announcement(step, new), *exercises], unmet)
        if not moved:
            book.unmet, book.reviewed_at = unmet, book.version_but_for_exercises()
            return
        new = book.actions.rows()[new.event.id]
        is_narrow = new.run is None and all(case.event.id == new.event.id for case in moved)
    review_book(step)


def after_new_exercise(step: Step) -> None:
    """Reviews the actions that a check has stopped, if the exercise could change what the check finds."""
    if any(Trait.CHECK in reason.row.traits for reason in docket.reasons(step.book)) and not is_reviewed(step.book):
        review_book(step, exercises=())


def _can_lift(case: Case) -> bool:
    """Whether it is stuck for something that input alone can mend."""
    return case.run is None and (state_of(case) is State.WAITING or has(case, Trait.LIFTS))


def nudge(step: Step, series_id: str) -> None:
    """Tries the stuck events whose needs a position, a series or its price has met. These come by the million.

    One that stays stuck for the same cause says nothing, so the outputs do not depend on whether its needs were known.
    """
    book = step.book
    if book.open_exercises.groups:
        _nudge_exercises(step, series_id)
    if (unmet := book.unmet) is None:
        unmet = UnmetNeeds()
        to_try = [*filter(_can_lift, agenda.active(step))]
    elif not unmet:
        return
    else:
        to_try = [*filter(_can_lift, map(book.actions.rows().__getitem__, unmet.take_met(step)))]
    for case in to_try:
        needs = _needs_if_still_stuck(step, case)
        if needs is None:
            # Run it again in its turn, so that the order of outputs does not depend on which event was tried first.
            review_book(step)
            return
        unmet.put(case.event.id, needs)
    book.unmet = unmet


def _nudge_exercises(step: Step, series_id: str) -> None:
    trigger = step.book.trigger
    if trigger and trigger.type == "series_price":
        return
    position = trigger if trigger and trigger.type == "position" else None
    label = (series_id, position.account) if position and position.series_id == series_id else (series_id,)
    held = [*step.book.index(_HELD_EXERCISES).rows(label)]
    if freed := [case for case in held if _needs_if_still_stuck(step, case) is None]:
        review_book(step, exercises=freed)


def after_new_ids(step: Step, since: int) -> None:
    """Tries the exercises that were held on an id or a rejected series, if the list has changed since that place."""
    book = step.book
    tables = book.series, book.claims, book.rejected_series
    if book.open_exercises.groups and any(table in tables for table, *_ in book.log[since:]):
        held = docket.with_reason(book, Hold.AMBIGUOUS_SERIES, table="open_exercises")
        if freed := [case for case in held if _needs_if_still_stuck(step, case) is None]:
            review_book(step, exercises=freed)


def after_rekeying(step: Step) -> None:
    """Deals with the exercises whose id has turned out to name another contract than they were taken for."""
    cases, step.rekeyed = [*filter(None, map(step.book.case, dict.fromkeys(step.rekeyed)))], []
    for case in cases:
        if case.run and not is_same(case.event, case.run.event):
            detail = (
                "Its series_id has since been found to name another contract. An approval reverses it and runs it anew."
            )
            publish(step, case, restated(case.run.finding, Hold.ALREADY_APPLIED, detail).finding)
        elif case.run and reason_of(case) is Hold.ALREADY_APPLIED:
            _compare_inputs(step, case)
    review_book(step)


def _needs_if_still_stuck(step: Step, case: Case) -> Sequence[Need] | None:
    """Decides a stuck event again, and leaves the book unchanged. None if its status is to change."""
    mark, faults = step.mark(), len(step.faults)
    verdict = decide(step, case)
    status = verdict.finding
    if state_of(case) is State.WAITING:
        is_same = state_of(status) is State.WAITING
    elif verdict.dependencies and verdict.reason and Trait.CHECK in verdict.reason.row.traits and case.status:
        # Its status changes when the published reason no longer stops it, though another check may now come first.
        status = case.status
        is_same = status.reason in verdict.dependencies.needs
    else:
        is_same = is_stuck(status)
    if is_same and step.mark() == mark:
        return verdict.needs_for(status)
    step.roll_back(mark)
    del step.faults[faults:]
    return None


def needs_of(step: Step, case: Case) -> Sequence[Need]:
    """All that an event which has not run still lacks."""
    with step.dry_run():
        found = decide(step, case).dependencies if case.run is None else None
    return found.all_needs() if found else []


def _review(step: Step, case: Case, unmet: UnmetNeeds) -> Case:
    is_recent = (case.run.day if case.run else day_of(case) or date.max) >= step.days.horizon
    if case.run:
        is_applied = state_of(case) is State.APPLIED and (is_recent or exercise_in(case.event))
        return _compare_inputs(step, case) if is_applied or reason_of(case) is Hold.ALREADY_APPLIED else case
    if agenda.awaits_a_person(case):
        overtaken = PROCEDURES[case.event.type].overtaken
        verdict = _guarded(step, partial(overtaken, step, case, case.event)) if overtaken else None
        return publish(step, case, verdict.finding) if verdict else case
    if not (is_open(case) or (agenda.is_provisional(case) and is_recent)):
        return case
    verdict = decide(step, case)
    case = conclude(step, case, verdict)
    if _can_lift(case) and not exercise_in(case.event):
        unmet.put(case.event.id, verdict.needs_for(verdict.finding))
    return case


def _compare_inputs(step: Step, case: Case) -> Case:
    """Holds or flags an applied event whose inputs have changed, or clears it if they are as it read them."""
    if case.run is None or not is_same(case.event, case.run.event):
        return case
    verdict = _guarded(step, partial(corrections.verdict_on, step, case))
    if verdict and reason_of(case) is Hold.ALREADY_APPLIED and case.status and case.status.warnings:
        # An approved new run was stopped by the checks. The next approval answers what they found, so that stays shown.
        return case
    if verdict is None and on_approval(case) is OnApproval.REDO:
        verdict = Verdict(case.run.finding)
    return publish(step, case, verdict.finding) if verdict else case


def flag(step: Step, event_ids: set[str]) -> None:
    """Flags the applied events whose inputs have just been corrected, and clears those whose inputs were put back."""
    for case in sorted(filter(None, map(step.book.case, event_ids)), key=lambda case: case.arrival):
        if state_of(case) is State.APPLIED:
            _compare_inputs(step, case)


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
        detail = f"The packages under {listed(sorted(step.book.subscribers.rows()))} follow it, once it is final."
        return Calculation("Packages").result(Outcome.PASSED_ON, detail)
    procedure = PROCEDURES[case.event.type]
    rule = partial(procedure.decide, step, case, case.event)
    return _guarded(step, partial(gate.screened, step, case, rule) if procedure.reverse else rule)


def _is_only_in_packages(step: Step, case: Case) -> bool:
    """Whether it ends a share that has no series of its own to settle."""
    is_an_end = KINDS[case.event.type].may_end_share
    return is_an_end and bool(step.book.subscribers.groups) and not step.book.alive(day_of(case) or date.min)


def _guarded(step: Step, rule: Callable[[], Answer]) -> Answer | Verdict:
    """Runs a rule in exact arithmetic.

    Whatever goes wrong in a rule holds that event alone, with the book as it was.
    """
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
    if state_of(finding) is State.APPLIED and PROCEDURES[case.event.type].reverse:
        reads = corrections.keep_reads(step, case.event.id, verdict.dependencies) if verdict.dependencies else ()
        made = EventRun(
            event=case.event,
            day=step.days.closed,
            finding=finding,
            instructions=verdict.instructions,
            reads=reads,
            number=step.book.next_arrival(),
        )
        update = {"run": made, "runs": case.runs + 1, "doubted": (), "rules": _rules(step, case)}
        case = step.book.save(case.model_copy(update=update))
        step.shared.progress += 1
    elif verdict.reason and Trait.CHECK in verdict.reason.row.traits and not is_waived(case, Hold.LATE):
        case = step.book.save(waiving(case, Hold.LATE))
    elif verdict.reason and Trait.BY_POLICY in verdict.reason.row.traits:
        case = step.book.save(case.model_copy(update={"rules": _rules(step, case)}))
    if is_stuck(finding):
        step.stopped[case.event.id] = verdict
    if verdict.doubted not in (None, case.doubted):
        case = step.book.save(case.model_copy(update={"doubted": verdict.doubted}))
    return publish(step, case, finding)


def _rules(step: Step, case: Case) -> RuleDigests:
    return rule_digests.digests(step, day_of(case) or date.max)


def publish(step: Step, case: Case, finding: Finding) -> Case:
    """Gives the event that status, and publishes it unless it repeats the last one."""
    event, last = case.event, case.status
    fields = {name: getattr(finding, name) for name in Finding.model_fields}
    is_unchanged = (
        last and last.revision >= case.changed_in and all(getattr(last, key) == x for key, x in fields.items())
    )
    if last and is_unchanged and (last.approval, last.proposed) == (case.decision, case.proposed):
        return case
    require_transition(case, state_of(finding))
    # A second operator must agree to what the first one saw.
    proposed = case.proposed if is_unchanged else None
    label = f"{event.revision} {finding.status} {finding.reason or ''}"
    times = case.status_counts.get(label, 0) + 1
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
    counts = {key: count for key, count in case.status_counts.items() if key.startswith(f"{event.revision} ")} | {
        label: times
    }
    kept_from = max(filter(None, [case.kept_from, step.days.stamp, day_of(case)]), default=None)
    return step.book.save(
        case.model_copy(
            update={"status": status, "status_counts": counts, "kept_from": kept_from, "proposed": proposed}
        )
    )


def require_transition(case: Case, target: State) -> None:
    """Raises unless the table of transitions lets the event take that state."""
    if (state_of(case), target) not in KINDS[case.event.type].transitions:
        raise IllegalTransition(
            f"{case.event.type} {case.event.id} cannot go from {state_of(case).code} to {target.code}"
        )


def is_same(one: Event, other: Event) -> bool:
    """Whether two revisions have the same content.

    An announced exchange rate is no part of that. It often comes after the ex-date, and matters only if it was used.
    """
    aside = {"revision": None, "fx_rates": None, "query": None}
    return one.__dict__ | aside == other.__dict__ | aside


def dismiss_corrections(step: Step, case: Case) -> Case:
    """Lets an applied event stand as it ran."""
    reads = _guarded(step, partial(corrections.dismiss, step, case))
    if case.run is None or isinstance(reads, Verdict):
        return case
    return case.model_copy(update={"run": case.run.model_copy(update={"reads": reads})})
