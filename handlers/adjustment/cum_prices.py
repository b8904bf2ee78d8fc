"""The ratio of terms that need the cum day's close, and the ordinary dividend that comes off it first."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import CapitalReturn, CashDividend, Terms
from handlers.book import docket
from handlers.book.calculation import Calculation
from handlers.book.dependencies import Awaited
from handlers.book.step import Step
from handlers.lifecycle.reasons import Hold, Wait
from handlers.lifecycle.standing import is_void, reason_of
from handlers.reference import fx_rates, prices
from handlers.rules import ratios
from handlers.rules.formula import Formula, NoAdjustment
from handlers.rules.money import converted
from handlers.rules.rounding import as_decimal
from handlers.timeline import action_order

Converter = Callable[[Price, str], Decimal | Fraction | None]


class Priced(NamedTuple):
    ratio: Formula | NoAdjustment
    close: Fraction
    ordinary: Fraction


def converter(step: Step, action: CorporateAction, calculation: Calculation, day: date) -> Converter:
    """Gives an amount in the currency of the terms. Its second argument names the amount, should a rate be missing."""
    currency = action.terms_currency or step.currency

    def in_currency(price: Price, what: str) -> Decimal | Fraction | None:
        amount = fx_rates.exactly(step, price, currency, day, default=step.currency, action_id=action.id)
        if amount is None:
            rate = fx_rates.wanted(price.currency or step.currency, currency, day)
            why = f"since the terms are in {currency} and {what} is not"
            calculation.need(Wait.OTHER_CURRENCY, f"{rate}, {why}", Awaited("fx_rate"))
        return amount

    return in_currency


def from_price(
    step: Step, action: CorporateAction, terms: Terms, calculation: Calculation, cum_day: date, ex_date: date
) -> Priced | None:
    """Works out the ratio of terms that need the cum day's close. A missing input is noted in `calculation`."""
    component = action.component
    currency, cum_day = action.terms_currency or step.currency, prices.last_day_cum(step, cum_day, ex_date, component)
    in_currency = converter(step, action, calculation, cum_day)
    close = prices.official_close(step, cum_day, component)
    if close is None:
        with step.unrecorded():
            in_currency(Price(Decimal(1), None), "the book")
        what = f"{prices.wanted(cum_day, component)}, the official close on the cum day"
        calculation.need(Wait.MISSING_PRICE, what, Awaited("share_price", isin=component))
    price = close and in_currency(close, "the share_price")
    ordinary = ordinary_dividend(step, action, calculation, in_currency)
    if close is None or price is None or ordinary is None:
        return None
    # A corrected rate is no new announcement and no new price, so it is left out here.
    unconverted = converted(close, currency, default=step.currency) or close.amount
    step.read("ordinary_dividend", "", ordinary.announced)
    step.read("cum_price", "", str(Fraction(unconverted)))
    calculation.is_of_amount = True
    shown = as_decimal(ordinary.amount) if isinstance(terms, CashDividend) else None
    calculation.note(cum_price=as_decimal(price), ordinary=shown)
    for earlier, ratio in action_order.ratios_of_day(step, ex_date, component, but=action.id).items():
        price = price * ratio if isinstance(price, Decimal) else price * Fraction(ratio)
        calculation.note(**{f"ratio_of_{earlier}": ratio})
    return Priced(ratios.with_price(terms, price, ordinary.amount), Fraction(price), Fraction(ordinary.amount))


class Ordinary(NamedTuple):
    amount: Decimal | Fraction
    announced: str


def ordinary_dividend(
    step: Step,
    action: CorporateAction,
    calculation: Calculation,
    in_currency: Converter,
) -> Ordinary | None:
    """Gives the ordinary dividend: the action's own figure, or else the sum of those announced apart for its ex-date.

    Equal ones are one, from two feeds.
    """
    own = action.terms.ordinary if isinstance(action.terms, CashDividend | CapitalReturn) else Decimal(0)
    if own is None and isinstance(action.terms, CapitalReturn):
        own = Decimal(0)
    if own is not None:
        return Ordinary(own, str(Fraction(own)))
    amounts: dict[Decimal | Fraction, Decimal] = {}
    for case, other in docket.of_type(step.book, CorporateAction):
        if other.ex_date != action.ex_date or other.status != "confirmed":
            continue
        ordinary = ratios.ordinary_amount(other.terms)
        if is_void(case) or not ordinary or other.component != action.component:
            continue
        amount = in_currency(Price(ordinary, other.terms_currency), f"ordinary dividend {other.id}")
        if amount is None:
            return None
        if reason_of(case) is Hold.UNREADABLE_REVISION:
            calculation.need(Wait.EARLIER_ACTION, f"ordinary dividend {other.id}, which is held", Awaited("event"))
            return None
        amounts.setdefault(amount, amount if isinstance(amount, Decimal) else ordinary)
        calculation.dividends[other.id] = Fraction(amount)
    exact = [amount for amount in amounts if isinstance(amount, Decimal)]
    total = sum(exact, Decimal(0)) if len(exact) == len(amounts) else Fraction(sum(Fraction(x) for x in amounts))
    return Ordinary(total, str(sum(map(Fraction, amounts.values()))))
