"""Fixes a made-up class of 2,000 American series over ten days, with exdate's model and with QuantLib's CRR engine."""

import math
import random
import sys
import time

import QuantLib as ql

from handlers.rules import binomial, implied
from handlers.rules.binomial import Conventions, Market, Option
from tests.quantlib_tree import QuantLibTree

CONVENTIONS = Conventions()
EXPIRIES = (7, 14, 21, 28, 42, 56, 84, 112, 140, 168, 196, 224, 252, 280, 364, 455, 546, 637, 728, 910)
DAYS_BEFORE = (13, 12, 11, 10, 9, 6, 5, 4, 3, 2)
RATE, TARGET = 0.03, 10


def history(dividends=()):
    """Settlement prices in cents, from a smile that moves from day to day."""
    chance = random.Random(1)
    spot, level, days = 100.0, 0.3, []
    for before in DAYS_BEFORE:
        spot *= math.exp(chance.gauss(0, 0.015))
        level += chance.gauss(0, 0.005)
        market = Market(spot, [(365, RATE)], [(day + before, amount) for day, amount in dividends])
        options = {
            f"{expiry}/{rung}/{is_call}": Option(
                round(100 * math.exp((rung - 25) / 40 * math.sqrt(expiry / 365)), 2), expiry + before, is_call, True
            )
            for expiry in EXPIRIES
            for rung in range(50)
            for is_call in (True, False)
        }
        smile = [level + 0.1 * math.log(option.strike / spot) ** 2 for option in options.values()]
        prices = binomial.values(list(options.values()), smile, market, CONVENTIONS)
        quotes = zip(options.items(), prices, strict=True)
        days.append((market, {series: (option, round(price, 2)) for (series, option), price in quotes}))
    return days


def with_quantlib(days, solvable):
    """Brent's method from the series' volatility of the day before, or on the first day from the last one solved."""
    more, fewer, solver = QuantLibTree(), QuantLibTree(), ql.Brent()
    solver.setLowerBound(0.01)
    solver.setUpperBound(implied.HIGHEST)
    latest, found, evaluations, volatility = {}, {}, 0, implied.FIRST_GUESS
    for day, series in solvable:
        market, quotes = days[day]
        option, price = quotes[series]
        steps = min(option.days, CONVENTIONS.steps)
        more.load(option, market.spot, RATE, steps)
        fewer.load(option, market.spot, RATE, steps - 1)

        def miss(trial, price=price):
            nonlocal evaluations
            evaluations += 1
            return (more.value(trial) + fewer.value(trial)) / 2 - price

        volatility = solver.solve(miss, implied.TOLERANCE, latest.get(series, volatility), 0.01)
        latest[series] = found[day, series] = volatility
    return found, evaluations


def timed(function, *arguments):
    """Processor time, so that other work on the machine counts against neither side."""
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def main():
    days = history()
    results, our_time = timed(implied.volatilities, days, CONVENTIONS)
    ours = {
        (day, series): found
        for day, result in enumerate(results)
        for series, found in result.items()
        if isinstance(found, float)
    }
    (theirs, evaluations), their_time = timed(with_quantlib, days, ours)
    difference = max(abs(ours[key] - theirs[key]) for key in ours)
    _, dividend_time = timed(implied.volatilities, history([(day, 0.5) for day in range(10, 910, 91)]), CONVENTIONS)

    print(f"{len(results[0])} series, {len(days)} days, {len(ours)} prices with a volatility")
    print(f"QuantLib {ql.__version__}: {their_time:.2f} s, {evaluations / len(ours):.1f} evaluations a price")
    print(f"exdate: {our_time:.2f} s, {their_time / our_time:.1f} times as fast")
    print(f"exdate with quarterly dividends: {dividend_time:.2f} s, {their_time / dividend_time:.1f} times as fast")
    print(f"Largest difference in volatility: {difference:.1e}")
    if difference > 2 * implied.TOLERANCE:
        sys.exit("The volatilities differ by more than the two tolerances.")
    if their_time < TARGET * our_time:
        sys.exit(f"The target of {TARGET} times is missed.")


if __name__ == "__main__":
    main()
