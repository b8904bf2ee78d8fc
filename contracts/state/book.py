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
    """The home market: that of the first series."""
    currency: str | None = None
    """The currency of the first series, which is that of any amount for the share that names none."""
    positions_date: date | None = None
    """The latest day for which any position was reported."""
    last_number: int = 0
    """The last sequence number given out. These order events, runs, share prices and parked input."""
    times_fixed: int = 0
    """How often a takeover offer has fixed the volatilities, which keeps the ids of each fixing apart."""
    other_markets: tuple[str, ...] = ()
    """The further markets on which series were listed."""
    positions_from: date | None = None
    """The first day whose positions are all kept. Positions that were replaced before this day are forgotten."""
    late_snapshots: tuple[date, ...] = ()
    """Days whose snapshot began to come after their close, and may not have ended."""
    loaded_after: date | None = None
    """The last day that was closed when its first series came."""


class ClosedDays(Model):
    """The last day closed, by market; the empty name stands for all markets."""

    upstream: dict[str, date] = Field(default_factory=dict, description="The last day that upstream closed.")
    timer: dict[str, date] = Field(default_factory=dict, description="The last day that the timer closed.")
    forgotten_before: dict[str, date] = Field(
        default_factory=dict,
        description="The furthest that the retention horizon has ever come. Here no name means no market.",
    )


class ParkedInput(NamedTuple):
    """A message that overtook the series or action that it names, or that is deferred behind a letter."""

    text: str
    """The message itself, in Base64 if it is deferred."""
    origin: str
    """Where it was read, such as a topic, partition and offset."""
    day: date | None
    """A parked message's date, at whose close it is rejected. With None, the next close rejects it."""


class RejectionCount(NamedTuple):
    """How often one input was rejected, which keeps the ids of those rejections apart."""

    times: int
    kept_from: date | None
    """The day from which retention counts."""


RuleDigests = dict[str, str]
"""By market, a digest of the policy's rules under which something was worked out."""
