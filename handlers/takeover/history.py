"""Each series' own volatility, from its settlement prices before the announcement."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.outputs import VolatilityDay
from contracts.policy import Rules
from contracts.state import Listing
from handlers.book.step import Step
from handlers.reference import fx_rates, prices
from handlers.reference.terms import terms_on
from handlers.rules import implied
from handlers.rules.binomial import Market, Option
from handlers.rules.rounding import rounded
from handlers.takeover import market

# A day's figure is rounded before it is used, so that the published days add up to the published result.
_DAY_DECIMALS = 6


class History(NamedTuple):
    volatility: Decimal | None
    days: tuple[VolatilityDay, ...]


def window(step: Step, announced: date) -> list[date]:
    count = step.rules(announced).volatility_days
    return [step.calendar.shift(announced, -back) for back in range(count, 0, -1)]


def histories(step: Step, listings: Sequence[Listing], announced: date) -> dict[str, History]:
    rules, days = step.rules(announced), window(step, announced)
    found: dict[str, History] = {}
    for currency in sorted({listing.terms.currency for listing in listings}):
        own = [listing for listing in listings if listing.terms.currency == currency]
        results: dict[date, dict[str, float | str]] = {}
        problems = {}
        for day in days:
            results[day], problem = _problem(step, own, day, currency, announced)
            if problem:
                problems[day] = problem
        for day, solved in zip(
            problems, implied.volatilities([*problems.values()], market.conventions(rules)), strict=True
        ):
            results[day] |= solved
        for listing in own:
            series_id = listing.terms.series_id
            found[series_id] = _average({day: results[day][series_id] for day in days}, rules)
    return found


def _problem(
    step: Step, listings: Sequence[Listing], day: date, currency: str, announced: date
) -> tuple[dict[str, float | str], tuple[Market, dict[str, tuple[Option, float]]] | None]:
    """Why series are skipped on that day, and what is to be solved for the rest."""
    close, inputs = prices.official_close(step, day), market.latest_inputs(step, day)
    that_day = market.market(step, day, close, inputs, currency) if close and inputs else None
    skipped: dict[str, float | str] = {}
    to_solve: dict[str, tuple[Option, float]] = {}
    ticks = {each: Decimal(step.rules(announced, each).minimum_tick) for each in {x.terms.market for x in listings}}
    for listing in listings:
        series, key = terms_on(listing, day), listing.terms.series_id
        given = step.book.series_price(key, day.isoformat())
        price = given and fx_rates.exchanged(step, given, currency, day)
        if given is None or series.underlying != step.book.underlying:
            skipped[key] = "no_series_price"
        elif close is None or inputs is None:
            skipped[key] = "no_share_price" if close is None else "no_rates"
        elif price is None or that_day is None:
            skipped[key] = "other_currency"
        elif price <= ticks[listing.terms.market]:
            # Any volatility up to some bound gives that price.
            skipped[key] = "minimum_tick"
        else:
            to_solve[key] = market.option(series, day), float(price)
    return skipped, (that_day, to_solve) if that_day and to_solve else None


def _average(results: dict[date, float | str], rules: Rules) -> History:
    figures = {
        day: rounded(Fraction(each), _DAY_DECIMALS) for day, each in results.items() if not isinstance(each, str)
    }
    left_out = {day: each for day, each in results.items() if isinstance(each, str)}
    order = sorted(figures, key=figures.__getitem__)
    if rules.volatility_trim and len(order) >= 3:
        left_out |= {order[0]: "lowest", order[-1]: "highest"}
    used = [figure for day, figure in figures.items() if day not in left_out]
    mean = rounded(Fraction(sum(used)) / len(used), rules.volatility_decimals) if used else None
    days = tuple(VolatilityDay(date=day, volatility=figures.get(day), left_out=left_out.get(day)) for day in results)
    return History(mean or None, days)
