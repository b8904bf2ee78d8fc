"""The check of the share prices that an event rests on."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction

from contracts.events import CorporateAction
from contracts.state import Price
from contracts.terms import Demerger, Merger, Split
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.checks.price_range import changes_of, has_leapt, has_soared
from handlers.lifecycle.reasons import Hold
from handlers.reference import prices
from handlers.rules.rounding import as_decimal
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
        last = _last_sound_close(step, calculation.ex_date - timedelta(1) if isin else calculation.due, isin)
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
    if (now := _last_close(step, date.fromisoformat(text), isin)) is None:
        return
    found = f"For {isin} the price is {now.price.amount:f} on {now.day}"
    if (before := prices.close_before(step, now.day, isin)) is None:
        if parent := _dwarfed_parent(step, isin, now):
            yield Concern(Hold.IMPLAUSIBLE_PRICE, f"{found}, {parent}.", _SEND_PRICE)
    elif has_leapt(step, before, now, isin):
        yield Concern(Hold.IMPLAUSIBLE_PRICE, f"{found}, after {before.price.amount:f} on {before.day}.", _SEND_PRICE)


def _dwarfed_parent(step: Step, isin: str, first: prices.DatedPrice) -> str | None:
    """A share's first close has none before it, but one old share cannot have given many times its own worth."""
    for old in (None, *sorted(step.book.components.rows())):
        for ex_date, _, action in changes_of(step, old):
            if not isinstance(action, CorporateAction) or not (count := _shares_given(action, isin)):
                continue
            last = _last_sound_close(step, ex_date - timedelta(1), old)
            worth = first.price._replace(amount=as_decimal(Fraction(first.price.amount) * count))
            if last and has_soared(step, last, first._replace(price=worth), last.day, old):
                return (
                    f"so that each share of {old or step.book.underlying} gave {worth.amount:f} "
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


def _last_close(step: Step, day: date, component: str | None) -> prices.DatedPrice | None:
    return prices.close_before(step, day + timedelta(1), component) if component else prices.last_price_by(step, day)


def _last_sound_close(step: Step, day: date, component: str | None = None) -> prices.DatedPrice | None:
    """One that has itself leapt vouches for nothing, since a feed can get the unit of both wrong."""
    last = _last_close(step, day, component)
    before = last and _last_close(step, last.day - timedelta(1), component)
    has_leapt_up = last and before and before.day <= last.day and has_soared(step, before, last, last.day, component)
    return before if has_leapt_up else last
