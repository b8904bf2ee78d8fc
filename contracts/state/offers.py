"""What a takeover offer fixes."""

from datetime import date
from typing import NamedTuple

from pydantic import Field

from contracts.outputs import (
    VolatilityMethod,
)
from contracts.state.book import RuleDigests
from contracts.values import Model, Result


class OfferNotes(NamedTuple):
    """The facts of a takeover offer's announcement, which its later revisions no longer give."""

    announced_on: date | None = None
    """The day of the first announcement. None until that day is closed."""
    offeror_price: Result | None = None
    """The offeror's share price at the announcement, which decides whether it is a cash offer."""
    priced_terms: tuple[Result, Result] | None = None
    """The cash and the shares, per share, that were offered at that price."""
    revision: int = 0
    """The latest revision seen."""
    adjusted_on: date | None = None
    """The last ex-date that had been applied when that revision came."""


class Fixing(Model):
    """The record that a takeover offer has fixed the volatilities of a class."""

    action_id: str = Field(description="The offer that fixed them.")
    announced_on: date = Field(description="The day on which the first cash offer was announced.")
    rules: RuleDigests | None = None


class FixedVolatility(NamedTuple):
    """The volatility at which one series is valued in a takeover."""

    volatility: Result
    method: VolatilityMethod
    is_source: bool = True
    """Whether it has a figure of its own, implied or supplied, and was listed at the fixing."""
    is_new: bool = False
    """Whether the series was listed after the fixing."""
    corrections: int = 0
    """How often it was published again, which keeps those ids apart."""
    like: str | None = None
    """The parent or comparable series whose volatility it takes."""
