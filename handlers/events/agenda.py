"""Which events a review must look at. It leaves out those whose standing cannot have changed."""

from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import NamedTuple

from contracts.state import Case
from handlers.book import docket
from handlers.book.step import Step
from handlers.events.procedures import PROCEDURES
from handlers.kinds import day_of, ex_date_of, is_final
from handlers.lifecycle.reasons import Hold, Trait, Wait
from handlers.lifecycle.standing import has, is_open, is_void, reason_of, state_of
from handlers.lifecycle.states import State
from handlers.timeline.action_order import goes_ex_with


def is_provisional(case: Case) -> bool:
    """Whether its outcome changed nothing and rests on other input, so that it is decided again."""
    return has(case, Trait.PROVISIONAL) or (PROCEDURES[case.event.type].reverse is None and not is_void(case))


def awaits_a_person(case: Case) -> bool:
    return case.run is None and state_of(case) is State.HELD and not has(case, Trait.LIFTS)


def _is_active(case: Case) -> bool:
    return not awaits_a_person(case) and bool(case.run or is_open(case) or is_provisional(case))


class _Slot(NamedTuple):
    ex_date: date
    may_wait: bool
    """It has not run, though its day may have come, so an earlier action can hold it up."""


def _slot(case: Case) -> list[_Slot]:
    ex_date = ex_date_of(case.in_force) if _is_active(case) else None
    return [_Slot(ex_date, case.run is None and state_of(case) is not State.SCHEDULED)] if ex_date else []


_ALL = docket.by(lambda case: ["held"] if awaits_a_person(case) else ["active"] * _is_active(case))
_BY_SLOT = docket.by(_slot)
_EXERCISES = docket.by(lambda case: [(reason_of(case), day_of(case))], "open_exercises")


def active(step: Step) -> Iterator[Case]:
    """The actions that input can move, or whose result it can put in doubt."""
    return step.book.index(_ALL).rows("active") if step.book.actions.groups else iter(())


def whole(step: Step) -> list[Case]:
    """The active actions, and those held for a person while an event that ends the share could overtake them."""
    is_ending = any(not is_void(case) and is_final(case.in_force) for case in docket.endings(step.book))
    return [*(step.book.index(_ALL).rows("active", "held") if is_ending else active(step))]


def after_announcement(step: Step, new: Case) -> list[Case]:
    """The actions that a new one can concern until it runs: those of its day, and later ones that may wait for it."""
    index, ex_date = step.book.index(_BY_SLOT), ex_date_of(new.event)
    if ex_date is None:
        return [new]
    same_day = goes_ex_with(step, ex_date)
    slots = (each for each in index.labels if each.ex_date in same_day or (each.may_wait and each.ex_date > ex_date))
    return [*index.rows(*slots)]


def exercises_after_figure(step: Step, awaited: Collection[Wait], is_for: Callable[[date], bool]) -> list[Case]:
    """The exercises that a price or rate can move: those held on a price, and those that wait for one of their day.

    After a change of series, whose new terms may need no such figure, it is those of every day.
    """
    book = step.book
    if not book.open_exercises.groups:
        return []
    index, seen = book.index(_EXERCISES), book.cached("exercises seen", book.series.version, set[Wait])
    wanted = [
        (reason, day)
        for reason, day in index.labels
        if reason is Hold.IMPLAUSIBLE_PRICE or (reason in awaited and (reason not in seen or is_for(day)))
    ]
    seen.update(awaited)
    return [*index.rows(*wanted)]


def exercises_after_announcement(step: Step, new: Case) -> list[Case]:
    """The open exercises whose terms a new action may change."""
    index, ex_date = step.book.index(_EXERCISES), ex_date_of(new.event) or date.max
    return [*index.rows(*(label for label in index.labels if label[1] >= ex_date))]
