"""Tries an operator's decision on a copy of its book."""

from collections.abc import Callable
from hashlib import blake2b
from typing import NamedTuple

from pydantic_core import to_json

from contracts import Output, wire
from contracts.state import Case, read_record
from handlers import Engine
from worker.audit import stored
from worker.audit.topics import Topics
from worker.errors import UserError

_CASE_TABLES = ("actions", "open_exercises", "exercises")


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
    case = await _find(topics, request.action_id, request.underlying)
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

    targets = {
        getattr(event, name, None) for event in (case.event, case.in_force) for name in ("new_underlying", "offeror")
    }
    books = [own, *sorted(target for target in targets if target and target != own)]
    engine = Engine()
    for book in books:
        (log,) = await stored.state_logs(topics, book)
        # The policy and the closed days are stored under no underlying.
        await stored.restored(topics, log, _of_books(book, "") if book == own else _of_books(book), into=engine)
    return Rehearsal(case, approval_id, approval, books, engine.submit(approval, "this command"))


def _of_books(*underlyings: str) -> Callable[[bytes], bool]:
    heads = tuple(b"[%b," % to_json(underlying) for underlying in underlyings)
    return lambda key: key.startswith(heads)


async def _find(topics: Topics, action_id: str, underlying: str | None) -> Case:
    tail = b",%b]" % to_json(action_id)
    latest: dict[bytes, bytes | None] = {}
    async for _, records in topics.read(await stored.state_logs(topics, underlying)):
        latest |= {record.key: record.value for record in records if record.key and record.key.endswith(tail)}
    rows = (read_record(key, value) for key, value in latest.items() if value)
    cases: dict[str, Case] = {
        book: case for (book, table, _, _), case in rows if table in _CASE_TABLES and underlying in (None, book)
    }
    if not cases:
        where = f" in {underlying}" if underlying else ""
        raise UserError(f"No event has the id {action_id!r}{where}. `exdate status` lists what is open.")
    if len(cases) > 1:
        raise UserError(f"{action_id!r} is an id in {', '.join(sorted(cases))}. Choose one with --underlying.")
    return cases.popitem()[1]
