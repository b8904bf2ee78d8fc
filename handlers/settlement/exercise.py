"""Exercise (notice 07/017, 2.3 and 2.4): per contract, whole shares are delivered and the fraction is paid in cash.

Ten calls at 25.68 with a lot of 101.2504, the share at 28.00: 1,010 shares against 25,936.80, and
10 x 0.58 in cash, as 0.2504 x 2.32 is 0.58.
"""

from datetime import date
from decimal import Decimal
from itertools import islice

from contracts.events import Exercise
from contracts.outputs import CashInstruction, DeliveryInstruction
from contracts.state import Case, Exercised, Listing, Price
from handlers.book import docket
from handlers.book.book import DESTINATIONS
from handlers.book.calculation import MOST_NAMES, Calculation, Verdict
from handlers.book.dependencies import Awaited
from handlers.book.ids import Cause
from handlers.book.step import Refusal, Step
from handlers.kinds import component_of
from handlers.lifecycle.reasons import Hold, Outcome, Wait
from handlers.lifecycle.standing import reason_of, state_of
from handlers.lifecycle.states import State
from handlers.reference import fx_rates, vintage
from handlers.reference.packages import Valuer, is_priced_whole
from handlers.reference.terms import RENAMED, adjusted_on, ended_refusal, has_moved, moved_refusal, terms_on, terms_used
from handlers.rules import holdings
from handlers.settlement import cash, legs
from handlers.settlement.legs import Legs
from handlers.timeline import action_order, trading

RULE = "Exercise: whole shares delivered, the fraction in cash (notice 07/017)"
# Ends of a series that pay nothing for its positions, so that an earlier exercise is still to be settled.
_ENDED_UNPAID = ("no_open_interest", "moved", RENAMED)


def admit(step: Step, exercise: Exercise) -> Refusal | None:
    listing = step.book.series.rows()[exercise.series_id]
    series, name = listing.terms, f"series {exercise.series_id}"
    if series.kind == "future":
        return Refusal("invalid_message", f"{name} is a future, which cannot be exercised")
    if stop := trading.stopped_by(step, exercise.date):
        return Refusal("underlying_delisted", f"{stop}, so there is no exercise on {exercise.date}")
    if exercise.date > series.expiry:
        return Refusal("series_expired", f"date {exercise.date} is after {series.expiry}, the expiry of {name}")
    if terms_on(listing, exercise.date).underlying != exercise.underlying or exercise.date < (
        listing.created or date.min
    ):
        detail = f"{name} did not exist under {exercise.underlying} on date {exercise.date}"
        return moved_refusal(listing, exercise.date) or Refusal("unknown_series", detail)
    if listing.successor:
        last = step.book.series.rows()[step.book.successor_of(exercise.series_id)]
        if adjusted_on(listing) < adjusted_on(last) <= exercise.date:
            return Refusal("unknown_series", f"{name} has become {last.terms.series_id}, and has been adjusted again")
        listing = last
    if (
        listing.ended
        and listing.ended.reason != RENAMED
        and not (listing.ended.reason in _ENDED_UNPAID and exercise.date <= listing.ended.day)
    ):
        return ended_refusal(listing)
    if settled := _settled_elsewhere(step, listing):
        return Refusal("underlying_delisted", f"{settled} has since settled {name} under {series.underlying}")
    return None


def _settled_elsewhere(step: Step, listing: Listing) -> str | None:
    news = dict(step.book.news_from(DESTINATIONS)).get(listing.terms.underlying) if has_moved(listing) else None
    return news.settled_by if news else None


def decide(step: Step, case: Case, exercise: Exercise) -> Verdict:
    calculation = Calculation(RULE, due=exercise.date, at_close=False)
    listing = step.book.series.get(exercise.series_id)
    if listing is None or (listing.ended and listing.ended.reason in ("reversal", "recalled")):
        detail = f"Series {exercise.series_id} was removed. Dismiss this, and send it for the series that stands."
        return calculation.result(Hold.SERIES_REMOVED, detail)
    if moved := moved_refusal(listing, exercise.date):
        return calculation.result(
            Outcome.UNDERLYING_CHANGED, f"Cancelled, since {moved.detail}. Send it under that ISIN."
        )
    if stop := trading.stopped_by(step, exercise.date):
        return calculation.result(Outcome.UNDERLYING_DELISTED, f"Cancelled, since {stop}.")
    if listing.ended and listing.ended.reason == "rounds_to_zero":
        return calculation.result(Outcome.UNDERLYING_DELISTED, f"Cancelled, since {exercise.series_id} was closed out.")
    series = terms_used(step, listing, exercise.date)
    earlier = (
        other.event.id
        for other in docket.open_with_ex_date_by(step.book, exercise.date)
        if (component_of(other.event) is None or series.deliverable) and _may_change_terms(step, other)
    )
    for name in islice(earlier, MOST_NAMES):
        what = f"{name}, which may change the terms in force on {exercise.date}"
        calculation.need(Wait.EARLIER_ACTION, what, Awaited("event"))
    given = Price(exercise.reference_price, exercise.currency)
    reference = fx_rates.exchanged(step, given, series.currency, exercise.date)
    if reference is None:
        rate = fx_rates.wanted(exercise.currency, series.currency, exercise.date)
        calculation.need(Wait.OTHER_CURRENCY, f"{rate}, or a reference_price in {series.currency}", Awaited("fx_rate"))
    if reference is None or series.strike is None or calculation.missing:
        return calculation.waiting()

    if series.deliverable and not (series.delivery == "cash" and is_priced_whole(listing, exercise.underlying)):
        valuer = Valuer(step, calculation, exercise.date, Price(reference, series.currency))
        found = legs.of_package(series, series.strike, valuer)
    else:
        found = legs.of_shares(series, series.strike, reference)
    if found is None:
        return calculation.waiting()

    contracts = exercise.contracts if exercise.side == "exercised" else -exercise.contracts
    cause, (_, cost, paid, working) = Cause(case, exercise.date), found
    instructions: list[CashInstruction | DeliveryInstruction] = []
    if found.shares:
        value_date = step.value_date(series.market, exercise.date, of_shares=True)
        instructions += _deliveries(
            cause, exercise, found, contracts if series.kind == "call" else -contracts, value_date
        )
    instructions += cash.instructions(
        cause, paid, [(exercise.account, contracts)], step.value_date(series.market, exercise.date)
    )
    step.outputs += instructions
    noted = exercised(step, exercise)
    # A position that came while it waited is no more in doubt than one that comes after it has run.
    noted = noted._replace(position=None) if case.before_position else noted
    step.book.exercised.put(exercise.id, noted, step.book.successor_of(exercise.series_id))
    vintage.note_evidence(step, listing, exercise.date, is_price=False)

    calculation.reference_price, calculation.currency = reference, series.currency
    calculation.series_ids = [series.series_id]
    calculation.note(series_id=series.series_id, version=series.version, strike=series.strike, lot_size=series.lot_size)
    calculation.formula = (
        f"Per contract: {working} = {cost.amount:f} {cost.currency}; "
        f"{paid.formula}, or {paid.each.amount:f} {paid.each.currency}, in cash to the holder"
    )
    detail = f"{exercise.contracts} contracts of {series.series_id} {exercise.side}, account {exercise.account}."
    return calculation.result(State.APPLIED, detail)._replace(instructions=tuple(instructions))


def exercised(step: Step, exercise: Exercise) -> Exercised:
    held = step.book.positions.get(step.book.successor_of(exercise.series_id), exercise.account)
    report = held and holdings.last_report(held, exercise.date)
    position = (report.long, report.short) if report and report.day == exercise.date else None
    return Exercised(exercise.account, exercise.date, exercise.side, exercise.contracts, position)


def _may_change_terms(step: Step, other: Case) -> bool:
    """Whether an open event may yet give the series other terms."""
    if state_of(other) is State.SCHEDULED and other.event.status == "confirmed":
        return action_order.adjusts(step, other)
    if other.run or reason_of(other) is Hold.UNREADABLE_REVISION:
        return True
    return not action_order.is_known_to_change_nothing(step, other.event)


def _deliveries(
    cause: Cause, exercise: Exercise, found: Legs, lots: int, value_date: date
) -> list[DeliveryInstruction]:
    return [
        DeliveryInstruction(
            id=cause.id("delivery", isin) if isin else cause.id("delivery"),
            underlying=cause.underlying,
            action_id=cause.action_id,
            account=exercise.account,
            series_id=exercise.series_id,
            shares=whole * lots,
            amount=Decimal(0) - found.cost.amount * (0 if place else lots),
            currency=found.cost.currency or "",
            value_date=value_date,
            isin=isin,
        )
        for place, (isin, whole) in enumerate(found.shares.items())
    ]


def reverse(step: Step, case: Case, exercise: Exercise) -> Refusal | None:
    listing = step.book.series.get(step.book.successor_of(exercise.series_id))
    if (
        listing is None
        or (listing.ended and listing.ended.reason not in _ENDED_UNPAID)
        or _settled_elsewhere(step, listing)
    ):
        return Refusal("cannot_unwind", f"series {exercise.series_id} has since been settled, or is no longer kept")
    day = max(step.days.closed, exercise.date)
    for original in case.run.instructions if case.run else ():
        of_shares = isinstance(original, DeliveryInstruction)
        step.outputs.append(cash.reversal(original, step.value_date(listing.terms.market, day, of_shares=of_shares)))
    step.book.exercised.put(exercise.id, None, step.book.successor_of(exercise.series_id))
    return None
