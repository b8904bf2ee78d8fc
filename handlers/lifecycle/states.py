"""The states of an event, and what moves it between them. `reasons` says why an event is in one.

The table is binding: a status that it does not allow is never published. Above all, an event that has paid can leave
`applied` only through a hold or a reversal, so no rule can run it twice or drop it in silence.
"""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from contracts.outputs import Status


class State(Enum):
    SCHEDULED = "scheduled", "It is known, and its day has not been closed."
    WAITING = "waiting", "An input is missing. It runs by itself when that comes."
    HELD = "held", "A person must look at it."
    APPLIED = "applied", "It has changed series or paid."
    NO_ADJUSTMENT = "no_adjustment", "The rules give it no effect."
    CANCELLED = "cancelled", "It will not run."
    REVERSED = "reversed", "What it did has been undone."

    def __init__(self, code: Status, meaning: str) -> None:
        self.code: Status = code
        self.meaning = meaning


OPEN = frozenset({State.SCHEDULED, State.WAITING, State.HELD})
"""It may yet run, or run again."""
STUCK = frozenset({State.WAITING, State.HELD})
VOID = frozenset({State.CANCELLED, State.REVERSED})
"""Other events take no account of it."""


class Transition(NamedTuple):
    sources: frozenset[State]
    target: State
    cause: str


_ENDED = frozenset({State.NO_ADJUSTMENT, *VOID})

# A new event is decided at once, as if it had been scheduled. A state can also repeat, with another reason or detail.
TRANSITIONS = (
    Transition(frozenset({State.SCHEDULED, State.HELD}), State.WAITING, "an input is missing"),
    Transition(frozenset({State.SCHEDULED, State.WAITING}), State.HELD, "a check fails"),
    Transition(frozenset({State.SCHEDULED}), State.APPLIED, "its day closes"),
    Transition(frozenset({State.WAITING}), State.APPLIED, "the input comes"),
    Transition(frozenset({State.HELD}), State.APPLIED, "a decision, or mended data"),
    Transition(STUCK, State.SCHEDULED, "freed before its day"),
    Transition(OPEN, State.NO_ADJUSTMENT, "nothing to do"),
    Transition(OPEN, State.CANCELLED, "withdrawn, dismissed or overtaken"),
    Transition(frozenset({State.APPLIED}), State.HELD, "a correction comes"),
    Transition(frozenset({State.APPLIED, State.HELD}), State.REVERSED, "a correction is approved"),
    *(Transition(_ENDED - {state}, state, "decided anew") for state in State if state is not State.REVERSED),
)

# A compensation pays nothing itself. Its state follows its transfer's, so it can leave `applied` without a reversal.
FOLLOWER_TRANSITIONS = tuple(
    Transition(frozenset({State.APPLIED}), state, "its transfer changes")
    for state in (State.SCHEDULED, State.NO_ADJUSTMENT, State.CANCELLED)
)


class IllegalTransition(Exception):
    """A bug: a rule gave a state that the table does not allow after the last one."""


def _pairs(transitions: Iterable[Transition]) -> frozenset[tuple[State, State]]:
    repeats = ((state, state) for state in State if state is not State.REVERSED)
    return frozenset({*repeats, *((source, each.target) for each in transitions for source in each.sources)})


ALLOWED = _pairs(TRANSITIONS)
ALLOWED_TO_FOLLOWERS = _pairs((*TRANSITIONS, *FOLLOWER_TRANSITIONS))
