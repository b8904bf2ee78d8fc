"""Prices: taking them in, and finding the one that a rule asks for."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.reference import SeriesPrice, SharePrice
from contracts.state import Listing, Price, Quote
from handlers.book import docket
from handlers.book.book import ORIGINS
from handlers.book.step import Refusal, Step
from handlers.reference import fx_rates, identity, succession, vintage
from handlers.reference.terms import moved_refusal
from handlers.rules import calendars, lots
from handlers.rules.money import converted
from handlers.rules.rounding import EXACT, as_decimal, rounded


class DatedPrice(NamedTuple):
    day: date
    price: Price


def receive_share_price(step: Step, message: SharePrice) -> Refusal | None:
    if (refusal := too_old(step, message.date)) and not _may_lift_a_hold(step, message):
        return refusal
    if message.market and message.market not in step.policy.markets and not calendars.is_known(message.market):
        return Refusal("invalid_message", f"share_price: market {message.market} has no known calendar")
    key, day = message.at.astimezone(UTC).isoformat() if message.at else "", message.date.isoformat()
    price = Price(message.price, message.currency)
    known = step.book.share_prices.get(key, day)
    if known is None or (known.price, known.market) != (price, message.market):
        step.book.share_prices.put(key, Quote(price, message.at, step.book.next_arrival(), message.market), day)
    return None


def _may_lift_a_hold(step: Step, message: SharePrice) -> bool:
    """Whether a share price from before the horizon could release a held event.

    An exercise here may be held on an old close that is kept, and a package elsewhere on one that is not.
    """
    book, price = step.book, Price(message.price, message.currency)
    kept = book.share_prices.rows(message.date.isoformat()).values()
    is_wanted = book.subscribers.groups or (kept and book.open_exercises.groups)
    return bool(is_wanted) and not (kept and all(quote.price == price for quote in kept))


def receive_series_price(step: Step, message: SeriesPrice, listing: Listing) -> Refusal | None:
    if refusal := too_old(step, message.date) or moved_refusal(listing, message.date):
        return refusal
    if listing.successor and (later := identity.by_trading(step, listing, message.date)):
        return receive_series_price(step, message.model_copy(update={"series_id": later.terms.series_id}), later)
    price, day = Price(message.price, message.currency), message.date.isoformat()
    if step.book.series_prices.get(message.series_id, day) != price:
        if listing.succession:
            succession.note_use(step, listing, message.date)
        step.book.series_prices.put(message.series_id, price, day)
        if listing.first_seen:
            vintage.note_evidence(step, step.book.series.rows()[message.series_id], message.date, is_price=True)
        if listing.successor or listing.succession:
            identity.after_report(step, message.series_id, is_price=True)
    return None


def too_old(step: Step, day: date) -> Refusal | None:
    """Refuses a price from before the horizon.

    An old price is still welcome while an event may be waiting for it, as after a long suspension.
    """
    refusal = step.too_old("date", day)
    return None if refusal and any(docket.open_actions(step.book)) else refusal


def official_close(step: Step, day: date, component: str | None = None) -> Price | None:
    """Gives a share's close of that day, and records that it was read.

    A price set during trading does not serve. A share whose own market was shut that day has its last close.
    """
    quote = _close(step, day, component)
    if quote is None and (before := _last_day_before(step, day, component)):
        quote = _close(step, before, component)
        if quote is None or not _is_shut_since(step, quote.market, before, day):
            return None
    value = quote and figure_of(quote.price, step.currency)
    step.read("component_price" if component else "share_price", f"{day} {component or ''}".rstrip(), value)
    return quote and quote.price


def close_before(step: Step, day: date, component: str) -> DatedPrice | None:
    for before in sorted(map(date.fromisoformat, _quotes(step, component)), reverse=True):
        if before < day and (quote := _close(step, before, component)):
            return DatedPrice(before, quote.price)
    return None


def wanted(day: date, component: str | None) -> str:
    """Names, for a status, the message that would give that close."""
    return f"the share_price of {day}" + (f" under {component}" if component else "")


def _quotes(step: Step, component: str | None) -> Mapping[str, Mapping[str, Quote]]:
    return step.book.share_prices.groups if component is None else step.book.component_quotes.rows(component)


def last_day_cum(step: Step, cum_day: date, ex_date: date, component: str | None = None) -> date:
    """Gives the share's last trading day before the ex-date.

    A share whose prices name their market may trade on after the cum day of the book's home market.
    """
    last = _last_day_before(step, ex_date, component)
    quote = last and _close(step, last, component)
    return max(cum_day, _calendar(step, quote.market).shift(ex_date, -1)) if quote and quote.market else cum_day


def _calendar(step: Step, market: str) -> calendars.Calendar:
    return step.calendar_of(market) if market in step.policy.markets else calendars.calendar(market)


def _close(step: Step, day: date, component: str | None) -> Quote | None:
    """Finds a share's close of that day. Of several, the last to arrive counts."""
    close = step.share_close(day)
    closes = [
        quote for quote in _quotes(step, component).get(day.isoformat(), {}).values() if (quote.at or close) >= close
    ]
    return max(closes, key=lambda quote: quote.arrival, default=None)


def _last_day_before(step: Step, day: date, component: str | None) -> date | None:
    last = max((each for each in _quotes(step, component) if each < day.isoformat()), default=None)
    return date.fromisoformat(last) if last else None


def _is_shut_since(step: Step, market: str | None, last: date, day: date) -> bool:
    return market is not None and _calendar(step, market).on_or_before(day) == last


def last_share_price(step: Step, before: datetime) -> DatedPrice | None:
    """The last price that was set before that moment; or else the one that came with the series from their old ISIN."""
    found = _own_last_price(step, before) or _carried_price(step)
    step.read("last_share_price", before.isoformat(), found and figure_of(found.price, step.currency))
    return found


def last_price_by(step: Step, day: date) -> DatedPrice | None:
    return last_share_price(step, step.share_close(day) + timedelta(seconds=1))


def _own_last_price(step: Step, before: datetime) -> DatedPrice | None:
    for day in sorted(map(date.fromisoformat, step.book.share_prices.groups), reverse=True):
        quotes = step.book.share_prices.rows(day.isoformat()).values()
        close = step.share_close(day)
        earlier = [quote for quote in quotes if (quote.at or close) < before]
        if earlier:
            # From the close on, a later arrival corrects an earlier one.
            return DatedPrice(day, max(earlier, key=lambda q: (min(q.at or close, close), q.arrival)).price)
    return None


def _carried_price(step: Step) -> DatedPrice | None:
    links = [link for _, link in sorted(step.book.links.rows(ORIGINS).items())]
    carried = [DatedPrice(x.ex_date, x.received.last_price) for x in links if x.received and x.received.last_price]
    return max(carried, key=lambda each: each.day, default=None)


def figure_of(price: Price, currency: str) -> str:
    """Text that is equal for equal prices. `currency` is that of a price that names none."""
    amount = converted(price, currency)
    return f"{price.amount.normalize(EXACT):f} {price.currency}" if amount is None else f"{amount.normalize(EXACT):f}"


def settlement_price(step: Step, listing: Listing, day: date, *, terms_of: date) -> Decimal | None:
    """A series' settlement price on `day`, in its currency and carried through the ex-dates up to `terms_of`."""
    series = listing.terms
    price = step.book.series_price(series.series_id, day.isoformat())
    if price is None and series.market != step.book.header.market:
        own = step.calendar_of(series.market)
        if not own.is_open(day):
            return settlement_price(step, listing, own.shift(day, -1), terms_of=terms_of)
    if price is None and listing.parent and listing.created and day < listing.created <= terms_of:
        # An O-class is worth per share what its parent is, and had no price of its own before it existed.
        parent = step.book.series.get(listing.parent)
        return parent and settlement_price(step, parent, day, terms_of=terms_of)
    step.read("series_price", day.isoformat(), price and figure_of(price, series.currency), series.series_id)
    amount = price and fx_rates.exchanged(step, price, series.currency, day)
    for past in listing.history:
        if not day < past.until <= terms_of:
            continue
        if past.was_resized_upstream(series):
            return None
        if amount is not None and past.ratio:
            amount = as_decimal(Fraction(amount) * Fraction(*past.exact)) if past.exact else amount * past.ratio
            if series.kind == "future":
                places = lots.price_decimals(series, step.rules(past.until, series.market))
                amount = rounded(amount - (past.deduction or 0), places)
    return amount


def last_settlement_price(step: Step, listing: Listing, by: date) -> Decimal | None:
    """Gives a series' latest price up to that day, or the reference price that an adjustment has since made of it."""
    series = listing.terms
    last = step.book.last_series_price(series.series_id, by)
    if last is None:
        return None
    step.read("last_series_price", by.isoformat(), figure_of(last[1], series.currency), series.series_id)
    return settlement_price(step, listing, last[0], terms_of=date.max)
