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


class FirstSeen(NamedTuple):
    """When a series first came, which tells whose terms it is in."""

    closed: date
    """The last day that was then closed on its market."""
    vouched: date | None = None
    """The last day that upstream had closed while the book had series. Its terms follow that day's actions."""
    held_on: date | None = None
    """The first day, up to `closed`, for which it has since had an open position or an exercise."""
    priced_on: date | None = None
    """The same for a price."""
    is_contradicted: bool = False
    """It first came in a rejected message, with another strike or lot."""


class Succession(NamedTuple):
    """That a listing is an adjusted contract under a new id."""

    predecessor: str
    """The listing under the old id, which keeps what is dated before the ex-date."""
    ex_date: date
    is_certain: bool
    """Upstream said so, or no new strike could have these terms. If not, it may yet prove another contract."""
    as_listed: Series | None
    """As upstream listed it. None if only the action has named it."""
    first_seen: FirstSeen | None
    """When upstream listed it."""
    own_from: date | None = None
    """The first day with a position or price under the new id."""
    held_from: date | None = None
    """The first day with a position under it."""
    has_lagged: bool = False
    """A position of the ex-date or later has come under the old id, and was taken over."""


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
    first_seen: FirstSeen | None = None
    """None if it came before any close."""
    sent_version: int | None = None
    """Upstream's last version, once exdate has raised that of the terms."""
    reversed_terms: tuple[tuple[Result | None, Result], ...] = ()
    """The strike and lot of its last few adjustments that were reversed, which a stale list may still have."""
    keeps_id: bool = False
    """Since its last adjustment, upstream has shown that this id still names it."""
    has_twin: bool = False
    """A new listing has its adjusted terms, and was taken for another contract since both were in use."""
    was: tuple[str, str | None] | None = None
    """The listing whose new id this was, and the action whose reversal ended that."""
    supplied_after: date | None = None
    """The day that was closed when a volatility last came under its id, if that id may have changed hands."""
    succession: Succession | None = None
    successor: str | None = None
    """The listing under which it goes on."""
    named_from: date | None = None
    """Set where its id named another contract until that day. Its key in the book then ends in the day."""

    def succeeded(self, terms: Series, past: PastTerms) -> "Listing":
        """Gives the listing with new terms, and with the old ones added to its history."""
        history = (*self.history[1 - MAX_HISTORY :], past)
        return self._replace(terms=terms, history=history, replaced=None, keeps_id=False, has_twin=False)


class Claim(NamedTuple):
    """A row under a known id that may be a stale repeat, or may be another contract that has taken the id."""

    row: Series
    first_seen: FirstSeen | None
    is_sure: bool = False
    """It is dated from the ex-date, or is otherwise no mere repeat."""
    before: Listing | None = None
    """Where a higher version has replaced the listing: as that was."""
    was_rejected: bool = False


class RejectedSeries(NamedTuple):
    """A series that was not accepted. A part that could not be read is None."""

    first_seen: FirstSeen | None
    expiry: date | None
    strike: Result | None
    lot_size: Result | None
    is_refused_by_rule: bool
    """Such as a new series in a closed class. No event misses it."""
    kept_from: date | None


class OClass(Model):
    """An O-class, with the action that created it. One that exdate did not create has neither field."""

    action_id: str | None = None
    ex_date: date | None = None
