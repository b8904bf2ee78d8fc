"""The stored records that a book is made of. `contracts.records` has their format.

The rows that a book has by the thousand are tuples, to be small in memory and in the state topic.
"""

from datetime import date, datetime
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from contracts.events import Approval, CorporateAction, Event
from contracts.outputs import (
    ActionStatus,
    CashInstruction,
    Decision,
    DeliveryInstruction,
    Finding,
    VolatilityMethod,
)
from contracts.reference import Series
from contracts.values import Model, Result

# Earlier terms kept for one series: many more than it can get within the horizon, and few enough to fit a record.
MAX_HISTORY = 200

StoredEvent = Annotated[Event, Field(discriminator="type")]


class NewerFormat(Exception):
    """A stored record was written by a later release than this one."""


class Header(NamedTuple):
    """What holds for a book as a whole."""

    market: str | None = None
    currency: str | None = None
    positions_date: date | None = None
    arrivals: int = 0
    fixings: int = 0
    other_markets: tuple[str, ...] = ()
    positions_from: date | None = None
    """Positions that were replaced before this day are forgotten."""
    late_snapshots: tuple[date, ...] = ()
    """Days whose snapshot began to come after their close, and may not have ended."""


class Superseded(Model):
    """The terms that a series had before `until`. Without an action, upstream replaced them."""

    until: date
    terms: Series
    action_id: str | None = None
    ratio: Result | None = None
    multiplier: int = 1
    exact: tuple[int, int] | None = Field(default=None, description="The ratio, where it was applied unrounded.")
    deduction: Result | None = Field(default=None, description="Taken off the strike, or a future's price.")
    changed_deliverable: bool = False

    @property
    def changed_terms(self) -> bool:
        return self.ratio != 1 or bool(self.deduction) or self.changed_deliverable

    def was_resized_upstream(self, now: Series) -> bool:
        return self.action_id is None and (self.terms.strike, self.terms.lot_size) != (now.strike, now.lot_size)


class Ending(NamedTuple):
    day: date
    reason: str


class Replaced(NamedTuple):
    """The strike and lot that upstream last replaced, and the day that was then closed."""

    strike: Result | None
    lot_size: Result
    day: date | None


class Listing(NamedTuple):
    """A series, with its past. Only an O-class series that exdate made has a parent and a day of creation."""

    terms: Series
    history: tuple[Superseded, ...] = ()
    parent: str | None = None
    created: date | None = None
    ended: Ending | None = None
    replaced: Replaced | None = None
    listed_after: tuple[tuple[str, date], ...] = ()
    """The id and ex-date of each action that had been applied when it arrived. Its terms include those."""

    def succeeded(self, terms: Series, past: Superseded) -> "Listing":
        return self._replace(terms=terms, history=(*self.history[1 - MAX_HISTORY :], past), replaced=None)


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
    earlier: tuple[Report, ...] = ()


class RejectedPosition(NamedTuple):
    """A position that was not accepted. A part that could not be read is empty."""

    series_id: str
    account: str
    day: date | None
    closed: date | None
    """The day that was closed when it came."""


class Exercised(NamedTuple):
    """Contracts that left a position. `position` is that day's long and short, if it had come before."""

    account: str
    day: date
    side: Literal["exercised", "assigned"]
    contracts: int
    position: tuple[int, int] | None = None


class Price(NamedTuple):
    amount: Result
    currency: str | None


class Quote(NamedTuple):
    """A price of the share."""

    price: Price
    at: datetime | None
    arrival: int
    market: str | None = None


class Parity(NamedTuple):
    """One `base` is `rate` of the other currency of its pair."""

    base: str
    rate: Result


class OClass(Model):
    """One that exdate did not create has neither field."""

    action_id: str | None = None
    ex_date: date | None = None


Figure = Literal[
    "share_price",
    "last_share_price",
    "series_price",
    "last_series_price",
    "fx_rate",
    "valuation_inputs",
    "terms",
    "component_price",
    "compensation",
    "ordinary_dividend",
    "half_price",
    "cum_price",
    "ratio_of_terms",
]


class Read(NamedTuple):
    """A figure that a run read. `key` says which, and `value` is text that is equal when the figures are."""

    figure: Figure
    series_id: str
    key: str
    value: str


Contracts = dict[str, tuple[int, int]]
"""Long and short, by account."""


class PositionsWanted(NamedTuple):
    """Whose positions a rule asks for."""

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


class Correction(NamedTuple):
    """Something that a run read, and that is different now."""

    now: str
    is_dismissed: bool = False


class Run(Model):
    """One application of an event, and what reversing it needs besides its `Undo` rows."""

    event: StoredEvent
    day: date
    finding: Finding
    instructions: tuple[Annotated[CashInstruction | DeliveryInstruction, Field(discriminator="type")], ...] = ()
    used: tuple[Read, ...] = ()
    number: int = Field(default=0, description="Higher for a later run in the same book.")


class Undo(NamedTuple):
    """What a run did to one series, and what it read of it.

    A series that it settled has neither `before` nor `after`. One that it made has no `before`, and one that an
    adjustment closed out has no `after`.
    """

    paid: Price | None = None
    before: Listing | None = None
    after: Series | None = None
    value_difference: Result | None = None
    positions: UsedPositions | None = None
    used: tuple[Read, ...] = ()


class Heard(Model):
    """The latest message with a `source` for an event, and enough of the others to know them again."""

    action: CorporateAction
    prepared_at: datetime | None = None
    prepared_on: date | None = None
    ids: tuple[str, ...] = ()
    replaced: tuple[str, ...] = Field(default=(), description="References that other messages gave as earlier.")
    messages: tuple[str, ...] = ()
    contents: tuple[str, ...] = ()
    is_unreadable: bool = Field(default=False, description="A later message of this sender could not be read.")
    has_begun: bool | None = Field(default=None, description="The first notice was among them. Version 1 does not say.")


class DoubtedPrice(Model):
    """A figure that an earlier close belied. It stays in doubt until a sound comparison clears it."""

    subject: str
    amount: Result
    day: date
    close_day: date
    close_of: str | None = Field(description="The share that had that close, if not the book's own.")
    against: str = Field(description="The end of the sentence that names that close.")
    contradicts: bool


class Case(Model):
    """The life of one event."""

    event: StoredEvent
    dismissed: StoredEvent | None = Field(default=None, description="The last revision, if it was set aside.")
    arrival: int
    changed_in: int = Field(description="The first revision that had this content.")
    kept_from: date | None = Field(description="Retention counts from here.")
    status: ActionStatus | None = None
    said: dict[str, int] = Field(default_factory=dict, description="How often each status was published.")
    run: Run | None = None
    runs: int = 0
    waived: tuple[str, ...] = ()
    decision: Decision | None = None
    proposed: Decision | None = None
    proposed_outcome: str | None = None
    before_series: bool = Field(default=False, description="It reached a book that had no series yet.")
    before_position: bool = Field(default=False, description="An exercise that came before its day's position.")
    heard: dict[str, Heard] = Field(default_factory=dict, description="By the source's stage, if it has one.")
    doubted: tuple[DoubtedPrice, ...] = ()
    policy: str | None = Field(default=None, description="A digest of the rules that gave its result, if known.")

    @property
    def in_force(self) -> Event:
        """The revision that the book reflects, or will."""
        return self.run.event if self.run else self.event


class OfferNotes(NamedTuple):
    """What held when an offer was announced."""

    announced_on: date | None = None
    offeror_price: Result | None = None
    priced_terms: tuple[Result, Result] | None = None
    revision: int = 0
    adjusted_on: date | None = None
    """The last ex-date that had been applied when that revision came."""


class Fixing(Model):
    """That a class has its volatilities, and from which offer."""

    action_id: str
    announced_on: date


class Fixed(NamedTuple):
    """A source got a figure of its own at the fixing. A new series was listed after it."""

    volatility: Result
    method: VolatilityMethod
    is_source: bool = True
    is_new: bool = False
    corrections: int = 0
    like: str | None = None


class Decided(NamedTuple):
    approval: Approval
    kept_from: date | None


class EndedRights(NamedTuple):
    cancellation: CorporateAction
    kept_from: date | None


class ParkedInput(NamedTuple):
    """A message that overtook the series or action that it names."""

    text: str
    origin: str
    day: date | None


class Rejected(NamedTuple):
    """How often one input was rejected, which keeps the ids of those rejections apart."""

    times: int
    kept_from: date | None


class HeldEvent(NamedTuple):
    """One that is held under an ISIN that series have left, and what must wait for it under the new one."""

    event_id: str
    since: date
    stops: Literal["everything", "payments", "exercises"]


class News(Model):
    """What one book knows that bears on the series that it shares with another, through a move."""

    held: tuple[HeldEvent, ...] = ()
    open_exercise: str | None = None
    rejected: tuple[RejectedPosition, ...] = ()
    last_price: Price | None = Field(default=None, description="Of the old share, in the terms after the move.")
    settled_by: str | None = None


class Link(NamedTuple):
    """A move between this book and another."""

    ex_date: date
    told: str = ""
    """A digest of the last news sent."""
    heard: News | None = None


class Told(Model):
    """An event, as the book of its share has it."""

    event: StoredEvent
    is_void: bool = False
    is_doubted: bool = Field(default=False, description="A later revision could not be read.")


class Bulletin(Model):
    """What the book of a share tells those whose packages hold it."""

    currency: str | None = None
    events: tuple[Told, ...] = ()
    quotes: dict[str, dict[str, Quote]] = Field(default_factory=dict, description="By ISO date, as they are stored.")


class Component(Model):
    """Another share that a book's packages deliver."""

    since: date = Field(description="The first ex-date that counts for a series whose own past does not say.")
    currency: str | None = None
    heard: Bulletin | None = Field(default=None, description="Version 2 only. It now has tables of its own.")
    mirrored: dict[str, str] | None = Field(default=None, description="The same.")


class Closes(Model):
    """The last day closed, by market; the empty name stands for all markets."""

    upstream: dict[str, date] = Field(default_factory=dict)
    timer: dict[str, date] = Field(default_factory=dict)
    forgotten_before: dict[str, date] = Field(
        default_factory=dict, description="The furthest that retention has ever come. Here no name means no market."
    )
