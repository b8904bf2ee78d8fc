"""What a check is shown, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, NamedTuple

from contracts.reference import Series
from contracts.state import Case, DoubtedPrice, Listing, Undo
from handlers.book.calculation import Calculation
from handlers.book.dependencies import (
    Arrived,
    Awaited,
    Dependencies,
    Need,
    Remedy,
)
from handlers.book.step import Step
from handlers.lifecycle.reasons import Hold
from handlers.timeline.action_order import resized_upstream


class Effect(NamedTuple):
    """What an event has just done. It is undone if a check stops it."""

    case: Case
    calculation: Calculation
    read: Dependencies
    changed: Mapping[str, Undo]
    """What it did to each series, by id."""
    pays_cash: bool

    @property
    def adjusted(self) -> list[tuple[Listing, Series, Undo]]:
        """Each series whose terms it changed, before and after."""
        return [
            (undo.before, undo.after, undo) for _, undo in sorted(self.changed.items()) if undo.before and undo.after
        ]


@dataclass(frozen=True, slots=True)
class OtherFigures(Need):
    """What a check doubts is a figure of the event or the share, and counts while the event still has this series."""

    series_id: str
    resized_on: frozenset[date]
    """The ex-dates for which upstream has adjusted series itself. Another one may explain a price."""
    is_met_by_rows: ClassVar[bool] = False

    @classmethod
    def of(cls, step: Step, effect: Effect) -> list[Need]:
        days = frozenset(resized_upstream(step))
        listed = (series_id for series_id, undo in effect.changed.items() if undo.before or not undo.after)
        return [Awaited("revision"), *(cls(series_id, days) for series_id in listed)]

    @property
    def remedy(self) -> Remedy:
        return "revision"

    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        return self.series_id not in arrived.series_ids and self.resized_on == set(resized_upstream(step))


class Concern(NamedTuple):
    hold: Hold
    found: str
    remedy: str
    """The message that ends it."""
    contradicts: bool = True
    """Whether the input contradicts itself, so that the standard checks stop the event too."""
    needs: Sequence[Need] = (Awaited("revision"),)
    """What would lift the hold. They must be given where a position or a series' price could mend it."""
    doubted: DoubtedPrice | None = None
    """The price in doubt. It is kept with the event, and so shown to the check again."""
    only_warns: bool = False
    """Not even the strict checks stop the event."""
