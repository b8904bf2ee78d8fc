"""A series whose strike or lot would round to zero. With an approval it is closed out, and the rest are adjusted.

Both prices are our own convention. A zero lot is paid its cum-day settlement price x the old lot: 3.00 x 2 shares is
6.00 a contract. A zero strike is paid its intrinsic value. A future has had its price as margin, and is paid nothing.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import prod

from contracts.outputs import CashReason
from contracts.state import Ending, Listing, Price, Undo
from handlers.adjustment.plan import Plan
from handlers.book.calculation import Calculation, Verdict, listed, restated
from handlers.book.ids import Cause
from handlers.book.step import Step
from handlers.lifecycle.reasons import Hold, Wait
from handlers.lifecycle.standing import doubt
from handlers.reference import prices
from handlers.reference.position_needs import Positions, names_of
from handlers.reference.series_needs import CloseWhileHeld, SettlementPrice
from handlers.settlement import cash, close_out
from handlers.timeline import action_order

_LOWEST_STRIKE = Decimal("0.01")


def held(step: Step, calculation: Calculation, plans: Sequence[Plan]) -> Verdict:
    (listing, new), names = plans[0], listed([plan.listing.terms.series_id for plan in plans])
    series = listing.terms
    zero = (
        f"a strike of {new.strike:f}, from {series.strike:f}"
        if new.strike == 0
        else f"a lot of {new.lot:f}, from {series.lot_size:f}"
    )
    is_low = series.kind == "call" and series.strike == _LOWEST_STRIKE
    detail = (
        f"With R = {new.ratio:f}, series {series.series_id} would get {zero}. Send a revision if the terms are wrong. "
        + ("If it is a low exercise price option, send it again with lepo, and approve. " if is_low else "")
        + f"An approval closes out {names} in cash, and adjusts the rest."
    )
    finding = calculation.result(Hold.ROUNDS_TO_ZERO, detail).finding
    return restated(finding, Hold.ROUNDS_TO_ZERO, detail, [doubt(Hold.ROUNDS_TO_ZERO, f"It would close out {names}.")])


def values(step: Step, calculation: Calculation, positions: Positions, plans: Sequence[Plan]) -> dict[str, Decimal]:
    """Gives the close-out value per share of each series with open interest.

    A missing price is noted in `calculation`.
    """
    cum_day, ex_date = calculation.due, calculation.ex_date
    if not (plans and cum_day and ex_date):
        return {}

    def price_of(listing: Listing) -> Decimal | None:
        day = step.day_in(listing.terms.market, cum_day, ex_date)
        return prices.settlement_price(step, listing, day, terms_of=ex_date)

    held = [plan for plan in plans if positions.has_open_interest(plan.listing)]
    zero_lots = [listing for listing, new in held if new.strike != 0]
    found = {each.terms.series_id: price for each in zero_lots if (price := price_of(each)) is not None}
    days = ((each, step.day_in(each.terms.market, cum_day, ex_date)) for each in zero_lots)
    if lacking := [need for each, day in days for need in positions.unmet([each], SettlementPrice, day, ex_date)]:
        calculation.need(Wait.MISSING_PRICE, f"a series_price of {cum_day} for {names_of(lacking)}", *lacking)

    if zero_strikes := [listing for listing, new in held if new.strike == 0]:
        close = prices.official_close(step, cum_day)
        if close is None:
            still_held = positions.unmet(zero_strikes, CloseWhileHeld)
            calculation.need(Wait.MISSING_PRICE, f"the share_price of {cum_day}", *still_held)
        else:
            amount = prod(action_order.ratios_of_day(step, ex_date).values(), start=close.amount)
            found |= close_out.intrinsic_values(step, calculation, zero_strikes, Price(Decimal(amount), close.currency))
    return found


def close(
    step: Step, cause: Cause, positions: Positions, plans: Sequence[Plan], values: Mapping[str, Decimal], ex_date: date
) -> None:
    for listing, new in plans:
        series, contracts = listing.terms, positions.take(listing)
        value, paid = values.get(series.series_id), None
        if value is not None and series.kind != "future":
            reason: CashReason = "intrinsic_value" if new.strike == 0 else "fair_value"
            paid = cash.payment(reason, series, value * series.lot_size, f"{value:f} x lot {series.lot_size:f}")
            cash.pay(step, cause, paid, contracts, step.value_date(series.market))
        close_out.delist(step, cause, listing, Ending(ex_date, "rounds_to_zero"), value)
        step.book.undo.put(series.series_id, Undo(paid and paid.each, before=listing), cause.action_id)
