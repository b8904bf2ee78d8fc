"""What one exercised contract gives its holder: whole shares against the strike, and the rest in cash."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.outputs import CashReason
from contracts.reference import Series
from contracts.state import Price
from handlers.book.payments import Payment
from handlers.reference.packages import Valuer
from handlers.rules.baskets import Basket
from handlers.rules.money import payable
from handlers.rules.rounding import as_decimal
from handlers.settlement import cash


class Legs(NamedTuple):
    shares: dict[str | None, int]
    """The whole shares by ISIN, or under None for a series that delivers just its underlying.

    `cost` goes with the first.
    """
    cost: Price
    paid: Payment
    working: str


def of_shares(series: Series, strike: Decimal, reference: Decimal) -> Legs:
    whole = int(series.lot_size) if series.delivery == "physical" else 0
    in_cash = series.lot_size - whole
    high, low = (reference, strike) if series.kind == "call" else (strike, reference)
    reason: CashReason = "fraction" if series.delivery == "physical" else "cash_exercise"
    paid = cash.payment(reason, series, in_cash * (high - low), f"{in_cash:f} x ({high:f} - {low:f})")
    cost = payable(strike * whole, series.currency)
    return Legs({None: whole} if whole else {}, cost, paid, f"{whole} shares against {strike:f} x {whole}")


def of_package(series: Series, strike: Decimal, valuer: Valuer) -> Legs | None:
    """Works out the legs of one contract on a package.

    The strike is paid on the whole lot, whatever is delivered. None if a price is missing.
    """
    basket = Basket.of(series)
    whole = basket.whole_shares() if series.delivery == "physical" else {}
    rest = valuer.worth(series, basket.fractions() if whole else basket.shares, basket.cash)
    if rest is None:
        return None
    owed, shown = strike * series.lot_size, f"{strike:f} x {series.lot_size:f}"
    amount, working = (
        (rest.amount, rest.working) if whole else (rest.amount - Fraction(owed), f"{rest.working} - {shown}")
    )
    if series.kind == "put":
        amount, working = -amount, f"-({working})"
    reason: CashReason = "cash_exercise" if not whole else "deliverable_cash" if basket.cash else "fraction"
    order = sorted(whole, key=lambda isin: (isin != series.underlying, isin))
    delivered = " and ".join(f"{whole[isin]} {isin}" for isin in order)
    return Legs(
        {isin: whole[isin] for isin in order},
        payable(owed if whole else Decimal(0), series.currency),
        cash.payment(reason, series, as_decimal(amount), working),
        f"{delivered} against {shown}" if whole else "no shares against nothing",
    )
