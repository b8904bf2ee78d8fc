"""Checks of the prices, ratios and dividends that an event rests on."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import combinations

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import Demerger, Merger, Split
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.checks.price_range import has_leapt, has_soared
from handlers.lifecycle.reasons import Hold
from handlers.reference import prices
from handlers.rules import ratios
from handlers.rules.rounding import as_decimal, rounded
from handlers.timeline import action_order

_SEND_PRICE = "Send the share_price that is wrong again, corrected."


def implausible_price(step: Step, effect: Effect) -> Iterator[Concern]:
    for used in effect.reads.figures:
        now = None
        if used.figure == "component_price":
            yield from _component_leapt(step, used.key)
        elif used.figure == "share_price":
            now = prices.last_price_by(step, date.fromisoformat(used.key))
            close = prices.official_close(step, date.fromisoformat(used.key))
            now = now and close and prices.DatedPrice(now.day, close)
        elif used.figure == "last_share_price":
            now = prices.last_share_price(step, datetime.fromisoformat(used.key))
        before = now and prices.last_price_by(step, now.day - timedelta(1))
        if now and before and before != now and before.day <= now.day and has_leapt(step, before, now):
            yield Concern(
                Hold.IMPLAUSIBLE_PRICE,
                f"The share's price is {now.price.amount:f} on {now.day}, "
                f"after {before.price.amount:f} on {before.day}.",
                _SEND_PRICE,
            )

    # A share can collapse overnight, so a reference price is doubted only when it is high.
    calculation = effect.calculation
    if (cash := calculation.cash_for_share) and calculation.due and calculation.ex_date:
        isin = action_order.component_of(effect.case.event)
        last = (
            prices.close_before(step, calculation.ex_date, isin) if isin else _last_sound_close(step, calculation.due)
        )
        if last and has_soared(step, last, prices.DatedPrice(calculation.due, cash), calculation.due, isin):
            yield Concern(
                Hold.IMPLAUSIBLE_PRICE,
                f"Each share would become {cash.amount:f} in cash, "
                f"after a close of {last.price.amount:f} on {last.day}.",
                "Send a revision with the right amount, or that share_price again, corrected.",
            )
    if calculation.reference_price and calculation.due and (effect.pays_cash or effect.changed):
        last = _last_sound_close(step, calculation.due)
        reference = prices.DatedPrice(calculation.due, Price(calculation.reference_price, calculation.currency))
        if last and has_soared(step, last, reference, date.max):
            yield Concern(
                Hold.IMPLAUSIBLE_PRICE,
                f"The reference price is {reference.price.amount:f}, "
                f"after a close of {last.price.amount:f} on {last.day}.",
                "Send a revision with the right price, or that share_price again, corrected.",
            )


def _component_leapt(step: Step, key: str) -> Iterator[Concern]:
    text, isin = key.split()
    # Its own market may have been shut that day.
    if (now := prices.close_before(step, date.fromisoformat(text) + timedelta(1), isin)) is None:
        return
    found = f"For {isin} the price is {now.price.amount:f} on {now.day}"
    if (before := prices.close_before(step, now.day, isin)) is None:
        if parent := _dwarfed_parent(step, isin, now):
            yield Concern(Hold.IMPLAUSIBLE_PRICE, f"{found}, {parent}.", _SEND_PRICE)
    elif has_leapt(step, before, now, isin):
        yield Concern(Hold.IMPLAUSIBLE_PRICE, f"{found}, after {before.price.amount:f} on {before.day}.", _SEND_PRICE)


def _dwarfed_parent(step: Step, isin: str, first: prices.DatedPrice) -> str | None:
    """A share's first close has none before it, but one old share cannot have given many times its own worth."""
    for case, ex_date, _ in action_order.applied_ratios(step):
        action = case.in_force
        if not isinstance(action, CorporateAction) or not (count := _shares_given(action, isin)):
            continue
        old, eve = action.component, ex_date - timedelta(1)
        last = prices.close_before(step, ex_date, old) if old else prices.last_price_by(step, eve)
        worth = first.price._replace(amount=as_decimal(Fraction(first.price.amount) * count))
        if last and has_soared(step, last, first._replace(price=worth), last.day, old):
            return (
                f"so that each share of {old or action.underlying} gave {worth.amount:f} "
                f"after a close of {last.price.amount:f} on {last.day}"
            )
    return None


def _shares_given(action: CorporateAction, isin: str) -> Fraction | None:
    """For each old share."""
    terms = action.terms
    if isinstance(terms, Demerger) and terms.isin == isin:
        return Fraction(terms.new) / Fraction(terms.held)
    if isinstance(terms, Split | Merger) and action.new_underlying == isin:
        return Fraction(terms.after) / Fraction(terms.before)
    return None


def _last_sound_close(step: Step, day: date) -> prices.DatedPrice | None:
    """One that has itself leapt vouches for nothing, since a feed can get the unit of both wrong."""
    last = prices.last_price_by(step, day)
    before = last and prices.last_price_by(step, last.day - timedelta(1))
    return before if last and before and before.day <= last.day and has_soared(step, before, last, last.day) else last


def ratio_disagrees(step: Step, effect: Effect) -> Iterator[Concern]:
    if effect.calculation.ratios:
        given, own = effect.calculation.ratios
        if ratios.disagree(given, own, step.policy.limits.ratio_tolerance):
            yield Concern(
                Hold.RATIO_DISAGREES,
                f"The action's ratio is {given:f}, but its terms give {rounded(own, 5):f}.",
                "Send a revision in which they agree.",
            )


def conflicting_dividends(step: Step, effect: Effect) -> Iterator[Concern]:
    """Two that differ a little are most likely one dividend, rounded differently by two feeds."""
    tolerance = Fraction(step.policy.limits.dividend_tolerance)
    for (one, first), (other, second) in combinations(effect.calculation.dividends.items(), 2):
        if 0 < abs(first - second) <= max(first, second) * tolerance:
            yield Concern(
                Hold.CONFLICTING_DIVIDENDS,
                f"Ordinary dividends {one} and {other} are {as_decimal(first):f} "
                f"and {as_decimal(second):f}, and would both count.",
                "If they are one dividend, send a revision that cancels or corrects the wrong one.",
            )
            return
