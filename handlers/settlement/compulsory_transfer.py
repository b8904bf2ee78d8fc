"""Art. 6.9 (Info-Flash AM09/08): settlement at intrinsic value when a government takes the shares.

The reference price is the compensation announced within five business days, zero included, or else half the
last price before publication. Last traded at 0.84 and with no compensation, a put at 1.00 gets 0.58 a share.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.events import Compensation, CompulsoryTransfer
from contracts.outputs import Finding
from contracts.state import Case, Price
from handlers.book import docket
from handlers.book.calculation import MOST_NAMES, Calculation, Verdict, listed
from handlers.book.dependencies import (
    Awaited,
    Reworked,
)
from handlers.book.ids import make_id
from handlers.book.step import Refusal, Step
from handlers.kinds import (
    taken_at,
)
from handlers.lifecycle.reasons import Hold, Outcome, Wait
from handlers.lifecycle.standing import is_open, is_void, reason_of, state_of
from handlers.lifecycle.states import State
from handlers.reference import prices
from handlers.rules.money import converted
from handlers.settlement import close_out
from handlers.settlement.close_out import Settlement
from handlers.timeline import action_order, trading

RULE = "Compulsory transfer, Art. 6.9 (Info-Flash AM09/08)"


def decide(step: Step, case: Case, transfer: CompulsoryTransfer) -> Verdict:
    calculation = Calculation(RULE)
    calculation.note(published_at=transfer.published_at.isoformat())
    if not step.has_market:
        return close_out.without_series(step, calculation, transfer.published_at.date())
    if verdict := close_out.forestalled(step, case, calculation):
        return verdict
    published = step.calendar.local_day(transfer.published_at)
    if step.rules(published).compulsory_transfer == "case_by_case":
        detail = "The policy leaves this to the exchange. Its decision is sent as a delisting."
        return calculation.result(Hold.CASE_BY_CASE, detail)

    calculation.deadline = deadline = _deadline(step, transfer)
    compensations = _latest_in_time(step, deadline)
    step.read("compensation", "", _announced(step, compensations))
    if compensations:
        announced = step.calendar.local_day(compensations[0].announced_at)
        calculation.due = due = max(published, announced)
        plan = f"Compensation {compensations[0].id} was announced in time; due at the close of {due}."
    else:
        calculation.due = due = deadline
        plan = f"Unless compensation is announced by the end of {deadline}, it settles then on half the last price."
    if step.days.closed < due:
        return calculation.result(State.SCHEDULED, plan)

    stop = trading.stop_day(step, transfer) or published
    terms = Settlement(
        "compulsory_transfer", published, step.book.alive(stop), close_out.final_positions(step, calculation, transfer)
    )
    reference = (
        _compensation(step, calculation, compensations) if compensations else _half_price(step, calculation, transfer)
    )
    values = close_out.intrinsic_values(step, calculation, terms.listings, reference) if reference else {}
    for other, _ in docket.of_type(step.book, Compensation):
        if state_of(other) is State.HELD:
            calculation.need(Wait.EARLIER_ACTION, f"compensation {other.event.id}, which is held", Awaited("event"))
    close_out.need_final_book(step, case, calculation, terms)
    if reference is None or calculation.missing:
        return calculation.waiting()
    calculation.reference_price = close_out.in_book_currency(step, calculation, reference)
    calculation.formula = f"{calculation.formula}. {close_out.INTRINSIC_FORMULA}"
    return close_out.settle(step, case, calculation, terms, values)


def _deadline(step: Step, transfer: CompulsoryTransfer) -> date:
    published = step.calendar.local_day(transfer.published_at)
    return step.calendar.shift(published, step.rules(published).compensation_days)


def _latest_in_time(step: Step, deadline: date) -> list[Compensation]:
    """The last announcement made by the deadline, once for each feed that reported it.

    A share is taken only once, so it counts whichever of the book's transfers it names.
    """
    standing = (event for case, event in docket.of_type(step.book, Compensation) if not is_void(case))
    in_time = [event for event in standing if step.calendar.local_day(event.announced_at) <= deadline]
    last = max((event.announced_at for event in in_time), default=None)
    return [event for event in in_time if event.announced_at == last]


def _amounts(step: Step, compensations: list[Compensation]) -> set[Price]:
    """The distinct amounts, each in the series' currency where it converts."""
    given = [Price(each.amount, each.currency) for each in compensations]
    return {p if (own := converted(p, step.currency)) is None else Price(own, step.currency) for p in given}


def _announced(step: Step, compensations: list[Compensation]) -> str:
    amounts = sorted(f"{Fraction(amount)}{currency}" for amount, currency in _amounts(step, compensations))
    return " ".join(amounts) if len(amounts) <= MOST_NAMES else make_id(*amounts)


def _compensation(step: Step, calculation: Calculation, compensations: list[Compensation]) -> Price | None:
    amounts = _amounts(step, compensations)
    if len(amounts) > 1:
        names = listed([each.id for each in compensations], " and ")
        what = f"one amount: {names} were announced together, and differ"
        calculation.need(Wait.CONFLICTING_COMPENSATION, what, Awaited("revision"))
        return None
    first = compensations[0]
    # Half the price would count again, were the compensation withdrawn.
    step.read("half_price", "", "")
    calculation.note(compensation=first.id, amount=first.amount, announced_at=first.announced_at.isoformat())
    calculation.formula = f"reference = compensation = {first.amount:f}"
    return Price(first.amount, first.currency)


def _half_price(step: Step, calculation: Calculation, transfer: CompulsoryTransfer) -> Price | None:
    last = prices.last_share_price(step, transfer.published_at)
    if last is None:
        what = f"a share_price set before {transfer.published_at.isoformat()}"
        calculation.need(Wait.MISSING_PRICE, what, Awaited("share_price"))
        return None
    calculation.note(last_price=last.price.amount, last_price_date=last.day)
    factors = [last.price.amount]
    for ex_date, ratio in action_order.share_ratios(step):
        if ex_date <= last.day:
            continue
        if ratio is None:
            what = f"a share_price of {ex_date} or later, when the series got their terms"
            calculation.need(Wait.MISSING_PRICE, what, Awaited("share_price"))
            return None
        factors.append(ratio)
    half = Decimal("0.5")
    for factor in factors:
        half *= factor
    half = half.normalize()
    step.read("half_price", "", f"{half:f} {last.price.currency or step.currency}")
    calculation.formula = (
        f"reference = last price / 2 = {' x '.join(f'{factor:f}' for factor in factors)} / 2 = {half:f}"
    )
    return Price(half, last.price.currency)


def overtaken_while_held(step: Step, case: Case, transfer: CompulsoryTransfer) -> Verdict | None:
    """Ends a `case_by_case` hold once the exchange's decision has settled the book."""
    return close_out.settled_by_another(step, Calculation(RULE)) if reason_of(case) is Hold.CASE_BY_CASE else None


def compensation_now(step: Step, case: Case, transfer: CompulsoryTransfer, settled: Finding) -> Reworked:
    compensations = _latest_in_time(step, settled.deadline or _deadline(step, transfer))
    now = "no compensation stands"
    if compensations:
        now = f"compensation {compensations[-1].id} of {compensations[-1].amount:f} was announced in time"
    return Reworked(_announced(step, compensations), f"{_settled_but(settled)} {now}.")


def half_price_now(step: Step, case: Case, transfer: CompulsoryTransfer, settled: Finding) -> Reworked | None:
    if _latest_in_time(step, settled.deadline or _deadline(step, transfer)):
        return None
    calculation = Calculation(RULE)
    with step.recording() as read:
        _half_price(step, calculation, transfer)
    value = read.value_of("half_price")
    return Reworked(value, f"{_settled_but(settled)} now {calculation.formula}.") if value else None


def _settled_but(settled: Finding) -> str:
    return "Settled, but" if settled.reference_price is None else f"Settled on {settled.reference_price:f}, but"


def admit_compensation(step: Step, compensation: Compensation) -> Refusal | None:
    named = step.book.case(compensation.action_id)
    if named and not taken_at(named.event):
        return Refusal("unknown_action", f"action_id {named.event.id} is a {named.event.type}, not a transfer")
    return None


def decide_compensation(step: Step, case: Case, compensation: Compensation) -> Verdict:
    """Gives a compensation a status that shows what its transfer makes of it. It pays nothing itself."""
    calculation = Calculation(RULE)
    calculation.note(amount=compensation.amount, announced_at=compensation.announced_at.isoformat())
    stops = [stop.case for stop in trading.stops(step) if taken_at(stop.case.in_force)]
    transfer = next((each for each in stops if each.run), stops[0] if stops else None)
    if transfer is None:
        return calculation.result(Outcome.NO_TRANSFER, f"{compensation.action_id} no longer stands.")
    name = transfer.event.id
    calculation.deadline = deadline = transfer.status.deadline if transfer.status else None
    if deadline and compensation not in _latest_in_time(step, deadline):
        if step.calendar.local_day(compensation.announced_at) > deadline:
            return calculation.result(Outcome.AFTER_DEADLINE, f"Announced after the deadline, {deadline}.")
        return calculation.result(Outcome.SUPERSEDED, "A later announcement replaces it.")
    if is_open(transfer):
        return calculation.result(State.SCHEDULED, f"It counts when {name} is settled.")
    if transfer.run and _is_reference(step, compensation, transfer.run.finding):
        calculation.reference_price = transfer.run.finding.reference_price
        return calculation.result(State.APPLIED, f"It is the reference price of {name}.")
    return calculation.result(Outcome.NOT_USED, f"{name} was settled without it.")


def _is_reference(step: Step, compensation: Compensation, settled: Finding) -> bool:
    amount = converted(Price(compensation.amount, compensation.currency), step.currency)
    if amount is None:
        return Decimal(settled.inputs.get("amount", -1)) == compensation.amount
    return amount == settled.reference_price
