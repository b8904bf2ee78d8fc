"""The volatilities at which the binomial model gives settlement prices, for a whole class at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from handlers.rules import binomial
from handlers.rules.binomial import Batch, Conventions, Floats, Market, Option

NO_TIME_VALUE = "no_time_value"
ABOVE_MODEL = "above_model"
NO_TREE = "no_tree"

LOWEST, HIGHEST = 0.0001, 5.0
TOLERANCE = 1e-7
# As a part of the spot or the strike. Below it, the rounding of floats would move the volatility by the tolerance.
LEAST_TIME_VALUE = 1e-7
# Small trees cost little, and their solution leaves the full ones three or four evaluations.
ROUGH_STEPS, ROUGH_TOLERANCE, FIRST_GUESS = 12, 4e-3, 0.35
# After so many rounds every other one halves the bracket, so that the search always ends.
SECANT_ROUNDS = 10


def volatilities(
    days: Sequence[tuple[Market, Mapping[str, tuple[Option, float]]]], conventions: Conventions
) -> list[dict[str, float | str]]:
    """For each day and series, the volatility of (option, settlement price), or the reason why there is none."""
    prices = np.array([price for _, quotes in days for _, price in quotes.values()], dtype=float)
    with np.errstate(all="ignore"):
        groups = [(market, [option for option, _ in quotes.values()]) for market, quotes in days]
        batch = binomial.batch_of(groups, conventions)
        live = batch.days > 0
        found = np.full(len(prices), -np.inf)
        found[live] = _solve(batch.take(live), prices[live], conventions)
    outcomes = map(_outcome, found.tolist())
    return [{series: next(outcomes) for series in quotes} for _, quotes in days]


def _outcome(found: float) -> float | str:
    if found < 0:
        return NO_TIME_VALUE
    if found > HIGHEST:
        return ABOVE_MODEL
    return found if found > 0 else NO_TREE


def _solve(batch: Batch, prices: Floats, conventions: Conventions) -> Floats:
    """Minus infinity for a price below the model's range, infinity for one above it, and NaN for no tree."""
    floor = binomial.certain_values(batch, conventions)
    has_tree = (batch.net_spot > 0) & (_lowest(batch, conventions) < HIGHEST)
    found = np.where(has_tree, -np.inf, np.nan)
    wanted = has_tree & (prices - floor > LEAST_TIME_VALUE * np.maximum(batch.net_spot, batch.strike))
    batch, floor, time_value = batch.take(wanted), floor[wanted], (prices - floor)[wanted]

    rough = conventions._replace(steps=min(conventions.steps, ROUGH_STEPS))
    first, unknown = np.full(len(floor), FIRST_GUESS), np.full(len(floor), np.nan)
    rough_floor = binomial.certain_values(batch, rough)
    guess, slope = _search(batch, rough_floor, time_value, first, unknown, rough, ROUGH_TOLERANCE)
    guess = np.where(np.isnan(guess), FIRST_GUESS, guess)
    found[wanted], _ = _search(batch, floor, time_value, guess, slope, conventions, TOLERANCE)
    return found


def _lowest(batch: Batch, conventions: Conventions) -> Floats:
    """Just above the volatility at which the probability of the tree with the longer step reaches 0 or 1."""
    _, fewer = binomial.step_counts(batch, conventions)
    lowest: Floats = np.maximum(np.abs(batch.rate) * np.sqrt(batch.years / fewer) * (1 + 1e-8), LOWEST)
    return lowest


def _search(
    batch: Batch,
    floor: Floats,
    time_value: Floats,
    guess: Floats,
    slope: Floats,
    conventions: Conventions,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """A secant search kept within a bracket, which gives the roots and the last slopes.

    It works on the square root of the time value, which away from the money is much straighter than the price.
    """
    found, slopes = np.full(len(floor), np.nan), slope.copy()
    lowest, target = _lowest(batch, conventions), np.sqrt(time_value)
    at = np.arange(len(floor))
    point = np.minimum(np.maximum(guess, lowest), HIGHEST)
    below, above = np.zeros(len(at)), np.full(len(at), np.inf)
    last_point = last_miss = np.full(len(at), np.nan)
    rounds = 0
    while len(at):
        value = binomial.batch_values(batch.take(at), point, conventions)
        miss = np.sqrt(np.maximum(value - floor[at], 0.0)) - target[at]
        below, above = np.where(miss < 0, point, below), np.where(miss > 0, point, above)
        if rounds:
            slope = (miss - last_miss) / (point - last_point)
        secant = point - miss / slope
        inside = (secant >= below) & (secant <= above) & (slope > 0)
        # A short step proves little unless the slope was measured nearby, and not across the flat at the floor.
        local = (np.abs(point - last_point) < 1e4 * tolerance) & (np.abs(last_miss) < target[at] / 2)
        middle = (below + above) / 2
        endings = (
            (~np.isfinite(value), np.nan),
            (miss == 0, point),
            ((miss > 0) & (point <= lowest[at]), -np.inf),
            ((miss < 0) & (point >= HIGHEST), np.inf),
            (inside & local & (np.abs(secant - point) < tolerance / 2), np.clip(secant, lowest[at], HIGHEST)),
            (above - below < tolerance, middle),
        )
        conditions = [condition for condition, _ in endings]
        found[at], slopes[at] = np.select(conditions, [result for _, result in endings]), slope
        going = ~np.any(conditions, axis=0)

        rounds += 1
        trusted = (secant > below) & (secant < above) & (rounds < SECANT_ROUNDS or rounds % 2 == 0)
        following = np.clip(np.where(trusted, secant, middle), point / 3, point * 2)
        following = np.clip(following, lowest[at], HIGHEST)
        last_point, last_miss, point = point[going], miss[going], following[going]
        at, below, above = at[going], below[going], above[going]
    return found, slopes
