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
from contracts.state.book import RuleDigests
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
    """The series that it belongs to, or empty for a figure of the whole book."""
    key: str
    value: str


class Correction(NamedTuple):
    """Something that a run read, and that is different now."""

    now: str
    """The present value or a digest of it, or "unreadable" after a rejected position."""
    is_dismissed: bool = False
    """Whether an operator has let the result stand despite it."""


class EventRun(Model):
    """One application of an event, and what reversing it needs besides its `Undo` rows."""

    event: StoredEvent = Field(description="The revision that ran.")
    day: date = Field(description="The last day closed when it ran.")
    finding: Finding = Field(description="The result and calculation that it published.")
    instructions: tuple[Annotated[CashInstruction | DeliveryInstruction, Field(discriminator="type")], ...] = ()
    reads: tuple[Read, ...] = Field(
        default=(), description="The figures that it read, other than those kept in an `Undo` row."
    )
    number: int = Field(default=0, description="Its sequence number, which is higher for a later run in the same book.")


class Undo(NamedTuple):
    """What a run did to one series, and what it read of it.

    A series that it settled has neither `before` nor `after`. One that it made has no `before`, and one that an
    adjustment closed out has no `after`.
    """

    paid: Price | None = None
    """The cash paid for each long contract."""
    before: Listing | None = None
    after: Series | None = None
    value_difference: Result | None = None
    """What rounding did to strike x lot."""
    positions: UsedPositions | None = None
    """The positions that the run acted on."""
    reads: tuple[Read, ...] = ()


class SenderHistory(Model):
    """One sender's latest announcement of an event, and enough of its other messages to recognise a resend."""

    action: CorporateAction
    prepared_at: datetime | None = Field(default=None, description="When the sender prepared its latest terms.")
    prepared_on: date | None = Field(default=None, description="The day of that, also if no time is known.")
    ids: tuple[str, ...] = Field(default=(), description="The event ids that the sender has used.")
    replaced: tuple[str, ...] = Field(default=(), description="References that other messages gave as earlier.")
    messages: tuple[str, ...] = Field(default=(), description="A digest of each recent message.")
    contents: tuple[str, ...] = Field(default=(), description="A digest of the content alone of each recent message.")
    is_unreadable: bool = Field(default=False, description="A later message of this sender could not be read.")
    has_begun: bool | None = Field(
        default=None, description="Whether the sender's first notice was received. None in records of version 1."
    )


class Case(Model):
    """One event with its whole life: its latest revision, status, run and operators' decisions."""

    event: StoredEvent = Field(description="The latest revision that was not dismissed.")
    dismissed: StoredEvent | None = Field(default=None, description="The last revision, if an operator dismissed it.")
    arrival: int = Field(
        description="Its sequence number in the book. A changed revision gets a new one, unless the event has run."
    )
    changed_in: int = Field(description="The first revision that had this content.")
    kept_from: date | None = Field(description="The day from which retention counts.")
    status: ActionStatus | None = Field(default=None, description="The last status published.")
    status_counts: dict[str, int] = Field(default_factory=dict, description="How often each status was published.")
    run: EventRun | None = Field(default=None, description="Its application, unless that was reversed.")
    runs: int = Field(default=0, description="How often it has run. The ids of each run differ by this.")
    waived: tuple[str, ...] = Field(default=(), description="The codes of the holds that no longer stop it.")
    decision: Decision | None = Field(default=None, description="The operator's decision that was last carried out.")
    proposed: Decision | None = Field(default=None, description="A decision that awaits a second operator.")
    proposed_outcome: str | None = Field(
        default=None, description="A digest of what the proposed decision would pay and change."
    )
    before_series: bool = Field(default=False, description="It reached a book that had no series yet.")
    before_position: bool = Field(default=False, description="An exercise that came before its day's position.")
    senders: dict[str, SenderHistory] = Field(
        default_factory=dict,
        description="Each sender's history, by the source's stage if it has one, and a number for a further sender.",
    )
    doubted: tuple[DoubtedPrice, ...] = Field(
        default=(), description="The prices that were in doubt when a check last stopped it."
    )
    rules: RuleDigests | None = Field(default=None, description="Those that gave its result.")

    @property
    def in_force(self) -> Event:
        """The revision that the book reflects, or will."""
        return self.run.event if self.run else self.event


class KeptApproval(NamedTuple):
    """An approval or dismissal that was accepted, kept so that a resend is recognised."""

    approval: Approval
    kept_from: date | None
    """The day from which retention counts."""


class EndedRights(NamedTuple):
    """A cancellation that names only the rights of an issue, kept in case it overtook their announcement."""

    cancellation: CorporateAction
    kept_from: date | None
    """The day from which retention counts."""
