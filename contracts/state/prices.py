"""Prices and exchange rates."""

from datetime import date, datetime
from typing import NamedTuple

from pydantic import Field

from contracts.values import Model, Result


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


class DoubtedPrice(Model):
    """A figure that an earlier close belied. It stays in doubt until a sound comparison clears it."""

    subject: str
    amount: Result
    day: date
    close_day: date
    close_of: str | None = Field(description="The share that had that close, if not the book's own.")
    against: str = Field(description="The end of the sentence that names that close.")
    contradicts: bool
