"""A merger or demerger on a venue that ends all contracts on the cum day.

The price is our own convention: they are settled in cash, at intrinsic value on the cum day's close.
"""

from collections.abc import Sequence
from datetime import date

from contracts.state import Case, Listing, PositionsWanted
from handlers.adjustment import lateness
from handlers.book.calculation import Calculation, Verdict
from handlers.book.dependencies import Awaited
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.reference import identity, prices
from handlers.reference.position_needs import Positions
from handlers.settlement import close_out
from handlers.settlement.close_out import Settlement


def expire(
    step: Step, case: Case, calculation: Calculation, listings: Sequence[Listing], cum_day: date, ex_date: date
) -> Verdict:
    positions = Positions(step, calculation, PositionsWanted(cum_day, ex_date=ex_date))
    settlement = Settlement("intrinsic_value", ex_date, listings, positions)
    calculation.formula = f"reference = the close of {cum_day}. {close_out.INTRINSIC_FORMULA}"
    close = prices.official_close(step, cum_day)
    if close is None:
        calculation.need(Wait.MISSING_PRICE, prices.wanted(cum_day, None), Awaited("share_price"))
    values = close_out.intrinsic_values(step, calculation, listings, close) if close else {}
    close_out.need_futures_prices(step, calculation, settlement)
    positions.need_after_exercises(listings)
    if step.book.header.positions_date:
        positions.need_complete(listings)
    if close is None or calculation.missing:
        return calculation.waiting()
    calculation.reference_price = close_out.in_book_currency(step, calculation, close)
    if hold := lateness.late(step, case, calculation, ex_date, moves=False):
        return hold
    verdict = close_out.settle(step, case, calculation, settlement, values)
    for key in sorted(step.book.claims.rows()):
        identity.consider(step, key)
    return verdict
