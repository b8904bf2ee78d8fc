"""Which actions a review must look at. It leaves out those whose standing cannot have changed."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from contracts.state import Case
from handlers.book import docket
from handlers.book.step import Step
from handlers.events.procedures import PROCEDURES
from handlers.kinds import ex_date_of, is_final
from handlers.lifecycle.reasons import Trait
from handlers.lifecycle.standing import has, is_open, is_void, state_of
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
