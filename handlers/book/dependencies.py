"""What an event depends on: the inputs that its rule read, and those that it still needs.

A rule fills one `Dependencies` as it goes, and each part has one use:

- The gate checks what was read, and a run stores it. When such an input is corrected, `events.corrections` finds the
  results that rest on it.
- The needs of a stuck event say which messages it lacks. Each can also test, in constant time, that it is still unmet.
  So a million positions do not each run the rule again: only the one that meets the last need does.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from contracts.state import Figure, Holding, Read, Report, UsedPositions

if TYPE_CHECKING:
    from handlers.book.step import Step

Remedy = Literal[
    "series",
    "position",
    "share_price",
    "series_price",
    "fx_rate",
    "valuation_inputs",
    "volatility",
    "revision",
    "event",
    "decision",
]
"""The type of message that meets a need; or a revision, the outcome of another event, or an operator's decision."""


@dataclass
class Arrived:
    """The reference data that has come since some needs were found."""

    series_ids: set[str] = field(default_factory=set)
    """Series whose terms were replaced."""
    position_days: set[date] = field(default_factory=set)


class Need(ABC):
    """Something for lack of which an event is stuck."""

    __slots__ = ()

    @property
    @abstractmethod
    def remedy(self) -> Remedy: ...

    is_met_by_rows: ClassVar[bool] = True
    """Whether a position or a series' price can meet it. Any other need is tested only after a `series`."""

    @abstractmethod
    def is_unmet(self, step: "Step", arrived: Arrived) -> bool:
        """Whether the need still stands.

        True only if the event is surely still stuck. False is always safe, and has the rule run again.
        """


@dataclass(frozen=True, slots=True)
class Awaited(Need):
    """An input whose arrival sets off a review by itself. Until then, only new terms could make it needless."""

    message: Remedy
    series_id: str | None = None
    """The series that needs it. With None, new terms for any series might make it needless."""
    isin: str | None = None
    """For a price, the share in a package, if not the book's own."""
    is_met_by_rows: ClassVar[bool] = False

    @property
    def remedy(self) -> Remedy:
        return self.message

    def is_unmet(self, step: "Step", arrived: Arrived) -> bool:
        return self.series_id not in arrived.series_ids if self.series_id else not arrived.series_ids


@dataclass(frozen=True, slots=True)
class OtherTerms(Need):
    """These series keep the event stuck for as long as all of them stay as they are."""

    series_ids: Sequence[str]
    is_met_by_rows: ClassVar[bool] = False

    @property
    def remedy(self) -> Remedy:
        return "series"

    def is_unmet(self, step: "Step", arrived: Arrived) -> bool:
        return arrived.series_ids.isdisjoint(self.series_ids)


class PositionsRead(NamedTuple):
    used: UsedPositions
    reported: Mapping[str, Report | Holding]
    unknown: Sequence[str]
    """Accounts whose position of that day is no longer kept."""
    moves_value: bool
    """The event pays or mirrors them, and does not just end a worthless series."""


class Reworked(NamedTuple):
    """A figure that a rule derives from several inputs, as it would come out now."""

    value: str
    sentence: str
    """Tells a person of the new figure."""


@dataclass
class Dependencies:
    figures: dict[Read, None] = field(default_factory=dict)
    """In the order that they were read."""
    positions: dict[str, PositionsRead] = field(default_factory=dict)
    """By series."""
    needs: dict[str, list[Need]] = field(default_factory=dict)
    """By the code of the reason for which it waits or is held."""

    def value_of(self, figure: Figure) -> str | None:
        return next((read.value for read in self.figures if read.figure == figure), None)

    def all_needs(self) -> list[Need]:
        return [need for needs in self.needs.values() for need in needs]


class UnmetNeeds:
    """The needs of each stuck action of a book. An action stays stuck while any of its needs is unmet."""

    def __init__(self) -> None:
        self._left: dict[str, tuple[list[Need], Arrived]] = {}
        self._to_test: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._left)

    def put(self, event_id: str, needs: Iterable[Need]) -> None:
        self._left[event_id] = sorted(needs, key=attrgetter("is_met_by_rows")), Arrived()
        self._to_test[event_id] = None

    def note_new_terms(self, series_id: str) -> None:
        for event_id, (_, arrived) in self._left.items():
            arrived.series_ids.add(series_id)
            self._to_test[event_id] = None

    def note_position(self, day: date) -> None:
        for event_id in self._to_test:
            self._left[event_id][1].position_days.add(day)

    def take_met(self, step: "Step") -> list[str]:
        """Removes and gives the actions that may no longer be stuck. A need that was once met is not tested again."""
        met = []
        for event_id in list(self._to_test):
            needs, arrived = self._left[event_id]
            while needs and not needs[-1].is_unmet(step, arrived):
                needs.pop()
            if not needs:
                met.append(event_id)
                del self._left[event_id], self._to_test[event_id]
            elif not needs[-1].is_met_by_rows:
                del self._to_test[event_id]
        return met
