"""What a book knows of another: one that it shares moved series with, or whose share its packages deliver."""

from datetime import date
from typing import Literal, NamedTuple

from pydantic import Field

from contracts.state.events import StoredEvent
from contracts.state.positions import RejectedPosition
from contracts.state.prices import Price, Quote
from contracts.values import Model


class HeldEvent(NamedTuple):
    """An event that is held under an ISIN that series have left, and what must wait for it under the new one."""

    event_id: str
    since: date
    """The first day whose events must wait."""
    stops: Literal["everything", "payments", "exercises"]


class News(Model):
    """What one book knows that bears on the series that it shares with another, through a move."""

    held: tuple[HeldEvent, ...] = Field(
        default=(), description="The old book's held events that stop events in the new one."
    )
    open_exercise: str | None = Field(
        default=None, description="The lowest id of an open exercise of a moved series, under the old ISIN."
    )
    rejected: tuple[RejectedPosition, ...] = Field(default=(), description="Rejected positions in the moved series.")
    last_price: Price | None = Field(
        default=None, description="The old share's last price, in the terms after the move."
    )
    settled_by: str | None = Field(
        default=None, description="The event that has settled the new book, or one further on."
    )


class Link(NamedTuple):
    """A move between this book and another."""

    ex_date: date
    sent_digest: str = ""
    """A digest of the last news sent."""
    received: News | None = None
    """The last news from the other book."""


class ComponentEvent(Model):
    """An event, as the book of its share has it."""

    event: StoredEvent
    is_void: bool = Field(default=False, description="Whether packages must treat it as cancelled.")
    is_doubted: bool = Field(default=False, description="A later revision could not be read.")


class Bulletin(Model):
    """The events and closing prices of a share, as its book sends them to those whose packages deliver it."""

    currency: str | None = None
    events: tuple[ComponentEvent, ...] = ()
    quotes: dict[str, dict[str, Quote]] = Field(
        default_factory=dict, description="The share's closes, by ISO date and then by time, as they are stored."
    )


class Component(Model):
    """Another share that a book's packages deliver."""

    since: date = Field(description="The first ex-date that counts for a series whose own past does not say.")
    currency: str | None = None
    heard: Bulletin | None = Field(
        default=None, description="The last bulletin, in version 2 only. It now has tables of its own."
    )
    mirrored: dict[str, str] | None = Field(
        default=None, description="A digest of each action made from its events, by id. Also in version 2 only."
    )
