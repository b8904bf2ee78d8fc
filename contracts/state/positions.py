"""Positions by day, and what explains or puts in doubt their changes."""

from datetime import date
from typing import Literal, NamedTuple


class Report(NamedTuple):
    """A position as reported for `day`. Bit n of `repeats` says that it was also reported n + 1 days before."""

    day: date
    long: int
    short: int
    repeats: int = 0


class Holding(NamedTuple):
    """One account's latest report in a series, and those before it, newest first. Each is in the terms of its day."""

    day: date
    long: int
    short: int
    repeats: int = 0
    """The earlier days with the same report, one bit each, as in `Report`."""
    earlier: tuple[Report, ...] = ()


class RejectedPosition(NamedTuple):
    """A position that was not accepted. A part that could not be read is empty."""

    series_id: str
    account: str
    day: date | None
    closed: date | None
    """The last day closed when it came."""


class Exercised(NamedTuple):
    """The contracts that an exercise or assignment took from a position."""

    account: str
    day: date
    side: Literal["exercised", "assigned"]
    contracts: int
    position: tuple[int, int] | None = None
    """That day's long and short, if they were reported before the exercise came."""


Contracts = dict[str, tuple[int, int]]
"""Long and short, by account."""


class PositionsWanted(NamedTuple):
    """Which day's positions a rule asks for, and what may stand in for them."""

    day: date
    is_final: bool = False
    """Trading has ended, so that a later report can stand in for one that is missing."""
    or_later: bool = False
    """If the day has no report, the first later one serves, though there are earlier ones."""
    ex_date: date | None = None
    """The first day that is too late. A market that was open between the two has a later last day."""


class UsedPositions(NamedTuple):
    """The positions of `day` that a run acted on. Each contract stood for `times` contracts when it ran."""

    wanted: PositionsWanted
    day: date
    times: int
    contracts: Contracts
    more_pages: int = 0
    """How many further records, in the `used_positions` table, hold the accounts that do not fit `contracts`."""
