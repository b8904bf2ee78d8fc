"""Settles every series of a book in cash, and delists it."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.events import Event
from contracts.outputs import CashReason, SeriesDelisted
from contracts.reference import Series
from contracts.state import Case, Ending, Listing, PositionsWanted, Price, Undo
from handlers.book import docket
from handlers.book.book import ORIGINS
from handlers.book.calculation import Calculation, Verdict, listed
from handlers.book.dependencies import Awaited
from handlers.book.ids import Cause
from handlers.book.step import Step
from handlers.kinds import taken_at
from handlers.lifecycle.reasons import Hold, Outcome, Wait
from handlers.lifecycle.standing import is_waived, reason_of
from handlers.lifecycle.states import State
from handlers.reference import ambiguity, fx_rates
from handlers.reference.packages import Valuer, is_priced_whole
from handlers.reference.position_needs import Positions, names_of
from handlers.reference.prices import last_settlement_price
from handlers.reference.series_needs import LastSettlementPrice
from handlers.reference.terms import terms_used
from handlers.rules.baskets import Basket
from handlers.rules.rounding import as_decimal, rounded
from handlers.settlement import cash
from handlers.timeline import action_order, trading

_PACKAGE_DECIMALS = 8

INTRINSIC_FORMULA = (
    "Per share: a call gets max(reference - strike, 0), a put max(strike - reference, 0), a future reference - "
    "its last settlement price; times the lot, to the cent, times long less short"
)


class Settlement(NamedTuple):
    reason: CashReason
    day: date
    """The event's own date, which its ids rest on."""
    listings: Sequence[Listing]
    positions: Positions


def final_positions(step: Step, calculation: Calculation, stop: Event) -> Positions:
    """Asks for the positions of the last day of trading before that event ends the share."""
    if moment := taken_at(stop):
        day = step.calendar.last_trading_day(moment)
        eve = step.calendar.shift(trading.stop_day(step, stop) or day, -1)
        first_without = max(day + timedelta(1), step.calendar.local_day(moment))
        wanted = PositionsWanted(day, is_final=True, or_later=True, ex_date=first_without)
        return Positions(step, calculation, wanted, min(day, eve))
    first_without = trading.stop_day(step, stop) or date.max
    wanted = PositionsWanted(first_without - timedelta(1), is_final=True)
    return Positions(step, calculation, wanted, step.calendar.shift(first_without, -1))


def in_book_currency(step: Step, calculation: Calculation, reference: Price) -> Decimal | None:
    """Converts the reference price to the book's currency, for the status alone.

    The series may all be in the price's own currency, and then need no rate.
    """
    with step.unrecorded():
        return fx_rates.exchanged(step, reference, step.currency, calculation.due or step.days.closed)


def intrinsic_values(
    step: Step, calculation: Calculation, listings: Sequence[Listing], reference: Price
) -> dict[str, Decimal]:
    """Gives the settlement price of each series. A missing rate of the settlement's day is noted in `calculation`."""
    day, found = calculation.due or step.days.closed, reference.currency or step.currency
    prices = {}
    for currency in dict.fromkeys(listing.terms.currency for listing in listings):
        prices[currency] = fx_rates.exchanged(step, reference, currency, day, default=step.currency)
        if prices[currency] is None:
            what = f"{fx_rates.wanted(found, currency, day)}, or a reference price in {currency}"
            own = [Awaited("fx_rate", each.terms.series_id) for each in listings if each.terms.currency == currency]
            calculation.need(Wait.OTHER_CURRENCY, what, *own)
    values, valuer = {}, Valuer(step, calculation, day, reference)
    for listing in listings:
        series = listing.terms
        price = prices[series.currency]
        if price is not None and series.deliverable and not is_priced_whole(listing, step.book.underlying):
            worth = valuer.worth(series, *Basket.of(series))
            price = worth and as_decimal(worth.amount / Fraction(series.lot_size))
        if price is not None:
            values[series.series_id] = intrinsic_value(series, price)
    return values


def intrinsic_value(series: Series, price: Decimal) -> Decimal:
    """Gives an option's intrinsic value per share, or a future's final price."""
    if series.strike is None:
        return price
    return max(Decimal(0), price - series.strike if series.kind == "call" else series.strike - price)


def without_series(step: Step, calculation: Calculation, day: date) -> Verdict:
    if step.days.closed < day:
        return calculation.wait_for(Wait.NO_SERIES, "the series of this underlying", "series")
    return _no_positions(calculation)


def _no_positions(calculation: Calculation) -> Verdict:
    return calculation.result(
        Hold.NO_POSITIONS,
        "No position was ever reported for this underlying. Send the positions, if there are any, and approve.",
    )


def settled_by_another(step: Step, calculation: Calculation) -> Verdict | None:
    settled = trading.settled_by(step)
    return calculation.result(Outcome.ALREADY_SETTLED, f"The book is settled by {settled}.") if settled else None


def forestalled(step: Step, case: Case, calculation: Calculation) -> Verdict | None:
    """Stops a settlement if another event settles the book first.

    A second event of one type is held: left to run when the first is reversed, it would pay that again.
    """
    for stop in trading.stops(step):
        other = stop.case
        is_rival = other.event.type == case.event.type and other.event.id != case.event.id
        is_first = other.run or (other.arrival < case.arrival and reason_of(other) is not Hold.DUPLICATE_SETTLEMENT)
        if is_rival and is_first and not is_waived(case, Hold.DUPLICATE_SETTLEMENT):
            return calculation.result(
                Hold.DUPLICATE_SETTLEMENT, f"{other.event.id} also settles this book. Dismiss one."
            )
    return settled_by_another(step, calculation)


def need_final_book(step: Step, case: Case, calculation: Calculation, settlement: Settlement) -> None:
    """Notes all that must arrive or happen before positions and terms can be settled."""
    listings, positions = settlement.listings, settlement.positions
    calculation.series_ids = [listing.terms.series_id for listing in listings]
    for other in docket.open_actions(step.book):
        if other.event.id != case.event.id and action_order.adjusts(step, other):
            what = f"{other.event.id}, which went ex while the share still traded"
            calculation.need(Wait.EARLIER_ACTION, what, Awaited("event"))
    need_futures_prices(step, calculation, settlement)
    positions.need_after_exercises(listings, or_none=True)
    elsewhere = [f"{news.open_exercise} of {old}" for old, news in step.book.news_from(ORIGINS) if news.open_exercise]
    if open_ids := sorted(step.book.open_exercises.rows()) + elsewhere:
        calculation.need(Wait.OPEN_EXERCISE, f"exercise {listed(open_ids)} to be settled", Awaited("event"))
    if step.book.header.positions_date:
        positions.need_complete(listings)


def need_futures_prices(step: Step, calculation: Calculation, settlement: Settlement) -> None:
    futures = [each for each in settlement.listings if each.terms.kind == "future"]
    if unpriced := settlement.positions.unmet(futures, LastSettlementPrice, step.days.closed):
        what = f"the last series_price, in the series' currency, of future {names_of(unpriced)}"
        calculation.need(Wait.MISSING_PRICE, what, *unpriced)


def settle(
    step: Step, case: Case, calculation: Calculation, settlement: Settlement, values: Mapping[str, Decimal]
) -> Verdict:
    """Pays each series its value per share. A future has had all but the last change of price as margin."""
    book, day = step.book, step.days.closed
    if book.header.positions_date is None and not is_waived(case, Hold.NO_POSITIONS):
        return _no_positions(calculation)
    calculation.ambiguities = ambiguity.among(step, calculation.series_ids, min(settlement.day, day))
    cause, ended = Cause(case, settlement.day), Ending(day=day, reason=settlement.reason)
    value_dates = {market: step.value_date(market) for market in {each.terms.market for each in settlement.listings}}
    for listing in settlement.listings:
        series = terms_used(step, listing)
        value = values[series.series_id]
        contracts = settlement.positions.take(listing, moves_value=bool(value) or series.strike is None)
        if series.strike is None:
            margined = (last_settlement_price(step, listing, day) if contracts else None) or Decimal(0)
            gain, per_share = value - margined, f"({value:f} - last settlement price {margined:f})"
        else:
            gain, per_share = value, f"value of the {series.kind} at {series.strike:f}, {value:f},"
        # A package's price is a quotient by its lot, whose last digit must not decide a half cent.
        each = rounded(gain * series.lot_size, _PACKAGE_DECIMALS) if series.deliverable else gain * series.lot_size
        paid = cash.payment(settlement.reason, series, each, f"{per_share} x lot {series.lot_size:f}")
        cash.pay(step, cause, paid, contracts, value_dates[series.market])
        delist(step, cause, listing, ended, value)
        book.undo.put(series.series_id, Undo(paid.each), cause.action_id)
    when = " and ".join(map(str, sorted(set(value_dates.values())))) or step.calendar.shift(day, 1)
    return calculation.result(State.APPLIED, f"Settled {len(settlement.listings)} series in cash, with value {when}.")


def delist(step: Step, cause: Cause, listing: Listing, ended: Ending, value: Decimal | None) -> None:
    series = listing.terms
    step.outputs.append(
        SeriesDelisted(
            id=cause.id("series", series.series_id),
            underlying=cause.underlying,
            action_id=cause.action_id,
            series_id=series.series_id,
            reason=ended.reason,
            effective_date=ended.day,
            settlement_price=value,
            currency=None if value is None else series.currency,
        )
    )
    step.book.series.put(series.series_id, listing._replace(ended=ended))
