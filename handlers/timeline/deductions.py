"""Which dividends of one ex-date come off the strike together, where a venue takes them off."""

from decimal import Decimal
from fractions import Fraction

from contracts.events import CorporateAction
from contracts.policy import Rules
from contracts.state import Case
from contracts.terms import CashDividend
from handlers.book import docket
from handlers.book.step import Step
from handlers.kinds import announcement_in
from handlers.lifecycle.reasons import Outcome
from handlers.lifecycle.standing import is_open, is_void
from handlers.rules.formula import NoAdjustment


def beside(step: Step, action: CorporateAction) -> list[tuple[Case, CorporateAction, CashDividend]]:
    """The other confirmed cash dividends of its share and ex-date."""
    return [
        (case, other, other.terms)
        for case, _ in docket.of_type(step.book, CorporateAction)
        if (other := announcement_in(case.in_force))
        and isinstance(other.terms, CashDividend)
        and (other.ex_date, other.component, other.status) == (action.ex_date, action.component, "confirmed")
        and other.id != action.id
        and not is_void(case)
    ]


def known_to_be_none(step: Step, action: CorporateAction, rules: Rules) -> NoAdjustment | None:
    """Why nothing comes off, if the announcements alone say so."""
    terms = action.terms
    if not isinstance(terms, CashDividend):
        return None
    if not (terms.special or (rules.deduct_ordinary and terms.ordinary)):
        return NoAdjustment(Outcome.ORDINARY_DIVIDEND, "A dividend without a special part adjusts nothing.")
    others = beside(step, action) if rules.deduct_ordinary else []
    for case, other, theirs in others:
        if not terms.special and theirs.special and theirs.ordinary != 0 and (case.run or is_open(case)):
            return NoAdjustment(Outcome.COUNTED_ELSEWHERE, f"It counts as the ordinary dividend of {other.id}.")
    if others or (action.terms_currency or step.currency) != step.currency:
        return None
    return too_small(terms.special + (terms.ordinary or 0) * rules.deduct_ordinary, terms, rules)


def too_small(total: Decimal, terms: CashDividend, rules: Rules, *, rate: Fraction | int = 1) -> NoAdjustment | None:
    """Says why a dividend is too small to deduct, if it is.

    `rate` turns the terms' currency into the book's, which the minimum is in.
    """
    if Fraction(total) * rate < Fraction(rules.dividend_minimum):
        return NoAdjustment(Outcome.BELOW_THRESHOLD, f"{total:f} a share is below {rules.dividend_minimum}.")
    if (price := terms.announcement_price) and Fraction(total) < Fraction(price) * Fraction(rules.dividend_threshold):
        detail = f"{total:f} a share is below {rules.dividend_threshold} of the announcement_price, {price:f}."
        return NoAdjustment(Outcome.BELOW_THRESHOLD, detail)
    return None
