"""What a takeover offer fixes."""

from datetime import date
from typing import NamedTuple

from contracts.outputs import (
    VolatilityMethod,
)
from contracts.values import Model, Result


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


class FixedVolatility(NamedTuple):
    """A source got a figure of its own at the fixing. A new series was listed after it."""

    volatility: Result
    method: VolatilityMethod
    is_source: bool = True
    is_new: bool = False
    corrections: int = 0
    like: str | None = None
