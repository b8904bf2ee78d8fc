"""Cox-Ross-Rubinstein values of many options at once, with escrowed dividends.

A replay must give the same figures on any machine, whatever else is in the batch. So this uses only operations that
IEEE 754 fixes to the last bit (+, -, *, /, square root), element by element and in an order of its own.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Nodes in one level of a block of trees: few enough to stay in the cache, enough to outweigh the cost of a call.
BLOCK_NODES = 25_000
# Near 1,000 steps the binomial coefficients leave the range of a float.
MOST_SUMMED_STEPS = 500
# ln 2 in two parts, of which the first times a small integer is exact.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


class Conventions(NamedTuple):
    steps: int = 100
    average: bool = True
    year_days: int = 365


class Option(NamedTuple):
    strike: float
    days: int
    is_call: bool
    is_american: bool


class Market(NamedTuple):
    """`rates` are (days, continuous rate), sorted and not empty. `dividends` are (days to the ex-date, amount)."""

    spot: float
    rates: Sequence[tuple[int, float]]
    dividends: Sequence[tuple[int, float]]


class Batch(NamedTuple):
    """Options, each with its own market, along the last axis. The dividend tables have a row for each dividend."""

    strike: Floats
    days: Integers
    years: Floats
    sign: Floats
    is_american: Flags
    rate: Floats
    dividend_days: Integers
    dividend_values: Floats
    net_spot: Floats

    def take(self, chosen: Integers | Flags) -> "Batch":
        return Batch._make(field[..., chosen] for field in self)


def values(
    options: Sequence[Option], volatilities: Sequence[float], market: Market, conventions: Conventions
) -> list[float | None]:
    """None where the tree's probability leaves 0 to 1, or the dividends use up the spot."""
    if len(options) != len(volatilities):
        raise ValueError(f"{len(options)} options need as many volatilities, not {len(volatilities)}")
    with np.errstate(all="ignore"):
        batch = batch_of([(market, options)], conventions)
        found = np.maximum(batch.sign * (market.spot - batch.strike), 0.0)
        live = batch.days > 0
        found[live] = batch_values(batch.take(live), np.array(volatilities, dtype=float)[live], conventions)
    return [value if math.isfinite(value) else None for value in found.tolist()]


def forward(days: int, market: Market, conventions: Conventions) -> float | None:
    """None where the dividends use up the spot."""
    with np.errstate(all="ignore"):
        batch = batch_of([(market, [Option(0.0, max(days, 0), True, False)])], conventions)
        value = float((batch.net_spot * _exp(batch.rate * batch.years))[0])
    return value if 0 < value < math.inf else None


def batch_of(groups: Iterable[tuple[Market, Sequence[Option]]], conventions: Conventions) -> Batch:
    options: list[Option] = []
    expiry_of: list[int] = []
    expiries: list[tuple[float, float, list[tuple[int, float]]]] = []
    for market, group in groups:
        index = {}
        for expiry in {option.days for option in group}:
            index[expiry] = len(expiries)
            due = sorted(dividend for dividend in market.dividends if 0 < dividend[0] <= expiry)
            expiries.append((market.spot, _rate(expiry, market.rates), due))
        options += group
        expiry_of += [index[option.days] for option in group]

    rate = np.array([rate for _, rate, _ in expiries], dtype=float)
    ex_days = np.zeros((max((len(due) for _, _, due in expiries), default=0), len(expiries)), dtype=np.int64)
    worth = np.zeros(ex_days.shape)
    for column, (_, _, due) in enumerate(expiries):
        for row, dividend in enumerate(due):
            ex_days[row, column], worth[row, column] = dividend
    worth *= _exp(-rate * ex_days / conventions.year_days)
    net_spot = np.array([spot for spot, _, _ in expiries], dtype=float) - sum(worth)

    at = np.array(expiry_of, dtype=np.int64)
    days = np.array([option.days for option in options], dtype=np.int64)
    return Batch(
        strike=np.array([option.strike for option in options], dtype=float),
        days=days,
        years=days / conventions.year_days,
        sign=np.array([1.0 if option.is_call else -1.0 for option in options]),
        is_american=np.array([option.is_american for option in options], dtype=bool),
        rate=rate[at],
        dividend_days=ex_days[:, at],
        dividend_values=worth[:, at],
        net_spot=net_spot[at],
    )


def step_counts(batch: Batch, conventions: Conventions) -> tuple[Integers, Integers]:
    """The steps of the two trees that are averaged, which are equal where one tree stands alone."""
    steps = np.minimum(batch.days, conventions.steps)
    return steps, np.maximum(steps - 1, 1) if conventions.average else steps


def batch_values(batch: Batch, volatility: Floats, conventions: Conventions) -> Floats:
    """For options with a day or more to run. Not finite where there is no tree."""
    more, fewer = step_counts(batch, conventions)
    paired = np.flatnonzero(fewer < more)
    both = np.concatenate([np.arange(len(more)), paired])
    trees = _tree_values(batch.take(both), volatility[both], np.concatenate([more, fewer[paired]]))
    found = trees[: len(more)]
    found[paired] = (found[paired] + trees[len(more) :]) / 2
    return found


def certain_values(batch: Batch, conventions: Conventions) -> Floats:
    """The values if the share grew at the rate for certain. No volatility gives less."""
    at_expiry = np.maximum(batch.sign * (batch.net_spot - batch.strike * _exp(-batch.rate * batch.years)), 0.0)
    total = np.zeros_like(at_expiry)
    for steps in step_counts(batch, conventions):
        # Between dividends the worth of exercise only rises or only falls, so the best level is at an end.
        last_cums = _last_cum_levels(batch, steps)
        best = at_expiry
        for level in (np.zeros_like(steps), *np.maximum(last_cums, 0), *(last_cums + 1)):
            share = batch.net_spot + sum(batch.dividend_values * (level <= last_cums))
            best = np.maximum(
                best, batch.sign * (share - batch.strike * _exp(-batch.rate * batch.years * level / steps))
            )
        total += np.where(batch.is_american, best, at_expiry)
    return total / 2


class _Moves(NamedTuple):
    """One step of each tree: the factor of a move up, and the discounted probabilities of up and down."""

    up: Floats
    rise: Floats
    fall: Floats


def _tree_values(batch: Batch, volatility: Floats, steps: Integers) -> Floats:
    step_years = batch.years / steps
    up, growth = _exp(volatility * np.sqrt(step_years)), _exp(batch.rate * step_years)
    probability = (growth - 1 / up) / (up - 1 / up)
    rise, fall = probability / growth, (1 - probability) / growth
    valid = (volatility > 0) & (probability >= 0) & (probability <= 1) & (batch.net_spot > 0)
    # Early exercise gains only interest on the strike or a dividend. Where it gains neither, a sum gives the value.
    early = batch.is_american & ((batch.sign * batch.rate < 0) | (batch.dividend_values != 0).any(axis=0))
    summed = ~early & (steps <= MOST_SUMMED_STEPS)

    found = np.full(len(steps), np.nan)
    order = np.lexsort((batch.days, -steps))
    for method, wanted in ((_summed, valid & summed), (_rolled_back, valid & ~summed)):
        waiting = order[wanted[order]]
        while len(waiting):
            width = max(BLOCK_NODES // int(steps[waiting[0]] + 1), 1)
            block, waiting = waiting[:width], waiting[width:]
            found[block] = method(batch.take(block), _Moves(up[block], rise[block], fall[block]), steps[block])
    np.maximum(found, 0.0, out=found)
    return found


def _summed(batch: Batch, moves: _Moves, steps: Integers) -> Floats:
    """Exercise at expiry only: the payoffs, each times its discounted probability. `steps` is in falling order."""
    rows = int(steps[0]) + 1
    columns = np.arange(len(steps))
    terms = _powers(moves.up * moves.up, rows)
    terms *= batch.sign * batch.net_spot / _powers(moves.up, rows)[steps, columns]
    terms -= batch.sign * batch.strike
    np.maximum(terms, 0.0, out=terms)
    rises, falls = _powers(moves.rise, rows), _powers(moves.fall, rows)
    for count, run in _runs(steps).items():
        terms[: count + 1, run] *= _coefficients(count) * rises[: count + 1, run] * falls[count::-1, run]
        terms[count + 1 :, run] = 0.0
    # np.sum picks its order by the array's shape. Folding at powers of two is the same under any padding.
    while rows > 1:
        half = 1 << ((rows - 1).bit_length() - 1)
        terms[: rows - half] += terms[half:rows]
        rows = half
    total: Floats = terms[0]
    return total


def _rolled_back(batch: Batch, moves: _Moves, steps: Integers) -> Floats:
    """Backward induction, a row for each node and a column for each tree. `steps` is in falling order.

    A node holds the option's value less what the dividends to come add to exercise. Exercise then depends only on the
    node's height, so one table serves all levels, and each dividend is a single correction at its last cum level.
    """
    top, width = int(steps[0]), len(steps)
    heights = np.concatenate([_powers(1 / moves.up, top + 1)[:0:-1], _powers(moves.up, top + 1)])
    heights *= batch.sign * batch.net_spot
    exercise = [heights[parity::2] - batch.sign * batch.strike for parity in (0, 1)]

    last_cums = _last_cum_levels(batch, steps)
    counted = (last_cums >= 0) & batch.is_american
    gains = np.where(counted, batch.sign * batch.dividend_values, 0.0)
    corrections = np.zeros((top, width))
    for levels, gain in zip(last_cums, gains * _exp(batch.rate * batch.years * last_cums / steps), strict=True):
        corrections[levels, np.arange(width)] += gain
    corrected = set(last_cums[counted].tolist())

    starts = _runs(steps)
    may_exercise = True if batch.is_american.all() else batch.is_american
    # Whole tables multiply faster than a broadcast row.
    rise, fall = np.tile(moves.rise, (top + 1, 1)), np.tile(moves.fall, (top + 1, 1))
    nodes, spare = np.zeros((top + 2, width)), np.empty((top + 1, width))
    for level in range(top, -1, -1):
        size = level + 1
        lowest, parity = divmod(top - level, 2)
        now, above, payoff = nodes[:size], spare[:size], exercise[parity][lowest : lowest + size]
        if level < top:
            np.multiply(nodes[1 : size + 1], rise[:size], out=above)
            now *= fall[:size]
            now += above
            if level in corrected:
                now -= corrections[level]
            np.maximum(now, payoff, out=now, where=may_exercise)
        if run := starts.get(level):
            now[:, run] = np.maximum(payoff[:, run], 0.0)
    value: Floats = nodes[0] + sum(gains)
    return value


def _last_cum_levels(batch: Batch, steps: Integers) -> Integers:
    """The last level before each ex-date, or -1 for padding. Integers, since a level may fall exactly on the date."""
    return (batch.dividend_days * steps - 1) // batch.days


def _runs(steps: Integers) -> dict[int, slice]:
    edges = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
    return {int(steps[edges[i]]): slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)}


@cache
def _coefficients(steps: int) -> Floats:
    return np.array([[float(math.comb(steps, rises))] for rises in range(steps + 1)])


def _powers(base: Floats, rows: int) -> Floats:
    """Row n is base to the power n."""
    table = np.empty((rows, len(base)))
    table[0] = 1.0
    done = 1
    while done < rows:
        more = min(done, rows - done)
        np.multiply(table[:more], base, out=table[done : done + more])
        base, done = base * base, done + more
    return table


def _exp(x: Floats) -> Floats:
    """np.exp and math.exp differ in the last bit between processors and C libraries. This Taylor series does not."""
    twos = np.rint(x / (LN2_HIGH + LN2_LOW))
    rest = x - twos * LN2_HIGH - twos * LN2_LOW
    total = np.zeros_like(rest)
    for power in range(13, -1, -1):
        total *= rest
        total += 1 / math.factorial(power)
    return np.ldexp(total, np.clip(twos, -2000, 2000).astype(np.int32))


def _rate(days: int, rates: Sequence[tuple[int, float]]) -> float:
    after = bisect_left(rates, days, key=lambda point: point[0])
    if after in (0, len(rates)):
        return rates[max(after - 1, 0)][1]
    (start, first), (end, second) = rates[after - 1], rates[after]
    return first + (second - first) * (days - start) / (end - start)
