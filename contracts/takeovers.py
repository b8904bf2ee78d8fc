"""Takeover offers, and what valuing a class needs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from contracts.currencies import Currency
from contracts.reference import Message, Revisable
from contracts.values import Count, Day, Isin, Model, Moment, Name, NotNegative, Number, Positive

MAX_VOLATILITY = 5
_MAX_POINTS = 1000


class TakeoverOffer(Revisable):
    """An offer of `cash_per_share` and `shares_per_share` of the offeror, for each share."""

    type: Literal["takeover_offer"] = "takeover_offer"
    status: Literal["announced", "unconditional", "lapsed", "cancelled"] = "announced"
    announced_at: Moment
    cash_per_share: NotNegative = Decimal(0)
    shares_per_share: NotNegative = Decimal(0)
    offeror: Isin | None = None
    offeror_price: Positive | None = Field(default=None, description="When unconditional, on last_trading_date.")
    offer_ends: Day | None = None
    expiry_cycle: tuple[Annotated[int, Field(strict=True, ge=1, le=12)], ...] = Field(
        default=(3, 6, 9, 12), min_length=1, max_length=12
    )
    last_trading_date: Day | None = None
    currency: Currency | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.cash_per_share or self.shares_per_share or self.is_withdrawn):
            raise ValueError("cash_per_share and shares_per_share are both 0")
        if self.offeror == self.underlying:
            raise ValueError(f"offeror {self.offeror} is the underlying itself")
        if self.status == "unconditional" and self.last_trading_date is None:
            raise ValueError("an unconditional offer needs last_trading_date")
        if self.last_trading_date and (self.announced_at.date() - self.last_trading_date).days > 0:
            raise ValueError(f"last_trading_date {self.last_trading_date} is before announced_at")
        return self


class Rate(Model):
    """A continuous yearly rate for a term."""

    days: Count
    rate: Number

    @model_validator(mode="after")
    def _is_a_fraction(self) -> Self:
        if abs(self.rate) >= 1:
            raise ValueError(f"rate must be a fraction, such as 0.04 for 4% (got {self.rate})")
        return self


class Dividend(Model):
    """One that is expected, per share."""

    ex_date: Day
    amount: NotNegative


class ValuationInputs(Message):
    """The rate curve and the expected dividends, from `date` on."""

    type: Literal["valuation_inputs"] = "valuation_inputs"
    underlying: Isin
    date: Day
    rates: tuple[Rate, ...] = Field(max_length=_MAX_POINTS)
    dividends: tuple[Dividend, ...] = Field(default=(), max_length=_MAX_POINTS)
    currency: Currency | None = None

    @model_validator(mode="after")
    def _one_rate_a_term(self) -> Self:
        seen: dict[int, Decimal] = {}
        for point in self.rates:
            if seen.setdefault(point.days, point.rate) != point.rate:
                raise ValueError(f"rates has two rates for {point.days} days")
        return self


class Volatility(Message):
    """A series' volatility as the exchange published it. It takes the place of the computed one."""

    type: Literal["volatility"] = "volatility"
    underlying: Isin
    series_id: Name
    volatility: Positive

    @model_validator(mode="after")
    def _is_a_fraction(self) -> Self:
        if self.volatility > MAX_VOLATILITY:
            raise ValueError(f"volatility must be a fraction, such as 0.30 for 30% (got {self.volatility})")
        return self
