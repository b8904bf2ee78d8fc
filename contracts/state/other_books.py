"""What a book knows of another: one that it shares moved series with, or whose share its packages deliver."""

from datetime import date
from typing import Literal, NamedTuple

from pydantic import Field

from contracts.state.events import StoredEvent
from contracts.state.positions import RejectedPosition
from contracts.state.prices import Price, Quote
from contracts.values import Model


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
    sent_digest: str = ""
    """A digest of the last news sent."""
    received: News | None = None


class ComponentEvent(Model):
    """An event, as the book of its share has it."""

    event: StoredEvent
    is_void: bool = False
    is_doubted: bool = Field(default=False, description="A later revision could not be read.")


class Bulletin(Model):
    """What the book of a share tells those whose packages hold it."""

    currency: str | None = None
    events: tuple[ComponentEvent, ...] = ()
    quotes: dict[str, dict[str, Quote]] = Field(default_factory=dict, description="By ISO date, as they are stored.")


class Component(Model):
    """Another share that a book's packages deliver."""

    since: date = Field(description="The first ex-date that counts for a series whose own past does not say.")
    currency: str | None = None
    heard: Bulletin | None = Field(default=None, description="Version 2 only. It now has tables of its own.")
    mirrored: dict[str, str] | None = Field(default=None, description="The same.")
