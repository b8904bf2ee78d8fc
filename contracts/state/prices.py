"""Prices and exchange rates."""

from datetime import date, datetime
from typing import NamedTuple

from pydantic import Field

from contracts.values import Model, Result


class Price(NamedTuple):
    """An amount with its currency. With None, it is in that of the book or series that it belongs to."""

    amount: Result
    currency: str | None


class Quote(NamedTuple):
    """A price of the share."""

    price: Price
    at: datetime | None
    """When it was set. None for the official close."""
    arrival: int
    """Its sequence number in the book. Of several closes for a day, the last to arrive counts."""
    market: str | None = None
    """The market on which it was set, if the message named one."""


class Parity(NamedTuple):
    """An exchange rate: one `base` is `rate` of the other currency of its pair."""

    base: str
    rate: Result


class DoubtedPrice(Model):
    """A price that is implausible beside an earlier close. It stays in doubt until a sound comparison clears it."""

    subject: str = Field(description="What it is the price of: share, cash, fraction, reference or a component's ISIN.")
    amount: Result
    day: date
    close_day: date = Field(description="The day of the close that it was compared with.")
    close_of: str | None = Field(description="The share that had that close, if not the book's own.")
    against: str = Field(description="The end of the sentence that names that close.")
    contradicts: bool = Field(description="Whether the input contradicts itself, so that standard checks stop it too.")
