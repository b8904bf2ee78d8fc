"""Series that have a deliverable: since when they hold each share, and what they are worth."""

from collections.abc import Mapping
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from contracts.reference import Series
from contracts.state import Listing, Price
from handlers.book.calculation import Calculation
from handlers.book.dependencies import (
    Awaited,
)
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.reference import fx_rates, prices
from handlers.reference.terms import has_moved, terms_on
from handlers.rules.rounding import as_decimal


def joined_on(listing: Listing, isin: str) -> date | None:
    """The ex-date of the action that put that share into the deliverable."""
    return max(
        (past.until for past in listing.history if past.action_id and isin not in past.terms.components), default=None
    )


def lacks(step: Step, listing: Listing, isin: str, ex_date: date) -> bool:
    """Whether the deliverable holds that share as it was before that ex-date."""
    series, joined, known = listing.terms, joined_on(listing, isin), step.book.components.get(isin)
    if isin not in series.components or ex_date < (joined or date.min):
        return False
    # A move sets `terms_date` too, which then vouches for no action of a share that had joined by then.
    is_of_a_move = joined and any(past.action_id and past.until == series.terms_date for past in listing.history)
    if series.terms_date and not is_of_a_move:
        return series.terms_date < ex_date
    return bool(joined) or known is None or known.since <= ex_date


def has_missed(listing: Listing, isin: str, ex_date: date, *, is_an_end: bool) -> bool:
    """Whether that share's action comes too late, as it has been replaced, or the series has left the book."""
    if has_moved(listing) and listing.ended:
        return ex_date < listing.ended.day and isin in terms_on(listing, ex_date).components
    left = [past.until for past in listing.history if past.terms.deliverable and isin in past.terms.components]
    if not left or isin in listing.terms.components or listing.terms.expiry < ex_date:
        return False
    had_it = isin in terms_on(listing, ex_date - timedelta(1)).components
    # A delisting follows many a takeover, and changes nothing more.
    return (had_it and ex_date < max(left)) or (ex_date >= max(left) and not is_an_end)


def is_priced_whole(listing: Listing, underlying: str) -> bool:
    """Whether the underlying's price is that of the whole package.

    Under an ISIN of its own, which it never delivered, a price is the package's for each unit of its lot.
    """
    own = [each for each in (listing.terms, *(past.terms for past in listing.history)) if each.underlying == underlying]
    return bool(listing.terms.components) and not any(underlying in each.components for each in own)


def first_new_ex_date(step: Step) -> date:
    """Gives the first ex-date that a new series does not include.

    A series that arrives now includes each action whose cum day is closed.
    """
    return step.calendar.shift(step.days.closed, 1) + timedelta(1) if step.days.stamp else date.min


class Worth(NamedTuple):
    amount: Fraction
    working: str


class Valuer:
    """Values quantities of shares at the closes of one day. Each missing input is noted once in `calculation`."""

    def __init__(self, step: Step, calculation: Calculation, day: date, own: Price | None = None) -> None:
        """`own` is the price of the book's share, in place of its close."""
        self._step, self._calculation, self._day, self._own = step, calculation, day, own
        self._prices: dict[tuple[str, str], Fraction | None] = {}

    def worth(self, series: Series, shares: Mapping[str, Fraction], cash: Fraction = Fraction(0)) -> Worth | None:
        """Values shares and cash in the series' currency. None if a price or rate is missing."""
        found = {isin: self.price(series, isin) for isin in sorted(shares)}
        terms = [(shares[isin], price) for isin, price in found.items() if price is not None]
        if len(terms) < len(found):
            return None
        parts = [f"{as_decimal(quantity):f} x {as_decimal(price):f}" for quantity, price in terms]
        parts += [f"{as_decimal(cash):f}"] * bool(cash or not parts)
        return Worth(sum((quantity * price for quantity, price in terms), cash), " + ".join(parts))

    def price(self, series: Series, isin: str) -> Fraction | None:
        if (isin, series.currency) not in self._prices:
            self._prices[isin, series.currency] = self._look_up(series, isin)
        return self._prices[isin, series.currency]

    def _look_up(self, series: Series, isin: str) -> Fraction | None:
        step, component = self._step, None if isin == self._step.book.underlying else isin
        day = step.calendar.on_or_before(self._day)
        close = (None if component else self._own) or prices.official_close(step, day, component)
        if close is None:
            need = Awaited("share_price", series.series_id, component)
            self._calculation.need(Wait.MISSING_PRICE, prices.wanted(day, component), need)
            return None
        amount = fx_rates.exactly(step, close, series.currency, self._day, default=step.currency)
        if amount is None:
            rate = fx_rates.wanted(close.currency or step.currency, series.currency, self._day)
            self._calculation.need(
                Wait.OTHER_CURRENCY, f"{rate}, for the price of {isin}", Awaited("fx_rate", series.series_id)
            )
            return None
        if component:
            self._calculation.note(**{f"price_of_{isin}": close.amount})
        return Fraction(amount)
