"""The life of an event: its revisions, its run, what that read and did, and the decisions on it."""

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
)
from contracts.reference import Series
from contracts.state.positions import (
    UsedPositions,
)
from contracts.state.prices import DoubtedPrice, Price
from contracts.state.series import Listing
from contracts.values import Model, Result

StoredEvent = Annotated[Event, Field(discriminator="type")]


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


class Correction(NamedTuple):
    """Something that a run read, and that is different now."""

    now: str
    is_dismissed: bool = False


class EventRun(Model):
    """One application of an event, and what reversing it needs besides its `Undo` rows."""

    event: StoredEvent
    day: date
    finding: Finding
    instructions: tuple[Annotated[CashInstruction | DeliveryInstruction, Field(discriminator="type")], ...] = ()
    reads: tuple[Read, ...] = ()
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
    reads: tuple[Read, ...] = ()


class SenderHistory(Model):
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


class Case(Model):
    """The life of one event."""

    event: StoredEvent
    dismissed: StoredEvent | None = Field(default=None, description="The last revision, if it was set aside.")
    arrival: int
    changed_in: int = Field(description="The first revision that had this content.")
    kept_from: date | None = Field(description="Retention counts from here.")
    status: ActionStatus | None = None
    status_counts: dict[str, int] = Field(default_factory=dict, description="How often each status was published.")
    run: EventRun | None = None
    runs: int = Field(default=0, description="How often it has run. The ids of each run differ by this.")
    waived: tuple[str, ...] = ()
    decision: Decision | None = None
    proposed: Decision | None = None
    proposed_outcome: str | None = None
    before_series: bool = Field(default=False, description="It reached a book that had no series yet.")
    before_position: bool = Field(default=False, description="An exercise that came before its day's position.")
    senders: dict[str, SenderHistory] = Field(default_factory=dict, description="By the source's stage, if it has one.")
    doubted: tuple[DoubtedPrice, ...] = ()
    policy: str | None = Field(default=None, description="A digest of the rules that gave its result, if known.")

    @property
    def in_force(self) -> Event:
        """The revision that the book reflects, or will."""
        return self.run.event if self.run else self.event


class KeptApproval(NamedTuple):
    approval: Approval
    kept_from: date | None


class EndedRights(NamedTuple):
    cancellation: CorporateAction
    kept_from: date | None
