"""The threshold for ordinary stock dividends (Info-Flash PA09/10): only the part above T counts.

One for three: St = 1 - 3/4 = 25%, so R = 0.75 / 0.90 = 0.83333. The notice writes this with P, which cancels.
Other venues compare new / held with T, and then adjust for the whole dividend.
"""

from decimal import Decimal
from fractions import Fraction

from contracts.policy import Rules
from contracts.terms import StockDividend
from handlers.lifecycle.reasons import Outcome
from handlers.rules.formula import Formula, NoAdjustment, dilution

RULE = "Ordinary stock dividend threshold (Info-Flash PA09/10)"


def ratio(terms: StockDividend, rules: Rules) -> Formula | NoAdjustment | None:
    """Works out R for a stock dividend, or why it adjusts nothing.

    None for a special dividend announced as a cash amount, which needs the share's price.
    """
    threshold = rules.stock_dividend_threshold
    held, new = terms.held or Decimal(100), terms.new or terms.percentage
    if terms.classification == "special":
        return dilution(held, new) if new else None
    if new is None:
        detail = "An ordinary dividend announced as a cash amount is not covered."
        return NoAdjustment(Outcome.OUTSIDE_THRESHOLD_RULE, detail)
    if terms.form != "stock_only":
        detail = f"Only stock-only dividends are covered; this is {terms.form}."
        return NoAdjustment(Outcome.OUTSIDE_THRESHOLD_RULE, detail)
    if threshold == "none":
        return NoAdjustment(Outcome.ORDINARY_DIVIDEND, "The policy never adjusts for an ordinary stock dividend.")
    if rules.stock_dividend_method == "whole":
        if Fraction(new) / Fraction(held) > Fraction(threshold):
            return dilution(held, new)
        detail = f"new / held = {new:f} / {held:f}, which does not exceed the threshold of {threshold}."
        return NoAdjustment(Outcome.BELOW_THRESHOLD, detail)
    share = 1 - dilution(held, new).value
    text = f"St = 1 - held / (held + new) = 1 - {held:f} / ({held:f} + {new:f}) = {share}"
    if share <= Fraction(threshold):
        return NoAdjustment(Outcome.BELOW_THRESHOLD, f"{text}, which does not exceed the threshold of {threshold}.")
    return Formula(
        (1 - share) / (1 - Fraction(threshold)),
        f"{text}; R = (1 - St) / (1 - T) = (1 - {share}) / (1 - {threshold})",
    )
