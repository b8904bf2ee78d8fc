"""A delisting: settlement at intrinsic value on a given price, at the close of its date."""

from contracts.events import Delisting
from contracts.state import Case, Price
from handlers.book.calculation import Calculation, Verdict
from handlers.book.step import Step
from handlers.lifecycle.states import State
from handlers.settlement import close_out
from handlers.settlement.close_out import Settlement
from handlers.timeline import trading

RULE = "Delisting: settlement at intrinsic value"


def decide(step: Step, case: Case, delisting: Delisting) -> Verdict:
    calculation = Calculation(RULE, due=delisting.date, formula=close_out.INTRINSIC_FORMULA)
    calculation.note(date=delisting.date, reference_price=delisting.reference_price, currency=delisting.currency)
    if not step.has_market:
        return close_out.without_series(step, calculation, delisting.date)
    reference = Price(delisting.reference_price, delisting.currency)
    calculation.reference_price = close_out.in_book_currency(step, calculation, reference)
    if verdict := close_out.forestalled(step, case, calculation):
        return verdict
    if step.days.closed < delisting.date:
        return calculation.result(State.SCHEDULED, f"Due at the close of {delisting.date}.")

    # Where this is the exchange's decision on a compulsory transfer, series that expired since then count too.
    stop = trading.stops(step)[0]
    positions = close_out.final_positions(step, calculation, stop.case.in_force)
    terms = Settlement("intrinsic_value", delisting.date, step.book.alive(min(delisting.date, stop.day)), positions)
    values = close_out.intrinsic_values(step, calculation, terms.listings, reference)
    close_out.need_final_book(step, case, calculation, terms)
    return calculation.waiting() if calculation.missing else close_out.settle(step, case, calculation, terms, values)
