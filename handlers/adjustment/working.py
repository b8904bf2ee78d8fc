"""The ratio method in words, market by market, for a status."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from handlers.adjustment.plan import Plan
from handlers.book.calculation import Calculation
from handlers.book.step import Step
from handlers.rules import lots


def explain(step: Step, calculation: Calculation, plans: Sequence[Plan], ex_date: date) -> None:
    sentences = [calculation.formula or ""]
    if any(plan.listing.terms.deliverable for plan in plans):
        sentences.append("In a deliverable, the share's quantity is divided by R; a future on it takes its own ratio")
        plans = [plan for plan in plans if not plan.listing.terms.deliverable]
    for market in sorted({plan.listing.terms.market for plan in plans}):
        rules = step.rules(ex_date, market)
        own = [plan for plan in plans if plan.listing.terms.market == market]
        kinds = {plan.listing.terms.kind for plan in own}
        parts = [f"R to {rules.ratio_decimals} decimals = {own[0].new.ratio:f}"]
        if rules.reference_lot:
            parts = [f"strikes take {rules.reference_lot} / ({rules.reference_lot} / R) = {own[0].new.ratio:f} for R"]
        elif own[0].new.exact:
            parts = ["R is not rounded"]
        if kinds - {"future"}:
            step_of = (
                f"the nearest {rules.strike_tick}"
                if Decimal(rules.strike_tick)
                else f"{rules.strike_decimals} decimals"
            )
            parts += [f"strike x R, to {step_of}", lots.FORMULAS[rules.lot_method]]
        if rules.reference_lot_below:
            parts.append(
                f"a lot from {rules.reference_lot} to below {rules.reference_lot_below} is {rules.reference_lot}"
            )
        if any(plan.listing.terms.lepo for plan in own):
            parts.append("a low exercise price X stays, and its lot is lot x (P - X) / (P x R - X)")
        if "future" in kinds:
            parts += [
                f"a future's price x R, to {rules.future_price_decimals} decimals",
                f"a future's {lots.FORMULAS[lots.lot_method('future', rules)]}",
            ]
        if any(plan.new.multiplier != 1 for plan in own):
            parts.append("where that is a multiple of the standard lot, positions are multiplied instead")
        if any(plan.new.o_class_lot for plan in own):
            parts.append("shares above the standard lot go to an O-class")
        if any(plan.new.equalised_shares for plan in own):
            parts.append("equalisation per contract = settlement price x (old lot - full new lot x R), to the cent")
        sentences.append(f"{market}: {'; '.join(parts)}")
    calculation.formula = ". ".join(sentences)
