"""Reference data: series, positions, prices, exchange rates and the end of a day."""

from collections.abc import Collection
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WithJsonSchema, field_validator, model_validator

from contracts.currencies import PENCE, POUNDS, Currency
from contracts.values import (
    MAX_NAME,
    Code,
    Count,
    CountFromOne,
    Day,
    Flag,
    Isin,
    Mic,
    Model,
    Moment,
    Name,
    NotNegative,
    Positive,
)


class Message(Model):
    """What every input has."""

    meta: dict[str, Any] | None = Field(default=None, exclude=True, description="Free for the sender; ignored.")


class Revisable(Message):
    """What every event has."""

    underlying: Isin
    id: Name
    revision: CountFromOne = 1
    status: str

    @property
    def is_withdrawn(self) -> bool:
        return self.status in ("cancelled", "lapsed")


MAX_COMPONENTS = 20
_MOST_DECIMALS = 12


class Deliverable(Model):
    """What one contract delivers."""

    shares: dict[Isin, Positive] = Field(max_length=MAX_COMPONENTS, description="The quantity of each security.")
    cash: NotNegative = Field(default=Decimal(0), description="In the series' currency.")

    @model_validator(mode="before")
    @classmethod
    def _cash_alone(cls, fields: Any) -> Any:
        return {"shares": {}} | fields if isinstance(fields, dict) and "cash" in fields else fields

    def __str__(self) -> str:
        parts = [f"{quantity:f} {isin}" for isin, quantity in sorted(self.shares.items())]
        return " + ".join(parts + [f"{self.cash:f} cash"] * bool(self.cash or not parts))


class SeriesTerms(Model):
    """The fields that describe a series, in input and output alike."""

    underlying: Isin
    series_id: Name
    product_code: Code
    market: Mic
    kind: Literal["call", "put", "future"]
    expiry: Day
    strike: Positive | None = None
    lot_size: Positive
    currency: Currency
    standard_lot_size: Positive | None = Field(default=None, description="By default lot_size.")
    exercise_style: Literal["american", "european"] = "american"
    delivery: Literal["physical", "cash"] = "physical"
    book: Literal["central", "bclear"] = "central"
    version: Count = 0
    o_class: Flag = False
    terms_date: Day | None = Field(default=None, description="The terms include every action that went ex by then.")
    exchange_decision: Flag = False
    deliverable: Deliverable | None = Field(default=None, description="By default lot_size of the underlying.")
    lepo: Flag | None = Field(default=None, description="A low exercise price option, whose strike never changes.")
    strike_decimals: Count | None = Field(default=None, description="In place of the market's.")
    price_decimals: Count | None = Field(default=None, description="For a future's price, in place of the market's.")

    @field_validator("lepo")
    @classmethod
    def _said_only_if_so(cls, lepo: bool | None) -> bool | None:
        return lepo or None

    @property
    def components(self) -> Collection[str]:
        """The securities that it delivers."""
        return self.deliverable.shares if self.deliverable else (self.underlying,)

    @property
    def standard_lot(self) -> Decimal:
        return self.standard_lot_size or self.lot_size


class Series(SeriesTerms, Message):
    """An option or future, as the exchange lists it."""

    type: Literal["series"] = "series"
    replaces: Name | None = Field(
        default=None, description="The id that this contract had before the last action that adjusted it."
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind != "future" and self.strike is None:
            raise ValueError(f"strike is missing, and a {self.kind} needs one")
        if self.kind == "future" and self.strike is not None:
            raise ValueError(f"a future has no strike (got {self.strike})")
        if self.kind == "future" and self.o_class:
            raise ValueError("o_class is set, but a future has no O-class")
        if self.lepo and self.kind != "call":
            raise ValueError(f"lepo is set, but a low exercise price option is a call and not a {self.kind}")
        if max(self.strike_decimals or 0, self.price_decimals or 0) > _MOST_DECIMALS:
            raise ValueError(f"strike_decimals and price_decimals may be {_MOST_DECIMALS} at most")
        return self


_NAME = {"type": "string", "minLength": 1, "maxLength": MAX_NAME}
_COUNT = {"type": "integer", "minimum": 0}
_ROW = {
    "type": "object",
    "properties": {"series_id": _NAME, "account": _NAME, "long": _COUNT, "short": _COUNT, "meta": {"type": "object"}},
    "required": ["series_id", "account", "long", "short"],
    "additionalProperties": False,
}


class Position(Message):
    """An account's gross contracts in one series at the end of a day."""

    type: Literal["position"] = "position"
    underlying: Isin
    date: Day
    series_id: Name
    account: Name
    long: Count
    short: Count


class Positions(Message):
    """Many positions of one book and day. Each row counts as a `position`, and a bad one is rejected alone."""

    type: Literal["positions"] = "positions"
    underlying: Isin
    date: Day
    rows: Annotated[list[Any], WithJsonSchema({"type": "array", "items": _ROW})]


class SharePrice(Message):
    """A price of the share: the official close, unless `at` says when it was set."""

    type: Literal["share_price"] = "share_price"
    underlying: Isin
    date: Day
    price: Positive
    at: Moment | None = None
    currency: Currency | None = None
    market: Mic | None = Field(default=None, description="The share's own market, where its holidays differ.")

    @model_validator(mode="after")
    def _set_on_its_day(self) -> Self:
        # A day either way, since `at` may be written in any time zone.
        if self.at and abs((self.at.date() - self.date).days) > 1:
            raise ValueError(f"at {self.at.isoformat()} does not fall on date {self.date}")
        return self


class SeriesPrice(Message):
    """The daily settlement price of a series, per share."""

    type: Literal["series_price"] = "series_price"
    underlying: Isin
    date: Day
    series_id: Name
    price: NotNegative
    currency: Currency | None = None


class ExchangeRate(Model):
    """One `base` is `rate` `quote`. It serves both ways."""

    base: Currency
    quote: Currency
    rate: Positive

    @model_validator(mode="after")
    def _of_two_currencies(self) -> Self:
        if self.base == self.quote or {self.base, self.quote} == {PENCE, POUNDS}:
            raise ValueError(f"base {self.base} and quote {self.quote} are one currency")
        return self


class FxRate(ExchangeRate, Message):
    """The exchange rate of a day: one `base` is `rate` `quote`. It serves both ways."""

    type: Literal["fx_rate"] = "fx_rate"
    date: Day
    underlying: Isin | None = Field(default=None, description="For that book only. Without it, for all.")


class DayClosed(Message):
    """All data of that day has been sent: for that market, or for all."""

    type: Literal["day_closed"] = "day_closed"
    date: Day
    market: Mic | None = None
