"""The fields of `series_adjusted` that an adjustment and its reversal share."""

from datetime import date
from typing import Any

from contracts.outputs import PreviousTerms
from contracts.reference import Series
from contracts.state import Listing
from handlers.book.step import Step
from handlers.reference.prices import settlement_price
from handlers.reference.terms import fields_of


def change_of_terms(step: Step, old: Series, now: Listing, ex_date: date) -> dict[str, Any]:
    """The fields of a `series_adjusted` that tell the terms before and after."""
    fields = fields_of(now.terms)
    fields["effective_date"] = ex_date
    fields["previous"] = PreviousTerms(
        strike=old.strike,
        lot_size=old.lot_size,
        underlying=old.underlying,
        product_code=None if old.product_code == now.terms.product_code else old.product_code,
        deliverable=old.deliverable,
    )
    if old.kind == "future":
        cum_day = step.day_in(old.market, step.calendar.shift(ex_date, -1), ex_date)
        fields["reference_price"] = settlement_price(step, now, cum_day, terms_of=ex_date)
    return fields
