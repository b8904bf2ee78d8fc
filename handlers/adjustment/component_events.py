"""What a share's own event means for a package that delivers it: an action on that share, or its exchange for cash.

Each function gives the fields of that `corporate_action`.
"""

from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from typing import Any

from contracts.events import CompulsoryTransfer, CorporateAction, Delisting
from contracts.state import Bulletin, Price
from contracts.takeovers import TakeoverOffer
from contracts.terms import Merger
from contracts.values import LAST_DAY
from handlers.book.step import Step
from handlers.kinds import compensation_in
from handlers.rules.calendars import OutsideCalendar
from handlers.rules.rounding import EXACT, rounded
from handlers.timeline import trading


def of_action(step: Step, action: CorporateAction, bulletin: Bulletin) -> dict[str, Any]:
    return dict(action) | {"source": None, "o_class_code": None, "currency": action.terms_currency}


def of_delisting(step: Step, delisting: Delisting, bulletin: Bulletin) -> dict[str, Any]:
    terms = Merger(cash=delisting.reference_price)
    return {"ex_date": _day_after(step, delisting.date), "terms": terms, "currency": delisting.currency}


def _day_after(step: Step, day: date) -> date:
    with suppress(OutsideCalendar):
        return min(step.calendar.shift(day, 1), LAST_DAY)
    return min(day + timedelta(1), LAST_DAY)


def of_offer(step: Step, offer: TakeoverOffer, bulletin: Bulletin) -> dict[str, Any]:
    if offer.status != "unconditional" or offer.last_trading_date is None:
        return {"status": "cancelled"}
    ex_date = _day_after(step, offer.last_trading_date)
    if offer.shares_per_share and offer.offeror is None:
        return {"ex_date": ex_date, "status": "preliminary"}
    return {
        "ex_date": ex_date,
        "terms": Merger(after=offer.shares_per_share, cash=offer.cash_per_share),
        "new_underlying": offer.offeror if offer.shares_per_share else None,
        "cash_in_lieu_price": offer.offeror_price,
        "currency": offer.currency,
    }


def of_transfer(step: Step, transfer: CompulsoryTransfer, bulletin: Bulletin) -> dict[str, Any]:
    """Exchanges the share for the compensation, or else for half its last price.

    Art. 6.9 says nothing of packages, so its price is only proposed.
    """
    ex_date = trading.stop_day(step, transfer) or transfer.published_at.date()
    paid = [each for x in bulletin.events if (each := compensation_in(x.event)) and not x.is_void]
    days = [day for day in bulletin.quotes if day < ex_date.isoformat()]
    if paid:
        last = max(paid, key=lambda each: each.announced_at)
        price, basis = Price(last.amount, last.currency), f"compensation {last.id}"
    elif days:
        close = max(bulletin.quotes[max(days)].values(), key=lambda quote: quote.arrival).price
        price = close._replace(amount=rounded(Fraction(close.amount) / 2, 12).normalize(EXACT))
        basis = f"half its price of {max(days)}, as no compensation is known yet"
    else:
        return {"ex_date": ex_date, "status": "preliminary"}
    query = (
        f"{transfer.underlying} is taken by a government. Each share would become {price.amount:f} in cash: {basis}."
    )
    return {"ex_date": ex_date, "terms": Merger(cash=price.amount), "currency": price.currency, "query": query}
