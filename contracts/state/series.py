"""A series, with the terms that it had before."""

from datetime import date
from typing import NamedTuple

from pydantic import Field

from contracts.reference import Series
from contracts.values import Model, Result

# Earlier terms kept for one series: many more than it can get within the horizon, and few enough to fit a record.
MAX_HISTORY = 200


class PastTerms(Model):
    """The terms that a series had before `until`. Without an action, upstream replaced them."""

    until: date
    terms: Series
    action_id: str | None = None
    ratio: Result | None = None
    multiplier: int = Field(default=1, description="How many contracts each one became.")
    exact: tuple[int, int] | None = Field(
        default=None, description="The ratio's numerator and denominator, where it was applied unrounded."
    )
    deduction: Result | None = Field(
        default=None, description="The dividend taken off the strike, or off a future's price."
    )
    changed_deliverable: bool = False

    @property
    def changed_terms(self) -> bool:
        return self.ratio != 1 or bool(self.deduction) or self.changed_deliverable

    def was_resized_upstream(self, now: Series) -> bool:
        return self.action_id is None and (self.terms.strike, self.terms.lot_size) != (now.strike, now.lot_size)


class Ending(NamedTuple):
    """When and why a series left its book: it was delisted, moved or removed."""

    day: date
    reason: str


class ReplacedTerms(NamedTuple):
    """The strike and lot that upstream last replaced, and the day that was then closed."""

    strike: Result | None
    lot_size: Result
    day: date | None


class Listing(NamedTuple):
    """A series, with its past. Only an O-class series that exdate made has a parent and a day of creation."""

    terms: Series
    history: tuple[PastTerms, ...] = ()
    """Its earlier terms, oldest first."""
    parent: str | None = None
    created: date | None = None
    ended: Ending | None = None
    replaced: ReplacedTerms | None = None
    listed_after: tuple[tuple[str, date], ...] = ()
    """The id and ex-date of each action that had been applied when it arrived. Its terms include those."""

    def succeeded(self, terms: Series, past: PastTerms) -> "Listing":
        """Gives the listing with new terms, and with the old ones added to its history."""
        return self._replace(terms=terms, history=(*self.history[1 - MAX_HISTORY :], past), replaced=None)


class OClass(Model):
    """An O-class, with the action that created it. One that exdate did not create has neither field."""

    action_id: str | None = None
    ex_date: date | None = None
