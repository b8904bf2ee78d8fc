"""Turns a book's exact figures into the option model's floats."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.policy import Rules
from contracts.reference import Series
from contracts.state import Price
from contracts.takeovers import ValuationInputs
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.reference import fx_rates
from handlers.rules.binomial import Conventions, Market, Option
from handlers.timeline import action_order


def conventions(rules: Rules) -> Conventions:
    return Conventions(rules.tree_steps, rules.tree_average, rules.year_days)


def option(series: Series, day: date) -> Option:
    days = (series.expiry - day).days
    return Option(float(series.strike or 0), days, series.kind == "call", series.exercise_style == "american")


def latest_inputs(step: Step, day: date) -> ValuationInputs | None:
    rows = step.book.valuations.rows()
    last = max((key for key in rows if key <= day.isoformat()), default=None)
    found = rows[last] if last and rows[last].rates else None
    step.read("valuation_inputs", day.isoformat(), digest_of(found) if found else None)
    return found


def digest_of(inputs: ValuationInputs) -> str:
    """Text that is equal for equal rates and dividends."""
    rates = sorted({(point.days, str(Fraction(point.rate))) for point in inputs.rates})
    dividends = sorted((str(each.ex_date), str(Fraction(each.amount))) for each in inputs.dividends)
    return make_id(repr((rates, dividends, inputs.currency)))


def market(step: Step, day: date, spot: Price, inputs: ValuationInputs, currency: str) -> Market | None:
    """Builds the model's spot, rates and dividends, or None without an exchange rate that it needs.

    Dividends given before an ex-date are in the old shares.
    """
    unit = Price(Decimal(1), inputs.currency)
    price = fx_rates.exchanged(step, spot, currency, day, default=step.currency)
    scale = fx_rates.exchanged(step, unit, currency, day, default=step.currency) if inputs.dividends else None
    if price is None or (scale is None and inputs.dividends):
        return None
    for _, ex_date, ratio in action_order.applied_ratios(step):
        if scale and inputs.date < ex_date <= day:
            scale *= ratio
    return Market(
        float(price),
        sorted({(point.days, float(point.rate)) for point in inputs.rates}),
        sorted(((each.ex_date - day).days, float(each.amount * (scale or 0))) for each in inputs.dividends),
    )
