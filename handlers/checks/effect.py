"""What a check is shown, and what it answers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from contracts.reference import Series
from contracts.state import Case, DoubtedPrice, Listing, Undo
from handlers.book.calculation import Calculation
from handlers.book.dependencies import (
    Awaited,
    Dependencies,
    Need,
)
from handlers.lifecycle.reasons import Hold


class Effect(NamedTuple):
    """What an event has just done. It is undone if a check stops it."""

    case: Case
    calculation: Calculation
    read: Dependencies
    changed: Mapping[str, Undo]
    """By series."""
    pays_cash: bool

    @property
    def adjusted(self) -> list[tuple[Listing, Series, Undo]]:
        """Each series whose terms it changed, before and after."""
        return [
            (undo.before, undo.after, undo) for _, undo in sorted(self.changed.items()) if undo.before and undo.after
        ]


class Concern(NamedTuple):
    hold: Hold
    found: str
    remedy: str
    """The message that ends it."""
    contradicts: bool = True
    """The input contradicts itself, so that the standard checks stop the event too."""
    needs: Sequence[Need] = (Awaited("revision"),)
    """They must be given where a position or a series' price could mend it."""
    doubted: DoubtedPrice | None = None
    """Kept with the event, and so shown to the check again."""
