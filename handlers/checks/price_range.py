"""Whether a price is further from an earlier one than the actions between them can explain."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import CapitalReturn, CashDividend, Demerger, Merger, RightsIssue, StockDividend
from handlers.book.step import Step
from handlers.kinds import announcement_in
from handlers.reference import fx_rates, prices
from handlers.reference.prices import DatedPrice
from handlers.rules import ratios
from handlers.rules.formula import Formula
from handlers.timeline import action_order
from handlers.timeline.action_order import ShareChange


class Range(NamedTuple):
    least: Fraction
    most: Fraction
    most_adjusted: Fraction
    """The highest price after the actions, leaving out the earlier price as it was."""


def factor(step: Step) -> Fraction:
    return Fraction(step.policy.limits.price_factor)


def has_soared(
    step: Step, before: DatedPrice, now: DatedPrice, until: date, component: str | None = None
) -> bool | None:
    """Whether a price is implausibly far above an earlier one.

    None where the two can't be compared, as without an exchange rate.
    """
    found = explained(step, before, now, until, component)
    return found and Fraction(now.price.amount) >= found.most * factor(step)


def has_leapt(step: Step, before: DatedPrice, now: DatedPrice, component: str | None = None) -> bool | None:
    """As `has_soared`, but up or down."""
    found, times = explained(step, before, now, now.day, component), factor(step)
    return found and not found.least / times < Fraction(now.price.amount) < found.most * times


def changes_of(step: Step, component: str | None) -> list[ShareChange]:
    """Lists the actions that have changed a share, by date.

    A component's own book also reports those that no package here has had, such as one that made it.
    """
    found = action_order.share_changes(step, component)
    bulletin = step.book.bulletin_of(component) if component else None
    had = {each.ex_date for each in found}
    for entry in bulletin.events if bulletin else ():
        action = announcement_in(entry.event)
        if entry.is_void or action is None or action.status != "confirmed":
            continue
        is_repeat = any(each.action and each.action.terms == action.terms for each in found)
        if bulletin and action.ex_date and action.ex_date not in had and not is_repeat:
            priced = action.model_copy(update={"currency": action.terms_currency or bulletin.currency})
            found.append(ShareChange(action.ex_date, action.ratio, priced))
    return sorted(found, key=lambda each: each.ex_date)


def unpriced_demergers(step: Step, before: DatedPrice, now: DatedPrice, component: str | None) -> list[str]:
    """The closes that might yet explain a fall."""
    return [
        prices.wanted(now.day, terms.isin)
        for ex_date, ratio, event in changes_of(step, component)
        if ratio is None and before.day < ex_date <= now.day
        if event and isinstance(terms := event.terms, Demerger) and terms.isin
        if _close_by(step, now.day, terms.isin) is None
    ]


def explained(step: Step, before: DatedPrice, now: DatedPrice, until: date, component: str | None) -> Range | None:
    """Gives the range from the earlier price as it was to what the actions up to `until` leave of it.

    It is in the currency of `now`.
    """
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
        elif event is None or event.terms is None:
            return None
        elif isinstance(plain := ratios.without_price(event.terms, step.rules(ex_date)), Formula):
            least, most = least * plain.value, most * plain.value
        else:
            left = max(least - _handed_out(step, event, least, now, ex_date), Fraction(0))
            least, most = left * _consolidation(event), most * _consolidation(event)
    return Range(min(least, earlier), max(most, earlier), most)


def _amount_in(step: Step, price: Price, currency: str, *days: date) -> Fraction | None:
    """Converts a price at the rate of the first of those days that has one."""
    amounts = (fx_rates.exactly(step, price, currency, day, default=step.currency) for day in days)
    return next((Fraction(amount) for amount in amounts if amount is not None), None)


def _close_by(step: Step, day: date, isin: str | None) -> Price | None:
    found = prices.close_before(step, day + timedelta(1), isin) if isin else None
    return found and found.price


def _consolidation(action: CorporateAction) -> Fraction:
    """Old shares for each new one."""
    terms = action.terms
    if isinstance(terms, Merger | CapitalReturn) and terms.after:
        return Fraction(terms.before) / Fraction(terms.after)
    return Fraction(1)


def _handed_out(step: Step, action: CorporateAction, price: Fraction, now: DatedPrice, ex_date: date) -> Fraction:
    """The most value that is known to leave each old share. What has no price or rate yet explains nothing."""
    days, currency = (ex_date, action_order.cum_day(step, ex_date), now.day), now.price.currency or step.currency

    def worth(*amounts: Decimal | None, in_currency: str | None = action.terms_currency) -> Fraction:
        given = Price(sum(filter(None, amounts), Decimal(0)), in_currency)
        return _amount_in(step, given, currency, *days) or Fraction(0)

    match action.terms:
        case CashDividend(special=amount, ordinary=ordinary) | CapitalReturn(amount=amount, ordinary=ordinary):
            return worth(amount, ordinary)
        case StockDividend(cash_amount=cash) | Merger(cash=cash):
            return worth(cash)
        case RightsIssue(held=held, new=new):
            return price * Fraction(new) / Fraction(held + new)
        case Demerger(held=held, new=new, cash=cash) as terms:
            close = _close_by(step, now.day, terms.isin)
            each = worth(close.amount, in_currency=close.currency) if close else worth(terms.price)
            return worth(cash) + each * Fraction(new) / Fraction(held)
    return Fraction(0)
