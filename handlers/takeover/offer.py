"""The course of an offer. A cash offer is settled at fair value; any other moves the series to the offeror."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.state import Case, Price
from contracts.takeovers import TakeoverOffer
from handlers import action_order, settlement, trading
from handlers.departures import destination
from handlers.ratio_adjustment import Adjustment, adjust, affected
from handlers.reversal import reverse_adjustment, reverse_settlement
from handlers.rules.money import converted
from handlers.rules.ratios import Formula
from handlers.rules.rounding import rounded
from handlers.settlement import Settlement
from handlers.step import Refusal, Step
from handlers.takeover import fair_value, fixing, terms
from handlers.working import Verdict, Working

RULE = "Takeover (notice 07/027)"
_SERIES = "the series of this underlying, and the day close after them"


def decide(step: Step, case: Case, offer: TakeoverOffer) -> Verdict:
    working = Working(RULE)
    working.note(
        cash_per_share=offer.cash_per_share,
        shares_per_share=offer.shares_per_share,
        offeror=offer.offeror,
        offeror_price=offer.offeror_price,
    )
    terms.remember(step, offer)
    last_day = offer.last_trading_date if offer.status == "unconditional" else None
    if verdict := _overtaken(step, working, last_day):
        return verdict
    if not step.has_market:
        return working.wait_for("no_series", _SERIES)
    part, announced = terms.cash_part(step, offer), terms.announced_on(step, offer)
    if part is None:
        return working.wait_for("missing_price", "a revision with the offeror_price, to tell if it is a cash offer")
    working.note(cash_part=rounded(part, 6), cash_offer_threshold=step.rules(announced).cash_offer_threshold)
    if not terms.is_cash(step, offer):
        if last_day is None:
            return working.result(
                "scheduled", "No cash offer: if it becomes unconditional, the series move to the offeror."
            )
        return _move(step, case, offer, working, last_day)

    if not step.book.fixing.groups:
        working.due = announced
        if step.days.closed < announced:
            return working.result("scheduled", f"A cash offer: volatilities are fixed at the close of {announced}.")
        # A list that comes after the offer is whole only at the next close.
        is_listing = case.reason == "no_series" and step.book.trigger is not None
        if is_listing or not step.book.series.groups:
            return working.wait_for("no_series", _SERIES)
        if verdict := fixing.fix(step, case, offer, working):
            return verdict
    working.due = last_day
    if last_day is None:
        detail = (
            "A cash offer: volatilities are fixed. If it becomes unconditional, the series are settled at fair value."
        )
        return working.result("scheduled", detail, "volatilities_fixed")
    return _settle(step, case, offer, working, last_day)


def _overtaken(step: Step, working: Working, last_day: date | None) -> Verdict | None:
    for stop in trading.stops(step):
        kind = stop.case.event.type
        if kind != "takeover_offer" and (stop.day <= last_day if last_day else kind == "compulsory_transfer"):
            return working.result("cancelled", f"Cancelled, since {stop}.", "underlying_delisted")
    for other in step.book.cases():
        if other.run and other.run.finding.ratio and destination(other.run.event):
            return working.result("no_adjustment", f"{other.event.id} has moved the series.", "already_settled")
    return settlement.settled_by_another(step, working)


def _outdated(step: Step, case: Case, offer: TakeoverOffer, working: Working) -> Verdict | None:
    """After a split, an offer of 30 a share may or may not mean 30 a new share."""
    ex_date = terms.last_adjustment(step)
    stated = max(terms.notes(step, offer).adjusted_on or date.min, terms.announced_on(step, offer))
    if ex_date is None or ex_date <= stated or "adjusted_since" in case.waived:
        return None
    detail = f"The series were adjusted from {ex_date}, after this revision came. Revise it, or approve its figures."
    return working.held("adjusted_since", detail)


def _worth(step: Step, offer: TakeoverOffer, working: Working, last_day: date) -> Decimal | None:
    """C + n x S, in the offer's currency."""
    if converted(Price(Decimal(1), offer.currency), step.currency) is None:
        working.need("other_currency", f"the offer in {step.currency}, not {offer.currency}")
    elif offer.shares_per_share and offer.offeror_price is None:
        working.need("missing_price", f"a revision with the offeror_price of {last_day}")
    else:
        return offer.cash_per_share + offer.shares_per_share * (offer.offeror_price or 0)
    return None


def _settle(step: Step, case: Case, offer: TakeoverOffer, working: Working, last_day: date) -> Verdict:
    if verdict := settlement.forestalled(step, case, working):
        return verdict
    if step.days.closed < last_day:
        return working.result("scheduled", f"Unconditional: settled at fair value at the close of {last_day}.")
    if hold := _outdated(step, case, offer, working):
        return hold
    rules = step.rules(terms.announced_on(step, offer))
    book = Settlement("fair_value", last_day, last_day, step.book.alive(last_day))
    settlement.need_final_book(step, case, working, book)
    worth = _worth(step, offer, working, last_day)
    if worth is None:
        return working.waiting()
    spot = Price(worth, offer.currency)
    working.reference_price = converted(spot, step.currency)
    working.formula = f"spot = cash + shares x offeror's price = {worth:f}. {fair_value.formula(rules)}"
    values = fair_value.values(step, working, book.listings, spot, last_day, rules)
    return working.waiting() if working.missing else settlement.settle(step, case, working, book, values)


def _move(step: Step, case: Case, offer: TakeoverOffer, working: Working, last_day: date) -> Verdict:
    """R = S / (C + n x S). 20 in cash and half a share at 20 gives 20 / 30."""
    working.due, ex_date = last_day, step.calendar.shift(last_day, 1)
    if hold := action_order.same_ex_date(step, case, working):
        return hold
    if step.days.closed < last_day:
        return working.result("scheduled", f"Unconditional: the series move to the offeror at the close of {last_day}.")
    if hold := _outdated(step, case, offer, working):
        return hold
    listings = affected(step, ex_date, offer.offeror)
    if not listings:
        return working.result("no_adjustment", f"The book has no series to move on {ex_date}.", "no_series")
    action_order.need_earlier_actions(step, case, working)
    if offer.offeror is None:
        working.need("missing_offeror", "a revision that names the offeror")
    cash, shares, price = offer.cash_per_share, offer.shares_per_share, offer.offeror_price
    ratio = Formula(1 / Fraction(shares), f"R = 1 / n = 1 / {shares:f}") if shares else None
    if cash and (worth := _worth(step, offer, working, last_day)) and price:
        text = f"R = S / (C + n x S) = {price:f} / ({cash:f} + {shares:f} x {price:f})"
        ratio = Formula(Fraction(price) / Fraction(worth), text)
    if ratio is None or working.missing:
        return working.waiting()
    return adjust(step, case, working, Adjustment(ratio, last_day, ex_date, None, offer.offeror), listings)


def reverse(step: Step, case: Case, offer: TakeoverOffer) -> Refusal | None:
    last_day = offer.last_trading_date or date.min
    if terms.settles(step, case):
        return reverse_settlement(step, case, last_day)
    return reverse_adjustment(step, case, step.calendar.shift(last_day, 1))
