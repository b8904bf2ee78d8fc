"""Many positions at once. Each counts as a message of its own, and is rejected alone."""

from collections.abc import Iterator
from decimal import Decimal

from pydantic_core import to_json

from contracts.reference import Position, Positions
from contracts.wire import UNREADABLE, InvalidMessage, parse
from handlers.book.step import Step
from handlers.intake import dispatch

_OF_THE_MESSAGE = ("type", "underlying", "date")


def as_message(positions: Positions, place: int) -> bytes:
    """The `position` that a row stands for."""
    row = positions.rows[place]
    head = {"type": "position", "underlying": positions.underlying, "date": positions.date}
    if not isinstance(row, dict):
        row = {"row": row, UNREADABLE: "it must be an object with series_id, account, long and short"}
    elif own := [name for name in _OF_THE_MESSAGE if name in row]:
        row = {**row, UNREADABLE: f"{own[0]} belongs to the message, and not to a row"}
    elif numbers := [name for name in ("series_id", "account") if not isinstance(row.get(name, ""), str)]:
        row = {**row, UNREADABLE: f"{numbers[0]} must be text"}
    # Such as 1e2, which would be written as text that no field accepts.
    row = row | {name: f"{x:f}" for name, x in row.items() if isinstance(x, Decimal) and abs(x.adjusted()) < 100}
    return to_json({**head, **row} | head, inf_nan_mode="strings")


def from_row(positions: Positions, first: int, origin: str) -> Iterator[tuple[bytes, str]]:
    """That row and each after it as a message, with its origin."""
    return ((as_message(positions, at), origin_of(origin, at)) for at in range(first, len(positions.rows)))


def origin_of(origin: str, place: int) -> str:
    return f"{origin}#{place + 1}"


def receive_row(step: Step, positions: Positions, place: int, origin: str) -> None:
    raw, origin = as_message(positions, place), origin_of(origin, place)
    try:
        message = parse(raw)
    except InvalidMessage as problem:
        dispatch.unreadable(step, raw, origin, str(problem))
    else:
        if isinstance(message, Position):
            step.book.trigger = message
            dispatch.dispatch(step, message, raw, origin)
