"""The new terms of one series under a ratio (notices 07-004 and 07/017, Appendix A).

With R = 0.98765, a strike of 26.00 becomes 25.68, and a lot of 100 becomes 101 (whole_shares),
101.2461 (per_series) or 101.2504 (uniform).
"""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.policy import LotMethod, Rules
from contracts.reference import Deliverable, Series
from handlers.rules.rounding import CONVERTED_DECIMALS, as_decimal, divided, rounded

LOT_DECIMALS = 4

FORMULAS: dict[LotMethod, str] = {
    "whole_shares": "lot / R, to a whole share",
    "per_series": f"lot x old strike / new strike, to {LOT_DECIMALS} decimals",
    "uniform": f"lot / R, to {LOT_DECIMALS} decimals",
    "rounded_down": f"lot / R, to {LOT_DECIMALS} decimals and then down to a whole share",
}
WHOLE: tuple[LotMethod, ...] = ("whole_shares", "rounded_down")
_EX_PRICE_DECIMALS = 8


class NewTerms(NamedTuple):
    ratio: Decimal
    strike: Decimal | None
    lot: Decimal
    o_class_lot: Decimal = Decimal(0)
    multiplier: int = 1
    equalised_shares: Decimal = Decimal(0)
    """Old lot less full new lot x R: what rounding took from a contract, where the policy pays for that."""
    exact: Fraction | None = None
    """The ratio, where it is applied unrounded."""
    deduction: Decimal | None = None
    deliverable: Deliverable | None = None
    """The new deliverable. None if it stays as it is."""
    working: str | None = None
    """The calculation, where it is not strike x R and lot / R."""

    @property
    def full_lot(self) -> Decimal:
        """All the shares that one old contract now stands for."""
        return self.lot * self.multiplier + self.o_class_lot

    @property
    def moves_cash_or_positions(self) -> bool:
        return bool(self.o_class_lot or self.equalised_shares or self.multiplier != 1)


def lot_method(kind: str, rules: Rules) -> LotMethod:
    if kind != "future":
        return rules.lot_method
    return rules.future_lot_method or ("uniform" if rules.lot_method == "per_series" else rules.lot_method)


def price_decimals(series: Series, rules: Rules) -> int:
    return rules.future_price_decimals if series.price_decimals is None else series.price_decimals


def strike_step(series: Series, rules: Rules) -> Decimal:
    if series.strike_decimals is not None:
        return Decimal(1).scaleb(-series.strike_decimals)
    return Decimal(rules.strike_tick) or Decimal(1).scaleb(-rules.strike_decimals)


def rounded_strike(exact: Decimal | Fraction, series: Series, rules: Rules) -> Decimal:
    step = strike_step(series, rules)
    return rounded(Fraction(exact) / Fraction(step), 0) * step


def shown_ratio(exact: Fraction, rules: Rules) -> Decimal:
    """Rounds R as it is published.

    With a reference lot it is the strike factor: 100 / 104.5351 = 0.956616 (ASX, Boral 2024).
    """
    theoretical = rounded(rules.reference_lot / exact, LOT_DECIMALS) if rules.reference_lot and exact > 0 else None
    return rounded(rules.reference_lot / Fraction(theoretical) if theoretical else exact, rules.ratio_decimals)


def new_terms(series: Series, exact: Fraction, rules: Rules, *, is_priced: bool = True) -> NewTerms:
    """Works out a series' new strike and lot under a ratio.

    R is rounded first, unless the policy applies it exactly. A figure that rounds to zero is returned as zero.
    """
    ratio = shown_ratio(exact, rules)
    if exact == 1:
        return NewTerms(ratio, series.strike, series.lot_size)
    is_exact = rules.round_ratio == "never" or (rules.round_ratio == "priced" and not is_priced)
    divisor = exact if is_exact else Fraction(ratio)
    factor = Fraction(ratio) if rules.reference_lot else divisor
    strike = None if series.strike is None else rounded_strike(Fraction(series.strike) * factor, series, rules)
    new = NewTerms(ratio, strike, Decimal(0), exact=None if factor == ratio else factor)
    if ratio <= 0 or strike == 0:
        return new
    if rules.whole_split_method == "contracts" and exact.numerator == 1 and not is_priced:
        return new._replace(lot=series.lot_size, multiplier=exact.denominator)
    if rules.multiply_positions:
        multiple = Fraction(series.lot_size) / exact / Fraction(series.standard_lot)
        if multiple.denominator == 1:
            return new._replace(lot=series.standard_lot, multiplier=multiple.numerator)
    if lot_method(series.kind, rules) == "per_series" and series.strike and strike:
        divisor = Fraction(strike) / Fraction(series.strike)
    return _with_lot(series, new, divisor, ratio, rules)


def _with_lot(series: Series, new: NewTerms, divisor: Fraction, worth: Decimal, rules: Rules) -> NewTerms:
    """Adds the new lot, with any O-class and equalisation.

    `worth` is what a share of the new lot is worth, in shares of the old.
    """
    method, standard = lot_method(series.kind, rules), series.standard_lot
    lot = rounded(Fraction(series.lot_size) / divisor, 0 if method == "whole_shares" else LOT_DECIMALS)
    if rules.reference_lot <= lot < rules.reference_lot_below:
        lot = Decimal(rules.reference_lot)
    elif method == "rounded_down":
        lot = Decimal(int(lot))
    if series.kind == "future":
        return new._replace(lot=lot)
    equalised = series.lot_size - lot * worth if rules.equalisation and method in WHOLE else Decimal(0)
    may_split = rules.o_class and not series.o_class and not series.deliverable
    excess = lot - standard if may_split and lot > standard else Decimal(0)
    return new._replace(lot=standard if excess else lot, o_class_lot=excess, equalised_shares=equalised)


def of_lepo(series: Series, exact: Fraction, rules: Rules, close: Decimal) -> NewTerms:
    """Adjusts a low exercise price option.

    The strike X stays, so the lot alone keeps the contract's intrinsic value.
    Colruyt 2023 on Eurex: 100 x (40.96 - 0.01) / (39.96000010 - 0.01) = 102.5031.
    """
    ratio, strike = shown_ratio(exact, rules), series.strike or Decimal(0)
    after = rounded(close * ratio, _EX_PRICE_DECIMALS)
    working = f"strike {strike:f} stays; lot {series.lot_size:f} x ({close:f} - {strike:f}) / ({after:f} - {strike:f})"
    new = NewTerms(ratio, strike, Decimal(0))
    if min(close, after) > strike:
        worth = divided(after - strike, close - strike, CONVERTED_DECIMALS)
        new = _with_lot(series, new, Fraction(after - strike) / Fraction(close - strike), worth, rules)
    return new._replace(working=f"{working}, rounded {new.full_lot:f}")


def less_dividend(series: Series, amount: Decimal, rules: Rules) -> NewTerms:
    """Takes a dividend off the strike, or off a future's price.

    The lot stays. Ford 2024 at OCC: 30.00 less a special dividend of 0.18 is 29.82.
    """
    if series.strike is None:
        return NewTerms(Decimal(1), None, series.lot_size, deduction=amount, working=f"price less {amount:f}")
    strike = rounded_strike(max(series.strike - amount, Decimal(0)), series, rules)
    working = f"strike {series.strike:f} - {amount:f}, rounded {strike:f}; the lot stays"
    return NewTerms(Decimal(1), strike, series.lot_size, deduction=amount, working=working)


def formula(series: Series, new: NewTerms, rules: Rules, price: Decimal | None) -> str:
    """One series' calculation. `price` is a future's settlement price on the cum day."""
    if new.working:
        return new.working
    if new.ratio == 1 and (new.strike, new.full_lot) == (series.strike, series.lot_size):
        return "the terms stay as they were"
    name, old = ("price", price) if series.kind == "future" else ("strike", series.strike)
    first, shown = "it has no price to adjust", str(new.exact or f"{new.ratio:f}")
    if old is not None:
        product = as_decimal(Fraction(old) * new.exact) if new.exact else old * new.ratio
        result = rounded(product, price_decimals(series, rules)) if new.strike is None else new.strike
        first = f"{name} {old:f} x {shown} = {product.normalize():f}, rounded {result:f}"
    if new.multiplier != 1:
        return f"{first}; lot {series.lot_size:f} becomes {new.multiplier} contracts of {new.lot:f}"
    divisor = f"/ ({shown})" if new.exact else f"/ {shown}"
    if lot_method(series.kind, rules) == "per_series":
        divisor = f"x {old:f} / {new.strike:f}"
    excess = f", of which {new.o_class_lot:f} in the O-class" if new.o_class_lot else ""
    return f"{first}; lot {series.lot_size:f} {divisor}, rounded {new.full_lot:f}{excess}"
