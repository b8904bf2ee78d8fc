"""Stops an action for which a market of its book has no rule, so that it is never run by another venue's."""

from datetime import date

from contracts.events import CorporateAction
from contracts.policy import Rules
from contracts.terms import Split, StockDividend
from handlers.book.step import Step
from handlers.kinds import destination
from handlers.rules import methods
from handlers.rules.methods import Method, NotCovered


def method_for(step: Step, action: CorporateAction, ex_date: date) -> Method:
    """The one method of all the markets on which the book has series."""
    header, found = step.book.header, {}
    markets = {each.terms.market for each in step.book.alive(ex_date)} if header.other_markets else set()
    for market in sorted({*markets, header.market or ""}):
        rules = step.rules(ex_date, market)
        if what := methods.uncovered(action, rules):
            raise NotCovered(
                f"exdate has no rule for {what} on {market}. Send a revision with the exchange's own ratio; "
                "or dismiss this, and send each series in a higher version."
            )
        found[market] = methods.method_of(action, rules), *_limits(action, rules)
    if len(set(found.values())) > 1:
        raise NotCovered(
            f"{' and '.join(found)} adjust for this by different rules, and a book is adjusted as one. "
            "Dismiss this, and send each series in a higher version."
        )
    return methods.method_of(action, step.rules(ex_date))


def _limits(action: CorporateAction, rules: Rules) -> tuple[object, ...]:
    """The keys that decide for the whole book whether it is adjusted at all."""
    if methods.method_of(action, rules) is Method.STRIKE:
        return rules.dividend_minimum, rules.dividend_threshold, rules.deduct_ordinary
    is_ordinary = isinstance(action.terms, StockDividend) and action.terms.classification == "ordinary"
    return (rules.stock_dividend_method,) if is_ordinary and action.ratio is None else ()


def doubt(step: Step, action: CorporateAction, ex_date: date) -> str | None:
    """Queries a split into a new ISIN, on a market where a merger ends all contracts.

    A split into another ISIN is also how a merger for shares is written.
    """
    if isinstance(action.terms, Split) and destination(action) and step.rules(ex_date).merger_method == "expire":
        return (
            "On this market a merger ends all contracts, but a split into a new ISIN does not. "
            "If this is a merger, send a revision with the kind merger."
        )
    return None
