"""Tries an operator's decision on a copy of its book."""

from hashlib import blake2b
from typing import NamedTuple

from pydantic_core import to_json

from contracts import Output, wire
from contracts.state import Case
from worker.audit import copies
from worker.audit.topics import Topics
from worker.errors import UserError


class Request(NamedTuple):
    action_id: str
    underlying: str | None
    revision: int | None
    decision: str
    operator: str
    reason: str


class Rehearsal(NamedTuple):
    case: Case
    approval_id: str
    approval: bytes
    books: list[str]
    """The event's own underlying, and any that it moves series to."""
    outputs: list[Output]


async def rehearse(topics: Topics, request: Request) -> Rehearsal:
    case = await copies.find(topics, request.action_id, request.underlying)
    own, revision = case.event.underlying, request.revision or case.event.revision
    if revision > case.event.revision:
        # The worker would keep such an approval for a revision that nobody has seen.
        raise UserError(f"{case.event.id} has no revision {revision}; its latest is {case.event.revision}.")
    fields = {"type": "approval", **request._asdict(), "underlying": own, "revision": revision}
    # The status is part of the id, since one revision can be held again, and be approved in the same words.
    approval_id = blake2b(to_json([fields, case.status and case.status.id]), digest_size=16).hexdigest()
    approval = to_json({**fields, "id": approval_id})
    try:
        wire.parse(approval)
    except wire.InvalidMessage as problem:
        raise UserError(str(problem)) from None

    engine, books = await copies.of_event(topics, case)
    return Rehearsal(case, approval_id, approval, books, engine.submit(approval, "this command"))
