"""The course of an offer. A cash offer is settled at fair value; any other moves the series to the offeror."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.state import Case, Price
from contracts.takeovers import TakeoverOffer
from handlers.adjustment.plan import Adjustment, Entitlement
from handlers.adjustment.ratio import adjust, affected
from handlers.adjustment.reversal import reverse_adjustment
from handlers.book import docket
from handlers.book.calculation import Calculation, Verdict
from handlers.book.dependencies import Awaited
from handlers.book.step import Refusal, Step
from handlers.kinds import destination, offer_in, taken_at
from handlers.lifecycle.reasons import Hold, Outcome, Trait, Wait
from handlers.lifecycle.standing import has, is_waived
from handlers.lifecycle.states import State
from handlers.rules import methods
from handlers.rules.formula import Formula
from handlers.rules.methods import Method, NotCovered
from handlers.rules.rounding import rounded
from handlers.settlement import close_out
from handlers.settlement.close_out import Settlement
from handlers.settlement.reversal import reverse_settlement
from handlers.takeover import fair_value, fixing
from handlers.timeline import action_order, offers, trading

RULE = "Takeover (notice 07/027)"
_SERIES = "the series of this underlying, and the day close after them"
_OTHERWISE = "Dismiss this, and send the exchange's decision as a delisting or a corporate_action."


def decide(step: Step, case: Case, offer: TakeoverOffer) -> Verdict:
    calculation = Calculation(RULE)
    calculation.note(
        cash_per_share=offer.cash_per_share,
        shares_per_share=offer.shares_per_share,
        offeror=offer.offeror,
        offeror_price=offer.offeror_price,
    )
    offers.remember(step, offer)
    try:
        return _decide(step, case, offer, calculation)
    except NotCovered as why:
        return calculation.result(Hold.NOT_COVERED, str(why))


def _decide(step: Step, case: Case, offer: TakeoverOffer, calculation: Calculation) -> Verdict:
    last_day = offer.last_trading_date if offer.status == "unconditional" else None
    if verdict := _overtaken(step, calculation, last_day):
        return verdict
    if not step.has_market:
        return calculation.wait_for(Wait.NO_SERIES, _SERIES, "series")
    market, is_delivered = offers.not_covered_on(step, offer), offers.changes_deliverable(step, offer)
    if (market or is_delivered) and last_day is None:
        return calculation.result(State.SCHEDULED, "Nothing changes unless it becomes unconditional.")
    if market:
        raise NotCovered(f"exdate has no rule for this offer on {market}. {_OTHERWISE}")
    if is_delivered and last_day:
        calculation.rule = methods.RULES[Method.DELIVERABLE]
        calculation.note(**{methods.INPUT: Method.DELIVERABLE})
        return _move(step, case, offer, calculation, last_day, Method.DELIVERABLE)
    part, announced = offers.cash_part(step, offer), offers.announced_on(step, offer)
    if part is None:
        return calculation.wait_for(
            Wait.MISSING_PRICE, "a revision with the offeror_price, to tell if it is a cash offer", "revision"
        )
    calculation.note(cash_part=rounded(part, 6), cash_offer_threshold=step.rules(announced).cash_offer_threshold)
    if not offers.is_cash(step, offer):
        if last_day is None:
            return calculation.result(
                State.SCHEDULED, "No cash offer: if it becomes unconditional, the series move to the offeror."
            )
        return _move(step, case, offer, calculation, last_day, Method.RATIO)

    if step.book.has_package_alive(last_day or announced):
        raise NotCovered(
            f"The book has packages beside standard series, and only those have a fair value. {_OTHERWISE}"
        )
    if not step.book.fixing.groups:
        calculation.due = announced
        if step.days.closed < announced:
            return calculation.result(
                State.SCHEDULED, f"A cash offer: volatilities are fixed at the close of {announced}."
            )
        # A list that comes after the offer is whole only at the next close.
        is_listing = has(case, Trait.FOUND_NO_SERIES) and step.book.trigger is not None
        if is_listing or not step.book.series.groups:
            return calculation.wait_for(Wait.NO_SERIES, _SERIES, "series")
        # Volatilities are fixed once, so a correction of what they rest on changes no result.
        with step.unrecorded():
            verdict = fixing.fix(step, case, offer, calculation)
        if verdict:
            return verdict
    calculation.due = last_day
    if last_day is None:
        detail = (
            "A cash offer: volatilities are fixed. If it becomes unconditional, the series are settled at fair value."
        )
        return calculation.result(Outcome.VOLATILITIES_FIXED, detail)
    return _settle(step, case, offer, calculation, last_day)


def _overtaken(step: Step, calculation: Calculation, last_day: date | None) -> Verdict | None:
    for stop in trading.stops(step):
        if not offer_in(stop.case.event) and (stop.day <= last_day if last_day else taken_at(stop.case.event)):
            return calculation.result(Outcome.UNDERLYING_DELISTED, f"Cancelled, since {stop}.")
    for other in docket.applied(step.book):
        if other.run and other.run.finding.ratio and (new := destination(other.run.event)):
            moved = (undo.after for undo in step.book.undo.rows(other.event.id).values() if undo.after)
            if step.book.subscribers.groups and all(step.book.underlying in each.components for each in moved):
                continue
            if not offer_in(other.event):
                detail = f"The series have moved to {new}. Dismiss this, and send it under that ISIN if it stands."
                return calculation.result(Hold.UNDERLYING_CHANGED, detail)
            return calculation.result(Outcome.ALREADY_SETTLED, f"{other.event.id} has moved the series.")
    return close_out.settled_by_another(step, calculation)


def _outdated(step: Step, case: Case, offer: TakeoverOffer, calculation: Calculation) -> Verdict | None:
    """Holds an offer if the series were adjusted after its revision came.

    After a split, an offer of 30 a share may or may not mean 30 a new share.
    """
    ex_date = offers.last_adjustment(step)
    stated = max(offers.notes(step, offer).adjusted_on or date.min, offers.announced_on(step, offer))
    if ex_date is None or ex_date <= stated or is_waived(case, Hold.ADJUSTED_SINCE):
        return None
    detail = f"The series were adjusted from {ex_date}, after this revision came. Revise it, or approve its figures."
    return calculation.result(Hold.ADJUSTED_SINCE, detail)


def _worth(offer: TakeoverOffer, calculation: Calculation, last_day: date) -> Decimal | None:
    """Values the offer for one share: C + n x S, in the offer's currency."""
    if offer.shares_per_share and offer.offeror_price is None:
        calculation.need(Wait.MISSING_PRICE, f"a revision with the offeror_price of {last_day}", Awaited("revision"))
        return None
    return offer.cash_per_share + offer.shares_per_share * (offer.offeror_price or 0)


def _settle(step: Step, case: Case, offer: TakeoverOffer, calculation: Calculation, last_day: date) -> Verdict:
    if verdict := close_out.forestalled(step, case, calculation):
        return verdict
    if step.days.closed < last_day:
        return calculation.result(State.SCHEDULED, f"Unconditional: settled at fair value at the close of {last_day}.")
    if hold := _outdated(step, case, offer, calculation):
        return hold
    rules = step.rules(offers.announced_on(step, offer))
    book = Settlement(
        "fair_value", last_day, step.book.alive(last_day), close_out.final_positions(step, calculation, offer)
    )
    close_out.need_final_book(step, case, calculation, book)
    worth = _worth(offer, calculation, last_day)
    if worth is None:
        return calculation.waiting()
    spot = Price(worth, offer.currency)
    calculation.reference_price = close_out.in_book_currency(step, calculation, spot)
    calculation.formula = f"spot = cash + shares x offeror's price = {worth:f}. {fair_value.formula(rules)}"
    values = fair_value.values(step, calculation, book.listings, spot, last_day, rules)
    return calculation.waiting() if calculation.missing else close_out.settle(step, case, calculation, book, values)


def _move(
    step: Step, case: Case, offer: TakeoverOffer, calculation: Calculation, last_day: date, method: Method
) -> Verdict:
    """Moves the series to the offeror, or makes them deliver what the offer pays.

    R = S / (C + n x S). 20 in cash and half a share at 20 gives 20 / 30.
    """
    calculation.due, ex_date = last_day, step.calendar.shift(last_day, 1)
    if hold := action_order.same_ex_date(step, case, calculation):
        return hold
    if step.days.closed < last_day:
        what = "move to the offeror" if offer.shares_per_share else "get a deliverable of cash"
        return calculation.result(State.SCHEDULED, f"Unconditional: the series {what} at the close of {last_day}.")
    if hold := _outdated(step, case, offer, calculation):
        return hold
    listings = affected(step, case, ex_date)
    if not listings:
        return calculation.result(Outcome.NO_SERIES, f"The book has no series to move on {ex_date}.")
    calculation.series_ids = [listing.terms.series_id for listing in listings]
    action_order.need_earlier_actions(step, case, calculation)
    if offer.offeror is None and offer.shares_per_share:
        calculation.need(Wait.MISSING_OFFEROR, "a revision that names the offeror", Awaited("revision"))
    # The offer's currency cancels out of the ratio, so it needs no exchange rate.
    cash, shares, price = offer.cash_per_share, offer.shares_per_share, offer.offeror_price
    ratio = Formula(1 / Fraction(shares), f"R = 1 / n = 1 / {shares:f}") if shares else None
    if method is Method.DELIVERABLE:
        ratio = action_order.NO_RATIO
    elif cash and (worth := _worth(offer, calculation, last_day)) and price:
        text = f"R = S / (C + n x S) = {price:f} / ({cash:f} + {shares:f} x {price:f})"
        ratio = Formula(Fraction(price) / Fraction(worth), text)
    if ratio is None or calculation.missing:
        return calculation.waiting()
    heir = offer.offeror if shares else None
    lieu_price = Price(price, offer.currency) if price else None
    entitlement = Entitlement({heir: Fraction(shares)} if heir else {}, Price(cash, offer.currency), lieu_price)
    adjustment = Adjustment(
        ratio, last_day, ex_date, offer.underlying, entitlement, method, is_priced=bool(cash), destination=heir
    )
    return adjust(step, case, calculation, adjustment, listings)


def reverse(step: Step, case: Case, offer: TakeoverOffer) -> Refusal | None:
    last_day = offer.last_trading_date or date.min
    if offers.settles(step, case):
        return reverse_settlement(step, case, last_day)
    return reverse_adjustment(step, case, step.calendar.shift(last_day, 1))
