"""Whether an offer is a cash offer, and what it is worth."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.policy import Rules
from contracts.state import Case, OfferNotes
from contracts.takeovers import TakeoverOffer
from handlers.book import docket
from handlers.book.step import Step
from handlers.kinds import announcement_in, is_final, offer_in
from handlers.lifecycle.standing import is_open, is_void


def announced_on(step: Step, offer: TakeoverOffer) -> date:
    """The day of the first announcement. A raised offer does not move it."""
    first = notes(step, offer).announced_on
    return first or (step.calendar.local_day(offer.announced_at) if step.has_market else offer.announced_at.date())


def notes(step: Step, offer: TakeoverOffer) -> OfferNotes:
    return step.book.offers.get(offer.id) or OfferNotes()


def remember(step: Step, offer: TakeoverOffer) -> None:
    """Stores the facts of the announcement that later revisions no longer give.

    Until the announcement's day is closed, they may still be corrected.
    """
    known = now = notes(step, offer)
    day = announced_on(step, offer)
    if _is_priced_anew(known, offer):
        now = now._replace(
            offeror_price=offer.offeror_price, priced_terms=(offer.cash_per_share, offer.shares_per_share)
        )
    if known.revision != offer.revision:
        now = now._replace(revision=offer.revision, adjusted_on=last_adjustment(step))
    now = now._replace(announced_on=day if step.days.closed >= day else None)
    if now != known:
        step.book.offers.put(offer.id, now)


def last_adjustment(step: Step) -> date | None:
    actions = (announcement_in(case.in_force) for case in docket.applied(step.book))
    return max((each.ex_date for each in actions if each and each.ex_date and not each.component), default=None)


def _is_priced_anew(known: OfferNotes, offer: TakeoverOffer) -> bool:
    """Whether this revision sets the offeror's price at announcement.

    A raised offer is a new announcement. One that is only extended is not.
    """
    if offer.status != "announced" or offer.offeror_price is None:
        return False
    return known.announced_on is None or known.priced_terms != (offer.cash_per_share, offer.shares_per_share)


def price_at_announcement(step: Step, offer: TakeoverOffer) -> Decimal | None:
    known = notes(step, offer)
    return offer.offeror_price if _is_priced_anew(known, offer) else known.offeror_price or offer.offeror_price


def cash_part(step: Step, offer: TakeoverOffer) -> Fraction | None:
    """Gives the part of an offer that is cash: C / (C + n x S) at announcement, or None without the price.

    For example, 20.10 and half a share at 19.80 is exactly 67%.
    """
    cash, shares = Fraction(offer.cash_per_share), Fraction(offer.shares_per_share)
    if not (cash and shares):
        return Fraction(bool(cash))
    price = price_at_announcement(step, offer)
    return None if price is None else cash / (cash + shares * Fraction(price))


def is_cash(step: Step, offer: TakeoverOffer) -> bool | None:
    if changes_deliverable(step, offer) or not_covered_on(step, offer):
        return False
    part = cash_part(step, offer)
    return None if part is None else is_mostly_cash(part, step.rules(announced_on(step, offer)))


def is_mostly_cash(part: Fraction, rules: Rules) -> bool:
    threshold = Fraction(rules.cash_offer_threshold)
    return part >= threshold if rules.cash_offer_inclusive else part > threshold or part == 1


def changes_deliverable(step: Step, offer: TakeoverOffer) -> bool:
    """Whether the contracts go on, and deliver what the offer pays. That is so for a book of packages alone."""
    day = announced_on(step, offer)
    if step.rules(day).merger_method == "deliverable":
        return True
    alive = step.book.alive(offer.last_trading_date or day) if step.book.package_classes.groups else []
    return bool(alive) and all(each.terms.deliverable for each in alive)


def not_covered_on(step: Step, offer: TakeoverOffer) -> str | None:
    """A market of the book that has no rule for an offer, or another than the home market."""
    day, header = announced_on(step, offer), step.book.header
    for market in filter(None, (header.market, *header.other_markets)):
        rules = step.rules(day, market)
        methods = {rules.merger_method, step.rules(day).merger_method}
        if "takeover_offer" in rules.not_covered or len(methods) > 1 or "expire" in methods:
            return market
    return None


def settles(step: Step, case: Case) -> bool:
    """Whether it is an offer that has ended the book in cash, or will."""
    offer = offer_in(case.in_force)
    if offer is None or not is_final(offer):
        return False
    return case.run.finding.ratio is None if case.run else bool(is_cash(step, offer))


def cash_offers(step: Step) -> list[TakeoverOffer]:
    """Lists the cash offers that still stand. One that lacks the price for the test may be one."""
    standing = (case for case in docket.endings(step.book) if (is_open(case) or case.run) and not is_void(case))
    return [offer for case in standing if (offer := offer_in(case.in_force)) and is_cash(step, offer) is not False]
