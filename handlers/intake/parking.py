"""Keeps a message until the series or action that it names has arrived."""

from contracts.state import ParkedInput
from contracts.wire import BookInput
from handlers.book.step import Refusal, Step
from handlers.intake.rejections import reject


def park(step: Step, awaited: str, message: BookInput, raw: bytes, origin: str) -> Refusal | None:
    day = getattr(message, "date", None)
    refusal = step.too_old("date", day)
    if refusal is None:
        step.book.parked.put(f"{step.book.next_arrival():015}", ParkedInput(raw.decode(), origin, day), awaited)
    return refusal


def take_parked(step: Step, awaited: str) -> list[ParkedInput]:
    """Removes the messages that waited for this, and gives them in their order of arrival."""
    if awaited not in step.book.parked.groups:
        return []
    parked = sorted(step.book.parked.rows(awaited).items())
    step.book.parked.drop(awaited)
    return [row for _, row in parked]


def reject_parked(step: Step) -> None:
    """At a day close, rejects the messages of that day or earlier whose series or action never came."""
    book = step.book
    # It may be for any of the book's markets.
    closed = min([step.days.closed, *(step.days_in(market).closed for market in book.header.other_markets)])
    rows = sorted((key, awaited, row) for awaited, rows in book.parked.groups.items() for key, row in rows.items())
    for key, awaited, (text, origin, day) in rows:
        if day is None or day <= closed:
            what, _, name = awaited.partition(" ")
            revision = " in that revision" if what == "action" and book.case(name) else ""
            detail = f"{what}_id {name} had not arrived{revision} when {closed} was closed"
            book.parked.put(key, None, awaited)
            reject(step, text.encode(), origin, Refusal(f"unknown_{what}", detail))
