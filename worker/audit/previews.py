"""Where a preview gets its book: from files, or from the state of a running installation."""

from collections import Counter
from collections.abc import Callable, Iterable
from copy import deepcopy
from typing import NamedTuple

from contracts import Output, Policy, Rejection
from contracts.policy import LotMethod
from contracts.state import Case
from handlers import Engine, preview
from handlers.kinds import (
    KINDS,
    day_of,
)
from handlers.lifecycle.standing import is_flagged, is_open, state_of
from handlers.lifecycle.states import State
from handlers.preview import Assumed, Preview
from handlers.reference import series_ids
from worker.audit import copies
from worker.audit.topics import Topics
from worker.errors import UserError


class Source(NamedTuple):
    case: Case
    policy: Policy
    start: Callable[[Policy], tuple[Engine, list[Output]]]
    """A fresh copy of the book under that policy, and what it has given so far."""
    rejections: list[Rejection]

    def preview(self, assumed: Assumed, method: LotMethod | None = None) -> Preview:
        day = day_of(self.case)
        engine, outputs = self.start(
            preview.with_lot_method(self.policy, method, day) if method and day else self.policy
        )
        found = preview.preview(engine, self.case.event.underlying, self.case.event.id, assumed, outputs)
        if method is None and self.case.status and is_flagged(self.case.status):
            # The files may correct an input after the point up to which they were read.
            (found.status,) = series_ids.with_ids([self.case.status])
        return found


def from_files(
    inputs: Iterable[tuple[bytes, str]], policy: Policy, action_id: str | None, underlying: str | None
) -> Source:
    messages, whole = list(inputs), Engine(policy)
    rejections: list[Rejection] = []
    reversals: Counter[tuple[str | None, str | None]] = Counter()
    for output in (output for message in messages for output in whole.stream(*message)):
        if isinstance(output, Rejection):
            rejections.append(output)
        elif _is_reversal(output):
            reversals[output.underlying, output.action_id] += 1
    case = _choose(preview.events(whole), action_id, underlying, rejections)
    own, event_id = case.event.underlying, case.event.id

    def start(policy: Policy) -> tuple[Engine, list[Output]]:
        """Where the files themselves run the event, they are read up to its last run."""
        engine, outputs, to_come = Engine(policy), [], reversals[own, event_id]
        for message in messages:
            given = [output for output in engine.stream(*message) if output.action_id == event_id]
            outputs += given
            to_come -= sum(output.underlying == own and _is_reversal(output) for output in given)
            if to_come <= 0 and preview.has_run(engine, own, event_id, case.in_force.revision):
                break
        return engine, outputs

    return Source(case, policy, start, rejections)


def _is_reversal(output: Output) -> bool:
    return output.type == "action_status" and state_of(output) is State.REVERSED


def _choose(cases: list[Case], action_id: str | None, underlying: str | None, rejections: list[Rejection]) -> Case:
    found = [c for c in cases if action_id in (None, c.event.id) and underlying in (None, c.event.underlying)]
    if action_id is None:
        found = [case for case in found if is_open(case)] or found
    if len(found) == 1:
        return found[0]
    names = ", ".join(f"{case.event.id} ({case.event.underlying})" for case in (found or cases)[:20])
    if found:
        raise UserError(f"There are several actions: {names}. Choose one with --action or --underlying.")
    rejected = f" {rejections[0].origin} was rejected: {rejections[0].detail}." if rejections else ""
    raise UserError(f"The files have no such action{f', only {names}' if names else ''}.{rejected}")


async def from_state(topics: Topics, action_id: str, underlying: str | None) -> Source:
    case = await copies.find(topics, action_id, underlying)
    if not is_open(case) or case.run or not KINDS[case.event.type].has_notice:
        raise UserError(
            f"{action_id} is a {case.event.type} that is {state_of(case).code}. `exdate explain` tells of it."
        )
    stored, _ = await copies.of_event(topics, case)

    def start(policy: Policy) -> tuple[Engine, list[Output]]:
        engine = deepcopy(stored)
        engine.set_policy(policy)
        return engine, []

    return Source(case, stored.policy, start, [])
