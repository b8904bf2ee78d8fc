"""What holds for a whole book, or for all books, and the input that a book has set aside."""

from datetime import date
from typing import NamedTuple

from pydantic import Field

from contracts.values import Model


class NewerFormat(Exception):
    """A stored record was written by a later release than this one."""


class BookHeader(NamedTuple):
    """What holds for a book as a whole."""

    market: str | None = None
    currency: str | None = None
    positions_date: date | None = None
    last_number: int = 0
    times_fixed: int = 0
    other_markets: tuple[str, ...] = ()
    positions_from: date | None = None
    """Positions that were replaced before this day are forgotten."""
    late_snapshots: tuple[date, ...] = ()
    """Days whose snapshot began to come after their close, and may not have ended."""


class ClosedDays(Model):
    """The last day closed, by market; the empty name stands for all markets."""

    upstream: dict[str, date] = Field(default_factory=dict)
    timer: dict[str, date] = Field(default_factory=dict)
    forgotten_before: dict[str, date] = Field(
        default_factory=dict, description="The furthest that retention has ever come. Here no name means no market."
    )


class ParkedInput(NamedTuple):
    """A message that overtook the series or action that it names."""

    text: str
    origin: str
    day: date | None


class RejectionCount(NamedTuple):
    """How often one input was rejected, which keeps the ids of those rejections apart."""

    times: int
    kept_from: date | None
