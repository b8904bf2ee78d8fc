"""The volatility of a new series, from those that were fixed (notice 07/027, section 2).

With 0.30 at a strike of 20 and 0.26 at 24, a strike of 21 gets 0.29, and one of 16 gets 0.30.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeVar

from contracts.outputs import VolatilityMethod

Axis = TypeVar("Axis", date, Decimal)


class Estimate(NamedTuple):
    volatility: Fraction
    method: VolatilityMethod
    sources: tuple[str, ...]


Smile = Mapping[Decimal, tuple[Decimal, str]]
"""One expiry: by strike, the volatility and the id of its series."""


def estimate(surface: Mapping[date, Smile], expiry: date, strike: Decimal) -> Estimate:
    """Interpolates a volatility: linear in strike and in calendar days, and flat beyond the last of either."""
    before, after = _neighbours(surface, expiry)
    near, far = _in_smile(surface[before], strike), _in_smile(surface[after], strike)
    if before == after:
        return (
            near
            if before == expiry
            else near._replace(method="longest_expiry" if before < expiry else "shortest_expiry")
        )
    weight = Fraction((expiry - before).days, (after - before).days)
    volatility = near.volatility + weight * (far.volatility - near.volatility)
    return Estimate(volatility, "between_expiries", near.sources + far.sources)


def _in_smile(smile: Smile, strike: Decimal) -> Estimate:
    below, above = _neighbours(smile, strike)
    (low, low_id), (high, high_id) = smile[below], smile[above]
    if below == above:
        method: VolatilityMethod = (
            "same_strike" if below == strike else "highest_strike" if below < strike else "lowest_strike"
        )
        return Estimate(Fraction(low), method, (low_id,))
    weight = (Fraction(strike) - Fraction(below)) / (Fraction(above) - Fraction(below))
    return Estimate(Fraction(low) + weight * (Fraction(high) - Fraction(low)), "between_strikes", (low_id, high_id))


def _neighbours(points: Mapping[Axis, object], at: Axis) -> tuple[Axis, Axis]:
    """The nearest point on each side. On a point, or beyond the last, both are that one."""
    below = max((point for point in points if point <= at), default=min(points))
    return below, min((point for point in points if point >= at), default=below)


def first_of_cycle(after: date, cycle: tuple[int, ...]) -> tuple[int, int]:
    """The year and month of the first expiry of the cycle after that one's month."""
    return min((after.year + (month <= after.month), month) for month in cycle)
