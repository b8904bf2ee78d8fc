"""What books tell each other when series move to another ISIN, or deliver another share. None of it is public.

In the worker a letter travels through the `moves` topic and the journal, in pieces that fit a record.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter

from contracts.outputs import PositionAdjusted, SeriesAdjusted, SeriesCreated
from contracts.reference import DayClosed, Series
from contracts.state import Bulletin, Exercised, Holding, Listing, News, OClass, Price
from contracts.values import Model

_PIECE_CHARACTERS = 100_000


class Addressed(Model):
    """What every letter about a move has: the ISINs of both books, and the action and ex-date of the move."""

    sender: str
    recipient: str
    action_id: str
    ex_date: date


class MovedSeries(Model):
    """One adjusted series, with all that its new book needs to know of it."""

    listing: Listing
    positions: dict[str, Holding] = Field(description="Its positions, by account.")
    o_class: OClass | None
    last_price: tuple[date, Price] | None
    has_balanced: bool = Field(
        default=False, description="Whether long and short are known to have balanced at an earlier close."
    )


class SeriesMove(Addressed):
    """Adjusted series for the new book, which also announces them, so that its outputs keep one order."""

    kind: Literal["arrival"] = "arrival"
    format: int = Field(default=1, description="In format 1, positions are in the new terms whatever their day.")
    market: str
    currency: str | None = None
    positions_from: date | None = Field(
        default=None, description="The first day whose positions the old book still has in full."
    )
    series: list[MovedSeries]
    new_series_ids: dict[str, str] | None = Field(default=None, exclude_if=lambda given: not given)
    outputs: list[Annotated[SeriesAdjusted | SeriesCreated | PositionAdjusted, Field(discriminator="type")]]


class Declined(Addressed):
    """The new book's answer that it cannot take the series of a move."""

    kind: Literal["declined"] = "declined"
    reason: str
    detail: str


class Recall(Addressed):
    """The old book asks for its series back, to carry out the approval in `text`."""

    kind: Literal["recall"] = "recall"
    series: list[Series]
    returns: bool = Field(default=False, description="Whether the series come straight back, corrected.")
    text: str = ""
    origin: str = ""


class Recalled(Addressed):
    """The new book's answer to a recall, with the approval returned.

    Without an obstacle, it has given the series up.
    """

    kind: Literal["recalled"] = "recalled"
    obstacle: str | None
    text: str
    origin: str


ExerciseChanges = dict[str, dict[str, Exercised | None]]
"""By series and id. None withdraws one."""


class NewsLetter(Addressed):
    """The sender's latest news."""

    kind: Literal["update"] = "update"
    is_from_origin: bool = Field(description="Whether the sender is the book that the series left.")
    news: News
    exercised: ExerciseChanges
    is_difference: bool = Field(
        default=False,
        exclude_if=lambda given: not given,
        description="Whether `exercised` holds only changes. If not, it replaces all sent before.",
    )


class Subscription(Model):
    """Notice that the sender's packages have begun to deliver the recipient's share, or unless it `stands`, ceased."""

    kind: Literal["interest"] = "interest"
    sender: str
    recipient: str
    stands: bool


class BulletinLetter(Model):
    """The answer to a subscription, sent again whenever the bulletin changes."""

    kind: Literal["tidings"] = "tidings"
    sender: str
    recipient: str
    bulletin: Bulletin


Letter = SeriesMove | Declined | Recall | Recalled | NewsLetter | Subscription | BulletinLetter


class Mover(Model):
    """A book that may send a letter, as its partition tells the sequencer."""

    underlying: str
    market: str | None
    destinations: list[str] = Field(description="The books that it may send a letter to.")
    due: list[date] = Field(description="The days whose close will move its series.")
    is_waiting: bool = Field(description="Reference data or an exercise could set off a letter.")
    due_elsewhere: dict[str, list[date]] = Field(default_factory=dict, description="The same, for its other markets.")
    has_deferred: bool = Field(default=False, description="It has put input aside until its letters are answered.")
    tells_prices: bool = Field(default=False, description="Each price of its share sets off a letter.")


def stops_before(movers: Iterable[Mover], close: DayClosed) -> date | None:
    """The first day to close on its own, so that moved series are there for the new book's later actions."""
    dues = (each for mover in movers for each in [(mover.market, mover.due), *mover.due_elsewhere.items()])
    days = [day for market, due in dues if close.market in (None, market) for day in due]
    return min((day for day in days if day < close.date), default=None)


class Piece(NamedTuple):
    """A part of a letter's JSON that fits one Kafka record."""

    sender: str
    recipient: str
    is_last: bool
    text: str

    def encode(self) -> bytes:
        return f"{self.sender} {self.recipient} {'last' if self.is_last else 'more'} {self.text}".encode()

    @classmethod
    def decode(cls, value: bytes) -> "Piece":
        sender, recipient, place, text = value.decode().split(" ", 3)
        return cls(sender, recipient, place == "last", text)


def pieces(letter: Letter) -> Iterator[Piece]:
    text = letter.model_dump_json()
    for start in range(0, len(text), _PIECE_CHARACTERS):
        end = start + _PIECE_CHARACTERS
        yield Piece(letter.sender, letter.recipient, end >= len(text), text[start:end])


@cache
def _letters() -> TypeAdapter[Letter]:
    return TypeAdapter(Annotated[Letter, Field(discriminator="kind")])


def read_letter(text: str) -> Letter:
    return _letters().validate_json(text)
