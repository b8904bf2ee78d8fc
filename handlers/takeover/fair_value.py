"""What each series is worth when a cash offer ends the share."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.policy import Rules
from contracts.state import Listing, Price
from handlers.book.calculation import Calculation, listed
from handlers.book.dependencies import (
    Awaited,
)
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.reference import fx_rates
from handlers.rules import binomial
from handlers.rules.rounding import rounded
from handlers.settlement import close_out
from handlers.takeover import market, new_series


def values(
    step: Step, calculation: Calculation, listings: Sequence[Listing], spot: Price, day: date, rules: Rules
) -> dict[str, Decimal]:
    """Gives each series' fair value per share. Where one cannot be had, `calculation` notes what is missing."""
    expiring = [listing for listing in listings if listing.terms.expiry == day]
    found: dict[str, Fraction | None] = {
        series_id: Fraction(value)
        for series_id, value in close_out.intrinsic_values(step, calculation, expiring, spot).items()
    }
    later = [listing.terms for listing in listings if listing.terms.expiry > day]
    inputs = market.latest_inputs(step, day) if later else None
    if later and inputs is None:
        calculation.need(
            Wait.MISSING_RATES,
            f"valuation_inputs with rates, dated {day} or earlier",
            *(Awaited("valuation_inputs", x.series_id) for x in later),
        )
    # Series that an adjustment made, or that a merger brought, since the fixing.
    if without := [series.series_id for series in later if new_series.give_volatility(step, series)]:
        needs = (Awaited("volatility", series_id) for series_id in without)
        calculation.need(Wait.MISSING_VOLATILITY, f"a volatility for {listed(without)}", *needs)
    if calculation.missing:
        return {}

    conventions, fixed = market.conventions(rules), step.book.volatilities.rows()
    for currency in sorted({series.currency for series in later}):
        that_day = market.market(step, day, spot, inputs, currency) if inputs else None
        if inputs is None or that_day is None:
            given = {spot.currency, *([inputs.currency] if inputs and inputs.dividends else [])}
            foreign = sorted({each or step.currency for each in given} - {currency})
            rates = " and ".join(fx_rates.wanted(each, currency, day) for each in foreign)
            own = [Awaited("fx_rate", series.series_id) for series in later if series.currency == currency]
            calculation.need(Wait.OTHER_CURRENCY, f"{rates}, or the offer and the dividends in {currency}", *own)
            return {}
        calculation.note(valuation_inputs=inputs.date)
        options = [series for series in later if series.currency == currency and series.kind != "future"]
        futures = [series for series in later if series.currency == currency and series.kind == "future"]
        sigmas = [float(fixed[series.series_id].volatility) for series in options]
        results = binomial.values([market.option(series, day) for series in options], sigmas, that_day, conventions)
        results += [binomial.forward((series.expiry - day).days, that_day, conventions) for series in futures]
        for series, result in zip([*options, *futures], results, strict=True):
            found[series.series_id] = None if result is None else Fraction(result)

    if unpriced := sorted(series_id for series_id, value in found.items() if value is None):
        calculation.need(
            Wait.NO_FAIR_VALUE,
            f"other valuation_inputs or a volatility for {listed(unpriced)}: the dividends exceed the offer, "
            "or the volatility is too low for the rate, so that the tree's probability leaves 0 to 1",
            *(Awaited("valuation_inputs", series_id) for series_id in unpriced),
        )
    return {key: rounded(value, rules.fair_value_decimals) for key, value in found.items() if value is not None}


def formula(rules: Rules) -> str:
    average = ", averaged with one step fewer" if rules.tree_average else ""
    return (
        f"Options: Cox-Ross-Rubinstein at the fixed volatility, min(days, {rules.tree_steps}) steps{average}, on the "
        "spot less the present value of dividends. Futures: (spot - that present value) x exp(rT), less the last "
        f"settlement price. Each to {rules.fair_value_decimals} decimals; times the lot, to the cent"
    )
