"""Repeats, revisions and cancellations, the same for every type of event.

| what arrives                        | result                                              |
| ----------------------------------- | --------------------------------------------------- |
| a lower revision, or the same again | ignored; with other content, a conflict             |
| a higher one that changes nothing   | noted                                               |
| a higher one, before it has run     | replaces it; cancelled ends it                      |
| a higher one, after it has run      | held until an operator approves or dismisses it     |
| a higher one that cannot be read    | held, so that the old terms do not run unquestioned |
"""

from contracts.events import CorporateAction, Event
from contracts.sources import Source
from contracts.state import Case
from handlers.book import docket
from handlers.book.calculation import restated
from handlers.book.step import Refusal, Step
from handlers.events import review, rights_cancellation, senders, sources
from handlers.events.procedures import PROCEDURES
from handlers.kinds import KINDS, announcement_in, exercise_in, query_of, rates_of
from handlers.lifecycle.reasons import Hold, Outcome
from handlers.lifecycle.standing import is_void, reason_of
from handlers.lifecycle.states import State
from handlers.settlement.exercise import exercised


def receive_event(step: Step, event: Event) -> Refusal | None:
    if (action := announcement_in(event)) and action.source:
        twins = sources.under_own_id(step.book, action)
        for each in (action, *twins, *rights_cancellation.that_came_first(step, action)):
            if refusal := _receive_unnumbered(step, each, each.source or action.source):
                return refusal
        return None
    return _receive(step, event)


def _receive_unnumbered(step: Step, action: CorporateAction, source: Source) -> Refusal | None:
    """Takes in an announcement that has no revision number.

    The latest message becomes the next revision, if it changes anything.
    """
    known = sources.case_of(step.book, action.id, source, action.ex_date)
    if known is None and (refusal := _forgotten(step, action, is_revision=source.function != "new")):
        return refusal
    before = sources.history_of(known, source)
    is_latest = not before or not (sources.is_repeat(action, source, before) or sources.is_older(source, before))
    if before and is_latest and (source.function == "repeat" or (source.duplicate and source.function == "new")):
        return Refusal("conflict", f"this repeat of {action.id} has terms that were never announced; send a REPL")
    if before and known and len(known.senders) > 1 and sources.is_restated(action, source, before):
        # That is no answer to what another sender has announced since.
        is_latest = False
    if before and sources.may_be_overtaken(source, before):
        action = action.model_copy(update={"query": "This may be the first notice of the event that was cancelled."})
    stage, history = sources.stage_of(known, source), dict(known.senders if known else {})
    action = action.model_copy(update={"source": source.model_copy(update={"stage": stage})})
    key = senders.key_for(history, stage, source)
    if is_latest:
        history.pop(key, None)
    history[key] = sources.noted(before, action, source, is_latest=is_latest)
    event_id = known.event.id if known else action.id
    if is_latest:
        event = sources.standing(history, stage, dissent_of=history[key] if known and known.run else None)
        event = event.model_copy(update={"source": None, "id": event_id})
        last = known and (known.dismissed or known.event)
        if last:
            is_same = last.type == event.type and review.is_same(event, last)
            is_noted = (
                is_same
                and not _has_new_rates(event, last)
                and known is not None
                and not _has_new_query(known, event)
                and reason_of(known) is not Hold.UNREADABLE_REVISION
            )
            event = event.model_copy(update={"revision": last.revision + (not is_noted)})
        if known:
            # Its status is to say who cancelled it, and why.
            step.book.save(known.model_copy(update={"senders": history}))
        if refusal := _receive(step, event):
            return refusal
    if case := step.book.case(event_id):
        step.book.save(case.model_copy(update={"senders": history}))
    return None


def _receive(step: Step, event: Event) -> Refusal | None:
    book, kind = step.book, KINDS[event.type]
    known = book.case(event.id)
    if known is None:
        if refusal := step.too_old(kind.date_field, kind.day(event)) or _forgotten(step, event) or _admit(step, event):
            return refusal
        case = Case(
            event=event,
            arrival=book.next_arrival(),
            changed_in=event.revision,
            kept_from=None,
            before_series=not step.has_market,
        )
        exercise = exercise_in(event)
        was_reviewed = not exercise and review.is_reviewed(book)
        book.save(case)
        if exercise:
            case = review.run(step, case)
            if case.run is None and exercised(step, exercise).position is None:
                book.save(case.model_copy(update={"before_position": True}))
            review.after_new_exercise(step)
        else:
            review.after_new_action(step, case, was_reviewed=was_reviewed)
        return None

    last = known.dismissed or known.event
    if event.type != last.type:
        return Refusal("conflict", f"id {event.id} is already that of a {last.type}")
    if event.revision < last.revision:
        return None
    if event.revision == last.revision:
        return None if review.is_same(event, last) and not _has_new_rates(event, last) else _conflict(event, last)
    if rates_of(event) != rates_of(last) and not _has_new_rates(event, last):
        event = event.model_copy(update={"fx_rates": rates_of(last)})
    if review.is_same(event, last) and not _has_new_query(known, event):
        _note(step, known, event)
        return None
    if refusal := _admit(step, event) if known.run is None else None:
        return refusal
    case = known.model_copy(update={"event": event, "dismissed": None, "changed_in": event.revision, "decision": None})
    case = case.model_copy(update={"before_position": False})
    if known.run is None:
        case = case.model_copy(update={"arrival": book.next_arrival(), "waived": ()})
    resume(step, book.save(case))
    reopen_exercises(step, event)
    return None


def _forgotten(step: Step, event: Event, *, is_revision: bool = False) -> Refusal | None:
    """Refuses a revision of an action that ran before the horizon, which must not pass for a new action."""
    if (event.revision == 1 and not is_revision) or exercise_in(event):
        return None
    history = (past for listing in step.book.series.rows().values() for past in listing.history)
    if any(past.action_id == event.id and past.until < step.days.horizon for past in history):
        return Refusal("too_old", f"{event.id} was applied before {step.days.horizon}, and can no longer be revised")
    return None


def _admit(step: Step, event: Event) -> Refusal | None:
    admit = PROCEDURES[event.type].admit
    return admit(step, event) if admit and not event.is_withdrawn else None


def _conflict(event: Event, known: Event) -> Refusal:
    changed = ", ".join(name for name, value in event if value != getattr(known, name))
    return Refusal(
        "conflict",
        f"{event.type} {event.id} is known in revision {event.revision} with other content ({changed}); "
        "a change needs a higher revision",
    )


def _note(step: Step, case: Case, event: Event) -> None:
    has_new_rates = _has_new_rates(event, case.event)
    renumbered = case.event.model_copy(update={"revision": event.revision})
    if has_new_rates:
        renumbered = renumbered.model_copy(update={"fx_rates": rates_of(event)})
    case = step.book.save(case.model_copy(update={"event": renumbered, "dismissed": case.dismissed and event}))
    if reason_of(case) is Hold.UNREADABLE_REVISION:
        resume(step, case)
    elif has_new_rates:
        review.review_book(step)


def _has_new_query(known: Case, event: Event) -> bool:
    """Whether the revision changes the query, which matters only until the action has run."""
    return known.run is None and query_of(event) != query_of(known.event)


def _has_new_rates(event: Event, known: Event) -> bool:
    return rates_of(event) not in (None, (), rates_of(known))


def reopen(step: Step, case: Case) -> Case:
    """Saves an event as open before it is decided, since rules look at each other's events."""
    review.require_transition(case, State.SCHEDULED)
    update = {"status": State.SCHEDULED.code, "reason": None, "detail": ""}
    return step.book.save(case.model_copy(update={"status": case.status and case.status.model_copy(update=update)}))


def resume(step: Step, case: Case) -> None:
    """Takes up an event afresh, whatever held it."""
    run = case.run
    if run is None:
        case = reopen(step, case)
    elif review.is_same(case.event, run.event):
        case = review.publish(step, case, run.finding)
    else:
        change = "cancels" if case.event.is_withdrawn else "changes"
        detail = (
            f"Revision {case.event.revision} {change} what revision {run.event.revision} has already done. "
            "An approval reverses that; a dismissal leaves it."
        )
        case = review.publish(step, case, restated(run.finding, Hold.ALREADY_APPLIED, detail).finding)
    review.review_book(step, exercises=[case] if exercise_in(case.event) else None)


def hold_for_unreadable(step: Step, case: Case, problem: str, source: Source | None = None) -> None:
    if (status := case.status) is None or is_void(case):
        return
    if source and (history := sources.history_of(case, source)):
        marked = {
            key: x.model_copy(update={"is_unreadable": True}) if x is history else x for key, x in case.senders.items()
        }
        case = step.book.save(case.model_copy(update={"senders": marked}))
    detail = f"A revision could not be read ({problem}). Send it again mended, or approve to go on with these terms."
    review.publish(step, case, restated(status, Hold.UNREADABLE_REVISION, detail).finding)
    review.review_book(step)


def reopen_exercises(step: Step, changed: Event) -> None:
    """Reopens the exercises that were cancelled because of another event, once that no longer stands in their way."""
    if exercise_in(changed):
        return
    overtaken = (Outcome.UNDERLYING_CHANGED, Outcome.UNDERLYING_DELISTED)
    for case in docket.with_reason(step.book, *overtaken, table="exercises"):
        exercise = exercise_in(case.event)
        if exercise and step.book.series.get(exercise.series_id) and not _admit(step, exercise):
            resume(step, case)
