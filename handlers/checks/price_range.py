"""Whether a price is further from an earlier one than the actions between them can explain."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import CapitalReturn, CashDividend, Demerger, Merger, Ratio, Split
from handlers.book.step import Step
from handlers.reference import fx_rates, prices
from handlers.rules import ratios
from handlers.rules.formula import Formula
from handlers.rules.rounding import as_decimal
from handlers.timeline import action_order
from handlers.timeline.action_order import ShareChange


class Range(NamedTuple):
    least: Fraction
    most: Fraction


def has_soared(
    step: Step, before: prices.DatedPrice, now: prices.DatedPrice, until: date, component: str | None = None
) -> bool:
    found = _explained(step, before, now, until, component)
    return found is not None and Fraction(now.price.amount) >= found.most * _factor(step)


def has_leapt(step: Step, before: prices.DatedPrice, now: prices.DatedPrice, component: str | None = None) -> bool:
    """Up or down."""
    found, factor = _explained(step, before, now, now.day, component), _factor(step)
    return found is not None and not found.least / factor < Fraction(now.price.amount) < found.most * factor


def changes_of(step: Step, component: str | None) -> list[ShareChange]:
    """By date. A component's own book also tells of those that no package here has had, such as one that made it."""
    found = action_order.share_changes(step, component)
    if component and (known := step.book.components.get(component)):
        had = {each.ex_date for each in found}
        for told in known.heard.events:
            action = told.event
            if told.is_void or not isinstance(action, CorporateAction) or action.status != "confirmed":
                continue
            if action.terms and action.ex_date and action.ex_date not in had:
                plain = ratios.without_price(action.terms, step.rules(action.ex_date))
                ratio = action.ratio or (as_decimal(plain.value) if isinstance(plain, Formula) else None)
                priced = action.model_copy(update={"currency": action.terms_currency or known.heard.currency})
                if ratio or plain is None:
                    found.append(ShareChange(action.ex_date, ratio, priced))
    return sorted(found, key=lambda each: each.ex_date)


def _factor(step: Step) -> Fraction:
    return Fraction(step.policy.limits.price_factor)


def _explained(
    step: Step, before: prices.DatedPrice, now: prices.DatedPrice, until: date, component: str | None
) -> Range | None:
    """In the currency of `now`: the earlier price as it was, and as the actions up to `until` leave it."""
    currency = now.price.currency or step.currency
    earlier = _amount_in(step, before.price, currency, now.day, before.day)
    if not earlier:
        return None
    least = most = earlier
    for ex_date, ratio, event in changes_of(step, component):
        if not before.day < ex_date <= until:
            continue
        if ratio is not None:
            least, most = least * Fraction(ratio), most * Fraction(ratio)
        elif isinstance(event, CorporateAction) and (count := _old_shares_per_new(event)):
            given = _handed_out(step, event, currency, ex_date)
            least, most = Fraction(0) if given is None else max(least - given, Fraction(0)) * count, most * count
        else:
            return None
    return Range(min(least, earlier), max(most, earlier))


def _amount_in(step: Step, price: Price, currency: str, *days: date) -> Fraction | None:
    """At the rate of the first of those days that has one."""
    amounts = (fx_rates.exactly(step, price, currency, day, default=step.currency) for day in days)
    return next((Fraction(amount) for amount in amounts if amount is not None), None)


def _old_shares_per_new(action: CorporateAction) -> Fraction | None:
    """Beyond this, an action can only take value off the price."""
    terms = action.terms
    if isinstance(terms, Split | Merger | CapitalReturn):
        return Fraction(terms.before) / Fraction(terms.after) if terms.after else None
    return None if terms is None or isinstance(terms, Ratio) else Fraction(1)


def _handed_out(step: Step, action: CorporateAction, currency: str, ex_date: date) -> Fraction | None:
    """The value that leaves each old share, if it is known."""
    terms = action.terms
    if isinstance(terms, Split):
        return Fraction(0)
    if not isinstance(terms, CashDividend | Demerger | Merger):
        return None
    paid = terms.special + (terms.ordinary or 0) if isinstance(terms, CashDividend) else terms.cash or Decimal(0)
    cash = _amount_in(step, Price(paid, action.terms_currency), currency, ex_date)
    if cash is None or not isinstance(terms, Demerger):
        return cash
    # Until the new share has a price, nothing explains a fall to next to nothing.
    close = prices.official_close(step, ex_date, terms.isin) if terms.isin else None
    each = _amount_in(step, close or Price(terms.price or Decimal(0), action.terms_currency), currency, ex_date)
    return None if each is None else cash + each * Fraction(terms.new) / Fraction(terms.held)
