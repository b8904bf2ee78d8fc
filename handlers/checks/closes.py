"""The check of the share prices that an event rests on."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.outputs import ActionStatus
from contracts.state import Price
from contracts.terms import Demerger, Merger, Split
from handlers.book.step import Step
from handlers.checks import price_range
from handlers.checks.earlier_closes import last_close, last_sound_close
from handlers.checks.effect import Concern, Effect
from handlers.checks.price_range import has_leapt, has_soared
from handlers.lifecycle.reasons import Hold
from handlers.reference import prices
from handlers.reference.prices import DatedPrice
from handlers.reference.series import terms_on
from handlers.rules.rounding import as_decimal
from handlers.timeline import action_order

_RECENT = timedelta(days=7)
_SEND_PRICE = "Send the share_price that is wrong again, corrected."
_REVISE = "Send a revision with the right {}, or that share_price again, corrected."


class _Look(NamedTuple):
    """One figure, set against an earlier close."""

    figure: str
    """The start of a sentence that names it."""
    before: DatedPrice | None
    is_far: bool | None
    """None where the two can't be compared."""
    remedy: str = _SEND_PRICE
    link: str = "after"
    contradicts: bool = True


def implausible_price(step: Step, effect: Effect) -> Iterator[Concern]:
    hold, stops = Hold.IMPLAUSIBLE_PRICE, _standing_stops(effect.case.status)
    since = min(stops.values(), default=None)
    looks = *_closes(step, effect, since), *_given_prices(step, effect, since)
    for figure, before, is_far, remedy, link, contradicts in looks:
        if before and is_far:
            yield Concern(hold, f"{figure}, {link} {before.price.amount:f} on {before.day}.", remedy, contradicts)
            continue
        # Only a comparison ends a stop. So it outlasts a missing rate, and the close that raised it.
        for doubt, day in stops.items():
            is_blind = before is None or is_far is None or (before.day != day and day < step.days.horizon)
            if is_blind and doubt.startswith(f"{figure},"):
                yield Concern(hold, doubt, remedy)


def _standing_stops(status: ActionStatus | None) -> dict[str, date]:
    """Each with the day of the close that raised it, with which its text ends. A mere warning is not in the detail."""
    return {
        each.detail: date.fromisoformat(each.detail.removesuffix(".")[-10:])
        for each in (status and status.warnings) or ()
        if status and each.reason == Hold.IMPLAUSIBLE_PRICE.code and each.detail in (status.detail or "")
    }


def _closes(step: Step, effect: Effect, since: date | None) -> Iterator[_Look]:
    for used in effect.reads.figures:
        now, isin = None, None
        if used.figure == "component_price":
            day, isin = used.key.split()
            # Its own market may have been shut that day.
            now = last_close(step, date.fromisoformat(day), isin)
        elif used.figure == "share_price":
            now = prices.last_price_by(step, date.fromisoformat(used.key))
            close = prices.official_close(step, date.fromisoformat(used.key))
            now = now and close and DatedPrice(now.day, close)
        elif used.figure == "last_share_price":
            now = prices.last_share_price(step, datetime.fromisoformat(used.key))
        if now:
            yield _against_the_day_before(step, now, isin, since)


def _against_the_day_before(step: Step, now: DatedPrice, isin: str | None, since: date | None) -> _Look:
    whose = f"For {isin} the" if isin else "The share's"
    figure = f"{whose} price is {now.price.amount:f} on {now.day}"
    before = last_close(step, now.day - timedelta(1), isin, since)
    if before is None or before == now or before.day > now.day:
        return (_against_its_parent(step, figure, now, isin, since) if isin else None) or _Look(figure, None, False)
    missing = "".join(f" Or send {each}." for each in price_range.unpriced_demergers(step, before, now, isin))
    return _Look(figure, before, has_leapt(step, before, now, isin), _SEND_PRICE + missing)


def _against_its_parent(step: Step, figure: str, first: DatedPrice, isin: str, since: date | None) -> _Look | None:
    """A share's first close has none before it, but one old share cannot have given many times its own worth."""
    for old in (None, *sorted(step.book.components.rows())):
        for ex_date, _, action in price_range.changes_of(step, old):
            if not isinstance(action, CorporateAction) or not (count := _shares_given(action, isin)):
                continue
            eve = ex_date - timedelta(1)
            last = last_sound_close(step, eve, old, since)
            if not (last and (parent := price_range.explained(step, last, first, eve, old))):
                continue
            whole = DatedPrice(eve, first.price._replace(amount=as_decimal(parent.most / count)))
            found = price_range.explained(step, whole, first, first.day, isin)
            # A demerged share starts as only a part of its parent.
            is_a_part = isinstance(action.terms, Demerger) and first.day <= ex_date + _RECENT
            factor = price_range.factor(step)
            limit = max(factor / 5, Fraction(2)) if is_a_part else factor
            is_far = found and Fraction(first.price.amount) >= found.most * limit
            link = f"though {as_decimal(count):f} were given for one {old or step.book.underlying}, with a close of"
            return _Look(figure, last, is_far, link=link)
    return None


def _shares_given(action: CorporateAction, isin: str) -> Fraction | None:
    """For each old share."""
    terms = action.terms
    if isinstance(terms, Demerger) and terms.isin == isin:
        return Fraction(terms.new) / Fraction(terms.held)
    if isinstance(terms, Split | Merger) and action.new_underlying == isin:
        return Fraction(terms.after) / Fraction(terms.before)
    return None


def _given_prices(step: Step, effect: Effect, since: date | None) -> Iterator[_Look]:
    """A share can collapse overnight, so a price that the event itself gives is doubted only when it is high."""
    calculation, isin = effect.calculation, action_order.component_of(effect.case.event)
    if (due := calculation.due) is None:
        return

    def look(figure: str, price: Price, until: date, name: str, of: str | None) -> _Look:
        day = calculation.ex_date - timedelta(1) if of and calculation.ex_date else due
        last = last_sound_close(step, day, of, since)
        is_far = last and has_soared(step, last, DatedPrice(due, price), until, of)
        return _Look(figure, last, is_far, _REVISE.format(name), "after a close of")

    if cash := calculation.cash_for_share:
        yield look(f"Each share would become {cash.amount:f} in cash", cash, due, "amount", isin)
    if worth := calculation.worth_in_lieu:
        yield look(f"The price for a fraction values each old share at {worth.amount:f}", worth, due, "price", isin)
    if (reference := calculation.reference_price) and (effect.pays_cash or effect.changed):
        price = Price(reference, calculation.currency)
        found = look(f"The reference price is {reference:f}", price, date.max, "price", None)
        yield (
            _for_an_exercise(step, effect, found, DatedPrice(due, price))
            if effect.case.event.type == "exercise"
            else found
        )


def _for_an_exercise(step: Step, effect: Effect, look: _Look, now: DatedPrice) -> _Look:
    """It settles on the terms of its own day.

    Closes are not needed for exercises, so they can be old, or from before a consolidation that was never reported.
    The input contradicts itself only if the close is recent, and the strike belies the price too: by being as far below
    it, or for a put by being below it at all, since nobody would exercise that.
    """
    if look.before is None:
        return look
    found, factor = price_range.explained(step, look.before, now, now.day, None), price_range.factor(step)
    terms = terms_on(step.book.series.rows()[effect.calculation.series_ids[0]], now.day)
    amount, strike = Fraction(now.price.amount), Fraction(terms.strike or 0)
    is_belied = amount > strike if terms.kind == "put" else amount >= strike * factor
    return look._replace(
        is_far=found and amount >= found.most_adjusted * factor,
        contradicts=look.before.day >= now.day - _RECENT and is_belied,
    )
