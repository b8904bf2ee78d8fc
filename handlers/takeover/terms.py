"""Whether an offer is a cash offer, and what it is worth."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.state import Case, OfferNotes
from contracts.takeovers import TakeoverOffer
from handlers.step import Step


def announced_on(step: Step, offer: TakeoverOffer) -> date:
    """The day of the first announcement. A raised offer does not move it."""
    first = notes(step, offer).announced_on
    return first or (step.calendar.local_day(offer.announced_at) if step.has_market else offer.announced_at.date())


def notes(step: Step, offer: TakeoverOffer) -> OfferNotes:
    return step.book.offers.get(offer.id) or OfferNotes()


def remember(step: Step, offer: TakeoverOffer) -> None:
    """Keeps what later revisions no longer say. Until its day is closed, the date may still be corrected."""
    known = notes(step, offer)
    day = announced_on(step, offer)
    price = offer.offeror_price if offer.status == "announced" else None
    now = OfferNotes(day if step.days.closed >= day else None, price or known.offeror_price)
    if now != known:
        step.book.offers.put(offer.id, now)


def price_at_announcement(step: Step, offer: TakeoverOffer) -> Decimal | None:
    earlier = notes(step, offer).offeror_price
    return (offer.offeror_price or earlier) if offer.status == "announced" else (earlier or offer.offeror_price)


def cash_part(step: Step, offer: TakeoverOffer) -> Fraction | None:
    """C / (C + n x S) at announcement; None without S. 20.10 and half a share at 19.80 is exactly 67%."""
    cash, shares = Fraction(offer.cash_per_share), Fraction(offer.shares_per_share)
    if not (cash and shares):
        return Fraction(bool(cash))
    price = price_at_announcement(step, offer)
    return None if price is None else cash / (cash + shares * Fraction(price))


def is_cash(step: Step, offer: TakeoverOffer) -> bool | None:
    part = cash_part(step, offer)
    return None if part is None else part >= Fraction(step.rules(announced_on(step, offer)).cash_offer_threshold)


def settles(step: Step, case: Case) -> bool:
    """Whether it is an offer that has ended the book in cash, or will."""
    offer = case.in_force
    if not isinstance(offer, TakeoverOffer) or offer.status != "unconditional":
        return False
    return case.run.finding.ratio is None if case.run else bool(is_cash(step, offer))


def cash_offers(step: Step) -> list[TakeoverOffer]:
    """Those that still stand. One that lacks the price for the test may be one."""
    events = [case.in_force for case in step.book.cases() if (case.is_open or case.run) and not case.is_void]
    return [event for event in events if isinstance(event, TakeoverOffer) and is_cash(step, event) is not False]
