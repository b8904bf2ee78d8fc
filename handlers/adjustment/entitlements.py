"""What an action makes of one share, and so which adjustment it asks for."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import CashDividend, Demerger, Merger, Ratio, Terms
from handlers.adjustment import cum_prices
from handlers.adjustment.plan import Adjustment, Drop, Entitlement
from handlers.book.calculation import Calculation
from handlers.book.dependencies import Awaited
from handlers.book.step import Step
from handlers.kinds import destination
from handlers.lifecycle.reasons import Outcome, Wait
from handlers.lifecycle.standing import reason_of
from handlers.rules import methods, ratios
from handlers.rules.formula import Formula, NoAdjustment
from handlers.rules.methods import Method, NotCovered
from handlers.rules.rounding import as_decimal
from handlers.timeline import action_order, deductions, offers


def of_action(
    step: Step, action: CorporateAction, calculation: Calculation, method: Method, cum_day: date, ex_date: date
) -> Adjustment | NoAdjustment | None:
    """Works out the adjustment that an action asks for. None if an input is missing, which `calculation` notes."""
    terms, share = action.terms, action.component or action.underlying
    found, drop, cash = action_order.known_ratio(step, action), None, None
    if terms is None or isinstance(found, NoAdjustment):
        return found if isinstance(found, NoAdjustment) else None
    if method is Method.DELIVERABLE:
        found = found or action_order.NO_RATIO
    elif method is Method.STRIKE and found is None and isinstance(terms, CashDividend):
        amount = deduction(step, action, terms, calculation, cum_day)
        if isinstance(amount, Decimal):
            found, cash = Formula(Fraction(1), f"Each strike and future's price is lowered by {amount:f}"), amount
        else:
            found = amount
    elif found is None:
        _refuse_cash_offer(step, terms, ex_date, None)
        if priced := cum_prices.from_price(step, action, terms, calculation, cum_day, ex_date):
            _refuse_cash_offer(step, terms, ex_date, priced.close)
            found, drop = priced.ratio, Drop(ratios.consolidation(terms), priced.ordinary / priced.close)
    if found is None or calculation.missing:
        return None
    if isinstance(found := action_order.all_the_same(action, found), NoAdjustment):
        return found

    is_priced = method is Method.RATIO and ratios.without_price(terms, step.rules(ex_date)) is None
    if is_priced and action.ratio and ratios.has_formula(terms) and _has_basket_future(step, share, ex_date):
        # The exchange's ratio is the share's. That of the basket needs the prices all the same.
        own = Calculation("")
        if (priced := cum_prices.from_price(step, action, terms, own, cum_day, ex_date)) is None:
            calculation.missing += own.missing
            return None
        drop = Drop(ratios.consolidation(terms), priced.ordinary / priced.close)
    heir = methods.successor(action) or share
    shares = {heir: 1 / found.value if found.value > 0 else Fraction(0)}
    if isinstance(terms, Merger) and action.ratio is None:
        shares = {heir: Fraction(terms.after) / Fraction(terms.before)} if terms.after else {}
        cash, drop = terms.cash or Decimal(0), None
    elif isinstance(terms, Demerger) and terms.isin and method is Method.DELIVERABLE:
        # Here `new_underlying` is the package's own ISIN, and the old share keeps the one that it has.
        shares, cash = {share: Fraction(1), terms.isin: Fraction(terms.new) / Fraction(terms.held)}, terms.cash
    paid, lieu = (
        None if each is None else Price(each, action.terms_currency) for each in (cash, action.cash_in_lieu_price)
    )
    return Adjustment(
        found,
        cum_day,
        ex_date,
        share,
        Entitlement(shares, paid, lieu),
        method,
        drop if found.value != 1 else None,
        is_priced,
        action.o_class_code,
        destination(action),
        action.new_product_codes or {},
        action.new_series_ids,
        is_of_package=isinstance(terms, Ratio) or action.ratio is not None,
    )


def _has_basket_future(step: Step, share: str, ex_date: date) -> bool:
    packages = (each.terms for each in step.book.alive(ex_date) if each.terms.deliverable)
    return any(each.kind == "future" and share in each.components for each in packages)


def _refuse_cash_offer(step: Step, terms: Terms, ex_date: date, close: Fraction | None) -> None:
    if isinstance(terms, Merger) and (
        not terms.after or (close and offers.is_mostly_cash(Fraction(terms.cash or 0) / close, step.rules(ex_date)))
    ):
        raise NotCovered(
            "A merger that is mostly for cash is settled at fair value. Dismiss this, and send a takeover_offer."
        )


def deduction(
    step: Step, action: CorporateAction, terms: CashDividend, calculation: Calculation, cum_day: date
) -> Decimal | NoAdjustment | None:
    """What comes off the strike, in the currency of the terms."""
    rules, in_currency = step.rules(action.ex_date or cum_day), cum_prices.converter(step, action, calculation, cum_day)
    parts: list[Decimal | Fraction | None] = [terms.special]
    already_off: list[Decimal | Fraction | None] = []
    if rules.deduct_ordinary:
        ordinary = cum_prices.ordinary_dividend(step, action, calculation, in_currency)
        parts.append(ordinary and ordinary.amount)
        if ordinary:
            step.read("ordinary_dividend", "", ordinary.announced)
            calculation.is_of_amount = True
            calculation.note(ordinary=as_decimal(ordinary.amount))
        for case, other, theirs in deductions.beside(step, action):
            if terms.special and terms.ordinary != 0 and theirs.ordinary and not theirs.special and case.run:
                already_off.append(in_currency(Price(theirs.ordinary, other.terms_currency), other.id))
            elif not terms.special and theirs.ordinary is None and reason_of(case) is Outcome.BELOW_THRESHOLD:
                # It was too small alone, before this one came.
                parts.append(in_currency(Price(theirs.special, other.terms_currency), other.id))
    unit = in_currency(Price(Decimal(1), None), "the book") if Decimal(rules.dividend_minimum) else Fraction(1)
    if Decimal(rules.dividend_threshold) and terms.announcement_price is None:
        what = "a revision with the announcement_price, to tell if it is large enough"
        calculation.need(Wait.MISSING_PRICE, what, Awaited("revision"))
    if calculation.missing or unit is None:
        return None
    total, off = (as_decimal(Fraction(sum(Fraction(x or 0) for x in each))) for each in (parts, already_off))
    return deductions.too_small(total, terms, rules, rate=1 / Fraction(unit)) or total - off
