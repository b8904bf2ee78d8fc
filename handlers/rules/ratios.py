"""The adjustment ratio R for each kind of terms, exact and before rounding. P is the close on the cum day."""

from decimal import Decimal
from fractions import Fraction

from contracts import terms as kinds
from contracts.policy import Rules
from contracts.terms import Terms
from handlers.lifecycle.reasons import Outcome
from handlers.rules import stock_dividend
from handlers.rules.formula import Formula, NoAdjustment, dilution
from handlers.rules.rounding import as_decimal, rounded


def rule_of(terms: Terms) -> str:
    if isinstance(terms, kinds.StockDividend) and terms.classification == "ordinary":
        return stock_dividend.RULE
    return f"Ratio method, {terms.kind.replace('_', ' ')} (notice 07/017)"


def ordinary_amount(terms: Terms | None) -> Decimal | None:
    """An ordinary dividend per share. One that may be taken in shares takes as much off the price."""
    if isinstance(terms, kinds.StockDividend) and terms.classification == "ordinary":
        return terms.cash_amount
    return terms.ordinary if isinstance(terms, kinds.CashDividend) else None


def without_price(terms: Terms, rules: Rules) -> Formula | NoAdjustment | None:
    """R where the terms alone give it; None where it needs P."""
    match terms:
        case kinds.Ratio(ratio=ratio):
            return Formula(Fraction(ratio), f"R = {ratio:f}, as given")
        case kinds.Split(before=before, after=after) | kinds.Merger(before=before, after=after, cash=None | 0) if after:
            return Formula(Fraction(before) / Fraction(after), f"R = before / after = {before:f} / {after:f}")
        case kinds.BonusIssue(held=held, new=new):
            return dilution(held, new)
        case kinds.StockDividend():
            return stock_dividend.ratio(terms, rules)
        case kinds.CashDividend(special=special) if not special:
            return NoAdjustment(Outcome.ORDINARY_DIVIDEND, "A dividend without a special part adjusts nothing.")
    return None


def with_price(terms: Terms, close: Decimal | Fraction, dividend: Decimal | Fraction) -> Formula | NoAdjustment:
    """R from P. `dividend` is the ordinary one with the same ex-date. A figure that a rate converted is a fraction."""
    p, price, ordinary = Fraction(close), as_decimal(close), as_decimal(dividend)
    match terms:
        case kinds.CashDividend(special=special):
            base = p - Fraction(dividend)
            return Formula(
                # Two negative parts must not pass for a positive ratio.
                (base - Fraction(special)) / base if base > 0 else Fraction(0),
                "R = (P - ordinary - special) / (P - ordinary) = "
                f"({price:f} - {ordinary:f} - {special:f}) / ({price:f} - {ordinary:f})",
            )
        case kinds.StockDividend(cash_amount=Decimal() as amount):
            return Formula(
                (p - Fraction(amount)) / p, f"R = (P - cash_amount) / P = ({price:f} - {amount:f}) / {price:f}"
            )
        case kinds.RightsIssue():
            return _rights(terms, p, price)
        case kinds.CapitalReturn(amount=amount, before=before, after=after):
            base = p - Fraction(dividend)
            name, shown = ("(P - ordinary)", f"({price:f} - {ordinary:f})") if dividend else ("P", f"{price:f}")
            return Formula(
                (base - Fraction(amount)) / base * Fraction(before) / Fraction(after) if base > 0 else Fraction(0),
                f"R = ({name} - amount) / {name} x before / after = "
                f"({shown} - {amount:f}) / {shown} x {before:f} / {after:f}",
            )
        case kinds.Merger(cash=Decimal() as cash, before=before, after=after) if after:
            return Formula(
                (p - Fraction(cash)) / p * Fraction(before) / Fraction(after),
                f"R = (P - cash) / P x before / after = ({price:f} - {cash:f}) / {price:f} x {before:f} / {after:f}",
            )
        case kinds.Demerger(held=held, new=new, price=Decimal() as each, cash=paid):
            name, shown = (" - cash", f" - {paid:f}") if paid else ("", "")
            return Formula(
                (p - Fraction(each) * Fraction(new) / Fraction(held) - Fraction(paid or 0)) / p,
                f"R = (P - price x new / held{name}) / P = "
                f"({price:f} - {each:f} x {new:f} / {held:f}{shown}) / {price:f}",
            )
    raise ValueError(f"{terms.kind} terms take no price")


def has_formula(terms: Terms) -> bool:
    """Whether the terms have a formula for R. A demerger without a price, and a merger for cash alone, have none."""
    if isinstance(terms, kinds.Demerger):
        return terms.price is not None
    return not isinstance(terms, kinds.Merger) or bool(terms.after)


def consolidation(terms: Terms) -> Fraction:
    """The part of a ratio from P that only counts shares anew."""
    return Fraction(terms.before) / Fraction(terms.after) if isinstance(terms, kinds.CapitalReturn) else Fraction(1)


def published(ratio: Decimal, computed: Formula | NoAdjustment | None, decimals: int) -> Formula:
    """The exchange's own figure. Where it is just the computed one rounded, the exact value is kept behind it.

    So a three-for-one split published as 0.33333 still triples a position.
    """
    if isinstance(computed, Formula) and rounded(computed.value, decimals) == ratio:
        return Formula(computed.value, f"{computed.text}, as the exchange published it")
    return Formula(Fraction(ratio), f"R = {ratio:f}, as the exchange published it")


def _rights(terms: kinds.RightsIssue, p: Fraction, price: Decimal) -> Formula | NoAdjustment:
    """Works out R for a rights issue.

    Six for seven at 4.24, with P = 8.53: E = 4.29 / (7/6 + 1) = 1.98, so R = 0.76788.
    """
    gain = p - Fraction(terms.dividend_not_entitled) - Fraction(terms.subscription_price)
    entitlement = gain / (Fraction(terms.held) / Fraction(terms.new) + 1)
    text = (
        f"E = (P - dividend_not_entitled - subscription_price) / (held / new + 1) = ({price:f} - "
        f"{terms.dividend_not_entitled:f} - {terms.subscription_price:f}) / ({terms.held:f} / {terms.new:f} + 1)"
    )
    if entitlement <= 0:
        return NoAdjustment(Outcome.WORTHLESS_RIGHTS, f"The rights have no value: {text} is not above zero.")
    return Formula((p - entitlement) / p, f"{text}; R = (P - E) / P")


def disagree(given: Decimal, own: Fraction, tolerance: str) -> bool:
    """Whether the exchange's ratio is too far from that of the terms, or is that one upside down."""
    is_inverse = abs(Fraction(given) * own - 1) * 10 < abs(Fraction(given) - own) and abs(own - 1) * 1000 > 1
    return is_inverse or abs(Fraction(given) - own) > abs(own) * Fraction(tolerance)


def gist(terms: Terms, currency: str) -> dict[str, object]:
    """What two feeds agree on, however each writes one event. `currency` is that of amounts that name none."""
    fields = {name: value for name, value in terms if name not in ("ordinary", "announcement_price", "method")}
    for first, second in (("held", "new"), ("before", "after")):
        if fields.get(first) and fields.get(second):
            fields[first] = Fraction(fields[first]) / Fraction(fields.pop(second))
    return fields | {"currency": fields.get("currency") or currency}
