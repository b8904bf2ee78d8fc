"""The parts of outputs that an adjustment and its reversal share."""

from datetime import date
from typing import Any

from contracts.outputs import PositionAdjusted, PreviousTerms
from contracts.reference import Series
from contracts.state import Listing
from handlers.ids import Cause
from handlers.prices import settlement_price
from handlers.series import fields_of
from handlers.step import Step


def change_of_terms(step: Step, old: Series, now: Listing, ex_date: date) -> dict[str, Any]:
    """The fields of a `series_adjusted` that tell the terms before and after."""
    fields = fields_of(now.terms)
    fields["effective_date"] = ex_date
    fields["previous"] = PreviousTerms(strike=old.strike, lot_size=old.lot_size, underlying=old.underlying)
    if old.kind == "future":
        fields["reference_price"] = settlement_price(step, now, step.calendar.shift(ex_date, -1), terms_of=ex_date)
    return fields


def announce_positions(step: Step, cause: Cause, series_id: str, day: date, occasion: str = "position") -> None:
    underlying = step.book.series.rows()[series_id].terms.underlying
    step.outputs += [
        PositionAdjusted(
            id=cause.id(occasion, series_id, account),
            underlying=underlying,
            action_id=cause.action_id,
            series_id=series_id,
            account=account,
            long=held.long,
            short=held.short,
            effective_date=day,
        )
        for account, held in step.book.open_positions(series_id)
    ]
