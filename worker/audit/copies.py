"""Finds an event in the state topic, and copies the books that it touches."""

from operator import methodcaller

from pydantic_core import to_json

from contracts.records import read_record
from contracts.state import Case
from handlers import Engine
from handlers.kinds import (
    other_shares,
)
from worker.audit import stored
from worker.audit.topics import Topics
from worker.errors import UserError

_CASE_TABLES = ("actions", "open_exercises", "exercises")


def books_of(case: Case) -> list[str]:
    """The event's own underlying, and those of the shares that it gives."""
    return [case.event.underlying, *sorted(other_shares(case.event) | other_shares(case.in_force))]


async def of_event(topics: Topics, case: Case) -> tuple[Engine, list[str]]:
    """An engine with the event's own book and any that shares series or a package with it, and their underlyings."""
    own, named = case.event.underlying, books_of(case)
    books = list(named)
    engine = Engine()
    for book in books:
        (log,) = await stored.state_logs(topics, book)
        # The policy and the closed days are stored under no underlying.
        wanted = stored.of_books(book, "") if book == own else stored.of_books(book)
        _, checkpoint = await stored.restored(topics, log, wanted, into=engine)
        if aside := [each for each in stored.lagging([checkpoint]) if each.underlying == book]:
            raise UserError(f"{aside[0]} So nothing can be tried out on it.")
        if book in named:
            books += [other for other in engine.sharing_packages(book) if other not in books]
    return engine, books


async def find(topics: Topics, action_id: str, underlying: str | None) -> Case:
    tail = b",%b]" % to_json(action_id)
    latest: dict[bytes, bytes | None] = {}
    async for _, records in topics.read(await stored.state_logs(topics, underlying)):
        latest |= dict(stored.matching(records, methodcaller("endswith", tail)))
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
