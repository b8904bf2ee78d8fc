"""Each figure that a run can read, and how to find what it is now.

A *reported* figure is one row of input, and is compared when its table changes. A *derived* one is worked out from
several rows and events, and so is compared at each review.
"""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any, NamedTuple

from contracts.outputs import Finding
from contracts.state import Case, Figure, Price, Read
from handlers.adjustment import corporate_action
from handlers.book.dependencies import Reworked
from handlers.book.step import Step
from handlers.lifecycle.reasons import Hold, Outcome, Reason
from handlers.reference import fx_rates, prices
from handlers.reference.terms import figures_of, terms_on
from handlers.settlement import compulsory_transfer
from handlers.takeover import market


class Derived(NamedTuple):
    now: Callable[[Step, Case, Any, Finding], Reworked | None]
    """Is given the event and the finding of its run. None where the figure cannot be had."""
    if_changed: Reason


# A new announcement holds a result, and comes first. A corrected price only flags it.
DERIVED: dict[Figure, Derived] = {
    "compensation": Derived(compulsory_transfer.compensation_now, Hold.ALREADY_APPLIED),
    "ordinary_dividend": Derived(corporate_action.ordinary_dividend_now, Hold.ALREADY_APPLIED),
    "half_price": Derived(compulsory_transfer.half_price_now, Outcome.INPUT_CORRECTED),
    "cum_price": Derived(corporate_action.cum_price_now, Outcome.INPUT_CORRECTED),
    "ratio_of_terms": Derived(corporate_action.ratio_of_terms_now, Outcome.INPUT_CORRECTED),
}


def _of_share(step: Step, price: Price | None) -> str | None:
    return price and prices.figure_of(price, step.currency)


def _of_series(step: Step, read: Read, price: Price | None) -> str | None:
    listing = step.book.series.get(read.series_id)
    return price and prices.figure_of(price, listing.terms.currency if listing else step.currency)


def _close(step: Step, read: Read) -> str | None:
    day, _, isin = read.key.partition(" ")
    return _of_share(step, prices.official_close(step, date.fromisoformat(day), isin or None))


def _last_share_price(step: Step, read: Read) -> str | None:
    last = prices.last_share_price(step, datetime.fromisoformat(read.key))
    return _of_share(step, last and last.price)


def _last_series_price(step: Step, read: Read) -> str | None:
    last = step.book.last_series_price(read.series_id, date.fromisoformat(read.key))
    return _of_series(step, read, last and last[1])


def _valuation_inputs(step: Step, read: Read) -> str | None:
    inputs = market.latest_inputs(step, date.fromisoformat(read.key))
    return market.digest_of(inputs) if inputs else None


def _terms(step: Step, read: Read) -> str | None:
    listing = step.book.series.get(read.series_id)
    return listing and figures_of(terms_on(listing, date.fromisoformat(read.key) if read.key else date.max))


REPORTED: dict[Figure, Callable[[Step, Read], str | None]] = {
    "share_price": _close,
    "component_price": _close,
    "last_share_price": _last_share_price,
    "series_price": lambda step, read: _of_series(step, read, step.book.series_price(read.series_id, read.key)),
    "last_series_price": _last_series_price,
    "fx_rate": lambda step, read: fx_rates.current_rate(step, read.key),
    "valuation_inputs": _valuation_inputs,
    "terms": _terms,
}
"""Each gives None for a figure that is no longer kept."""


def described(read: Read) -> str:
    name = read.figure.replace("last_", "last ")
    when = f" {'by' if name.startswith('last') else 'of'} {' '.join(read.key.split()[:2])}" if read.key else ""
    return f"the {name}{when}" + (f" for {read.series_id}" if read.series_id else "")
