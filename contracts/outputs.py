"""What exdate publishes. An `id` depends only on what caused the message."""

from datetime import date
from typing import Literal

from pydantic import Field

from contracts.reference import Deliverable, SeriesTerms
from contracts.values import Day, Model, Result

Status = Literal["scheduled", "waiting", "held", "applied", "no_adjustment", "cancelled", "reversed"]
CashReason = Literal[
    "equalisation",
    "fraction",
    "cash_exercise",
    "compulsory_transfer",
    "intrinsic_value",
    "fair_value",
    "reversal",
    "deliverable_cash",
]


VolatilityMethod = Literal[
    "supplied",
    "implied",
    "same_strike",
    "lowest_strike",
    "highest_strike",
    "between_strikes",
    "between_expiries",
    "shortest_expiry",
    "longest_expiry",
    "comparable_series",
]


class Caused(Model):
    """What every output of an event has. `type` is declared here so that it is written first."""

    type: str
    id: str
    underlying: str
    action_id: str


class PreviousTerms(Model):
    strike: Result | None = None
    lot_size: Result
    underlying: str
    product_code: str | None = Field(default=None, description="Only if it has changed.")
    deliverable: Deliverable | None = None
    series_id: str | None = Field(default=None, description="Only if it has changed.")


class SeriesAdjusted(SeriesTerms, Caused):
    """A series as it stands after an adjustment, or after the reversal of one."""

    type: Literal["series_adjusted"] = "series_adjusted"
    effective_date: date
    ratio: Result | None = Field(default=None, description="Absent in a reversal, which brings back stored terms.")
    previous: PreviousTerms
    value_difference: Result | None = None
    reference_price: Result | None = None
    formula: str | None = Field(default=None, description="The new terms worked out, with their rounding.")
    reverses: str | None = None


class SeriesCreated(SeriesTerms, Caused):
    """A new O-class series, or a series listed again because its settlement was reversed."""

    type: Literal["series_created"] = "series_created"
    parent_series_id: str | None = None
    effective_date: date
    reverses: str | None = None


class SeriesDelisted(Model):
    """The end of a series. It closes every position in it."""

    type: Literal["series_delisted"] = "series_delisted"
    id: str
    underlying: str
    action_id: str | None = None
    series_id: str
    reason: str
    effective_date: date
    settlement_price: Result | None = Field(default=None, description="An option's value; a future's final price.")
    currency: str | None = None


class PositionAdjusted(Caused):
    """An account's contracts, where they change or appear."""

    type: Literal["position_adjusted"] = "position_adjusted"
    series_id: str
    account: str
    long: int
    short: int
    effective_date: date


class CashInstruction(Caused):
    """A payment. A positive `amount` is received by the account."""

    type: Literal["cash_instruction"] = "cash_instruction"
    reason: CashReason
    account: str
    series_id: str
    contracts: int = Field(description="Long less short.")
    amount_per_contract: Result = Field(description="To a long.")
    amount: Result
    currency: str
    value_date: date
    formula: str | None = Field(default=None, description="The amount per contract, before its rounding.")
    reverses: str | None = None


class DeliveryInstruction(Caused):
    """Shares against cash. Each is received by the account when positive."""

    type: Literal["delivery_instruction"] = "delivery_instruction"
    account: str
    series_id: str
    shares: int
    amount: Result
    currency: str
    value_date: date
    reverses: str | None = None
    isin: str | None = Field(default=None, description="The security, if the series has a deliverable.")


class VolatilityDay(Model):
    """One day of a series' history."""

    date: Day
    volatility: Result | None = None
    left_out: str | None = Field(default=None, description="Why the day does not count in the average.")


class VolatilityFixed(Caused):
    """The volatility at which a series is settled if the offer becomes unconditional. A later one corrects it."""

    type: Literal["volatility_fixed"] = "volatility_fixed"
    series_id: str
    volatility: Result
    method: VolatilityMethod
    days: tuple[VolatilityDay, ...] | None = None
    from_series: tuple[str, ...] | None = None


class Doubt(Model):
    """What a check found in the data that an event rests on."""

    reason: str
    detail: str


class Finding(Model):
    """Where an event stands, and the calculation that led there."""

    status: Status
    reason: str | None = None
    detail: str
    rule: str = Field(description="The rule that decided, and its source.")
    formula: str | None = None
    inputs: dict[str, str] = Field(default_factory=dict)
    due: date | None = Field(default=None, description="The day at whose close it runs.")
    ratio: Result | None = None
    reference_price: Result | None = None
    deadline: date | None = None
    warnings: tuple[Doubt, ...] | None = Field(
        default=None, description="What the checks found. An applied event ran in spite of these."
    )


class Decision(Model):
    """Who approved or dismissed, and why."""

    id: str
    decision: Literal["approve", "dismiss"]
    operator: str
    reason: str
    first_operator: str | None = Field(default=None, description="Where two are needed, who decided first.")
    first_reason: str | None = None


class ActionStatus(Finding, Caused):
    """Published whenever the standing of an event changes."""

    type: Literal["action_status"] = "action_status"
    action_type: str
    revision: int
    approval: Decision | None = None
    proposed: Decision | None = Field(default=None, description="One operator's decision, which awaits a second.")


class Rejection(Model):
    """An input that was not accepted, kept so that it can be mended and sent again."""

    type: Literal["rejection"] = "rejection"
    id: str
    underlying: str | None = None
    action_id: str | None = None
    reason: str
    detail: str
    origin: str = Field(description="Where the input came from. It is no part of the id.")
    input: str | None = Field(default=None, description="Absent for a tombstone.")
    input_encoding: Literal["text", "base64"] = "text"
    input_truncated: bool = Field(default=False, description="It was over the size limit; `origin` has all of it.")


Output = (
    SeriesAdjusted
    | SeriesCreated
    | SeriesDelisted
    | PositionAdjusted
    | CashInstruction
    | DeliveryInstruction
    | VolatilityFixed
    | ActionStatus
    | Rejection
)
