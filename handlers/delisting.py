"""A delisting: settlement at intrinsic value on a given price, at the close of its date."""

from contracts.events import Delisting
from contracts.state import Case, Price
from handlers import settlement, trading
from handlers.rules.money import converted
from handlers.settlement import Settlement
from handlers.step import Step
from handlers.working import Verdict, Working

RULE = "Delisting: settlement at intrinsic value"


def decide(step: Step, case: Case, delisting: Delisting) -> Verdict:
    working = Working(RULE, due=delisting.date, formula=settlement.INTRINSIC_FORMULA)
    working.note(date=delisting.date, reference_price=delisting.reference_price, currency=delisting.currency)
    if not step.has_market:
        return settlement.without_series(step, working, delisting.date)
    reference = Price(delisting.reference_price, delisting.currency)
    working.reference_price = converted(reference, step.currency)
    if verdict := settlement.forestalled(step, case, working):
        return verdict
    if step.days.closed < delisting.date:
        return working.result("scheduled", f"Due at the close of {delisting.date}.")

    # Where this is the exchange's decision on a compulsory transfer, series that expired since then count too.
    last_day = min(delisting.date, trading.stops(step)[0].day)
    positions_day = step.calendar.shift(trading.stops(step)[0].day, -1)
    terms = Settlement("intrinsic_value", delisting.date, positions_day, step.book.alive(last_day))
    values = settlement.intrinsic_values(step, working, terms.listings, reference)
    settlement.need_final_book(step, case, working, terms)
    return working.waiting() if working.missing else settlement.settle(step, case, working, terms, values)
