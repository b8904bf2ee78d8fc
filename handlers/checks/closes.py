"""The check of the share prices that an event rests on."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.state import DoubtedPrice, Price
from contracts.terms import Demerger, Merger, Split
from handlers.book.dependencies import Awaited
from handlers.book.step import Step
from handlers.checks import price_range
from handlers.checks.earlier_closes import closes_before, last_close, last_sound_close
from handlers.checks.effect import Concern, Effect, OtherFigures
from handlers.checks.price_range import has_leapt, has_soared
from handlers.kinds import component_of, exercise_in
from handlers.lifecycle.reasons import Hold
from handlers.reference import prices
from handlers.reference.prices import DatedPrice
from handlers.reference.terms import terms_on
from handlers.rules.rounding import as_decimal

_RECENT = timedelta(days=7)
_SEND_PRICE = "Send the share_price that is wrong again, corrected."
_REVISE = "Send a revision with the right {}, or that share_price again, corrected."


class _Figure(NamedTuple):
    subject: str
    """What it is the price of."""
    now: DatedPrice
    text: str
    """The start of a sentence that names it."""
    doubt: DoubtedPrice | None
    """The doubt that has stopped the event before. Only a sound comparison ends it."""

    def since(self, component: str | None) -> date | None:
        return self.doubt.close_day if self.doubt and self.doubt.close_of == component else None


class _Comparison(NamedTuple):
    """One figure, set against an earlier close."""

    figure: _Figure
    before: DatedPrice | None
    of: str | None
    is_far: bool | None
    """Whether the figure is implausibly far from that close. None where the two can't be compared."""
    remedy: str = _SEND_PRICE
    link: str = "after"
    contradicts: bool = True


def implausible_price(step: Step, effect: Effect) -> Iterator[Concern]:
    for look in (*_closes(step, effect), *_given_prices(step, effect)):
        if doubt := _doubt_after(look):
            found = f"{look.figure.text}, {doubt.against}."
            # Any other price is read for some series alone, whose new terms might not need it.
            is_for_all = doubt.subject == "reference" or (doubt.subject == "share" and _rests_on_the_close(effect))
            needs = OtherFigures.of(step, effect) if is_for_all else [Awaited("share_price")]
            yield Concern(Hold.IMPLAUSIBLE_PRICE, found, look.remedy, doubt.contradicts, needs, doubt)


def _rests_on_the_close(effect: Effect) -> bool:
    is_priced = effect.calculation.is_of_amount and not component_of(effect.case.event)
    return is_priced or effect.calculation.reference_price is not None


def _doubt_after(look: _Comparison) -> DoubtedPrice | None:
    figure, before = look.figure, look.before
    if before is None or look.is_far is None:
        return figure.doubt
    if not look.is_far:
        return None
    return DoubtedPrice(
        subject=figure.subject,
        amount=figure.now.price.amount,
        day=figure.now.day,
        close_day=before.day,
        close_of=look.of,
        against=f"{look.link} {before.price.amount:f} on {before.day}",
        contradicts=look.contradicts or bool(figure.doubt and figure.doubt.contradicts),
    )


def _figure(effect: Effect, subject: str, now: DatedPrice, text: str) -> _Figure:
    """Pairs a price with any earlier doubt about it.

    A doubt passes to a revised or later figure of much the same size, since that has the same unit.
    """
    amount = Fraction(now.price.amount)
    alike = (
        each
        for each in effect.case.doubted
        if each.subject == subject and (each.close_day < now.day or each.day <= now.day)
        if amount / 2 <= Fraction(each.amount) <= amount * 2
    )
    return _Figure(subject, now, text, max(alike, key=lambda each: each.day, default=None))


def _closes(step: Step, effect: Effect) -> Iterator[_Comparison]:
    for used in effect.read.figures:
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
            whose = f"For {isin} the" if isin else "The share's"
            text = f"{whose} price is {now.price.amount:f} on {now.day}"
            yield _against_the_day_before(step, _figure(effect, isin or "share", now, text), isin)


def _against_the_day_before(step: Step, figure: _Figure, isin: str | None) -> _Comparison:
    now, since = figure.now, figure.since(isin)
    if isin and figure.doubt and not since:
        since = _first_trusted_day(step, figure, isin)
    before = last_close(step, now.day - timedelta(1), isin, since) if since or not figure.doubt else None
    if before is None or before == now or before.day > now.day:
        as_first = _against_its_parent(step, figure, isin) if isin and not since else None
        return as_first or _Comparison(figure, None, isin, None)
    missing = "".join(f" Or send {each}." for each in price_range.unpriced_demergers(step, before, now, isin))
    return _Comparison(figure, before, isin, has_leapt(step, before, now, isin), _SEND_PRICE + missing)


def _first_trusted_day(step: Step, figure: _Figure, isin: str) -> date | None:
    """Finds the day of a new share's first earlier close that fits its parent's price.

    Only such a close can clear a later one that does not fit it.
    """
    closes = closes_before(step, figure.now.day, isin)
    looks = (_against_its_parent(step, figure._replace(now=close), isin) for close in closes)
    return next((look.figure.now.day for look in looks if look and look.is_far is False), None)


def _against_its_parent(step: Step, figure: _Figure, isin: str) -> _Comparison | None:
    """Compares a new share's close with that of the share that it came from.

    A share's first close has none before it, but one old share cannot have given many times its own worth.
    """
    first = figure.now
    for old in (None, *sorted(step.book.components.rows())):
        for ex_date, _, action in price_range.changes_of(step, old):
            if action is None or not (count := _shares_given(action, isin)):
                continue
            eve = ex_date - timedelta(1)
            last = last_sound_close(step, eve, old, figure.since(old))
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
            return _Comparison(figure, last, old, is_far, link=link)
    return None


def _shares_given(action: CorporateAction, isin: str) -> Fraction | None:
    """How many shares of that ISIN the action gives for each old share."""
    terms = action.terms
    if isinstance(terms, Demerger) and terms.isin == isin:
        return Fraction(terms.new) / Fraction(terms.held)
    if isinstance(terms, Split | Merger) and action.new_underlying == isin:
        return Fraction(terms.after) / Fraction(terms.before)
    return None


def _given_prices(step: Step, effect: Effect) -> Iterator[_Comparison]:
    """Compares each price that the event itself gives with the last sound close.

    A share can collapse overnight, so such a price is doubted only when it is high.
    """
    calculation, isin = effect.calculation, component_of(effect.case.event)
    if (due := calculation.due) is None:
        return

    def look(subject: str, text: str, price: Price, until: date, of: str | None) -> _Comparison:
        figure = _figure(effect, subject, DatedPrice(due, price), text)
        day = calculation.ex_date - timedelta(1) if of and calculation.ex_date else due
        last = last_sound_close(step, day, of, figure.since(of))
        is_far = last and has_soared(step, last, figure.now, until, of)
        remedy = _REVISE.format("amount" if subject == "cash" else "price")
        return _Comparison(figure, last, of, is_far, remedy, "after a close of")

    if cash := calculation.cash_for_share:
        yield look("cash", f"Each share would become {cash.amount:f} in cash", cash, due, isin)
    if worth := calculation.worth_in_lieu:
        yield look("fraction", f"The price for a fraction values each old share at {worth.amount:f}", worth, due, isin)
    if (reference := calculation.reference_price) and (effect.pays_cash or effect.changed):
        price = Price(reference, calculation.currency)
        found = look("reference", f"The reference price is {reference:f}", price, date.max, None)
        yield _for_an_exercise(step, effect, found) if exercise_in(effect.case.event) else found


def _for_an_exercise(step: Step, effect: Effect, look: _Comparison) -> _Comparison:
    """Compares an exercise's reference price anew, since it settles on the terms of its own day.

    Closes are not needed for exercises, so they can be old, or from before a consolidation that was never reported. The
    input contradicts itself only if the close is recent, and the strike speaks against the price too: by being as far
    below it, or for a put by being below it at all, since nobody would exercise that.
    """
    if look.before is None:
        return look
    now = look.figure.now
    found, factor = price_range.explained(step, look.before, now, now.day, None), price_range.factor(step)
    terms = terms_on(step.book.series.rows()[effect.calculation.series_ids[0]], now.day)
    amount, strike = Fraction(now.price.amount), Fraction(terms.strike or 0)
    is_contradicted = amount > strike if terms.kind == "put" else amount >= strike * factor
    return look._replace(
        is_far=found and amount >= found.most_adjusted * factor,
        contradicts=look.before.day >= now.day - _RECENT and is_contradicted,
    )
