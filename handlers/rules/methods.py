"""Which method a venue's rules choose for an action, and what they leave to the exchange."""

from enum import StrEnum

from contracts.events import CorporateAction
from contracts.outputs import Finding
from contracts.policy import Rules
from contracts.terms import CashDividend, Demerger, Merger, Split, StockDividend, Terms


class Method(StrEnum):
    RATIO = "ratio"
    STRIKE = "strike"
    """A dividend is taken off the strike."""
    DELIVERABLE = "deliverable"
    """Strike and lot stay, and a contract delivers what its shares have become."""
    EXPIRE = "expire"


# A status has this among its inputs, unless the method is the ratio.
INPUT = "adjustment"
RULES = {
    Method.STRIKE: "Dividend taken off the strike",
    Method.DELIVERABLE: "Package method: strike and lot stay, and the deliverable changes",
    Method.EXPIRE: "Early expiry on the cum day",
}


class NotCovered(Exception):
    """No rule says what to do. The text says why, and what to send."""


def method_in(finding: Finding) -> Method:
    return Method(finding.inputs.get(INPUT, Method.RATIO))


def successor(action: CorporateAction) -> str | None:
    """The ISIN that takes the place of the share's."""
    return None if action.new_underlying == (action.component or action.underlying) else action.new_underlying


def method_of(action: CorporateAction, rules: Rules) -> Method:
    """Chooses the method of adjustment for an action.

    The exchange's own ratio asks for the ratio method, except where shares are only counted anew.
    """
    terms = action.terms
    if isinstance(terms, Split):
        is_merger = successor(action) and terms.before != terms.after and rules.merger_method == "deliverable"
        is_reverse = terms.before > terms.after and rules.reverse_split_method == "deliverable"
        return Method.DELIVERABLE if is_merger or is_reverse else Method.RATIO
    if action.ratio is not None:
        return Method.RATIO
    if isinstance(terms, Demerger):
        if rules.demerger_method == "expire":
            return Method.EXPIRE
        usual = "package" if rules.demerger_method == "package" or terms.price is None else "ratio"
        return Method.DELIVERABLE if (terms.method or usual) == "package" else Method.RATIO
    if isinstance(terms, Merger):
        return Method.DELIVERABLE if action.component else Method(rules.merger_method)
    return Method.STRIKE if isinstance(terms, CashDividend) and rules.dividend_method == "strike" else Method.RATIO


def uncovered(action: CorporateAction, rules: Rules) -> str | None:
    """What the action is, if the venue's rules leave that out."""
    terms = action.terms
    if terms is None or action.ratio is not None:
        return None
    if isinstance(terms, Demerger) and rules.demerger_method == "package":
        if terms.method == "ratio":
            return "a demerger by the ratio method"
        if terms.isin is None:
            return "a demerger that does not name the new share's isin"
    name = _name_of(terms)
    return f"this {name.replace('_', ' ')}" if name in rules.not_covered else None


def _name_of(terms: Terms) -> str:
    if not isinstance(terms, StockDividend):
        return terms.kind
    if terms.classification == "special":
        return "stock_dividend_in_cash" if terms.cash_amount else terms.kind
    return "ordinary_stock_dividend" if terms.form == "stock_only" and not terms.cash_amount else terms.kind
