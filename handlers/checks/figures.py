"""Checks of the ratios and dividends that an event rests on."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect, OtherFigures
from handlers.lifecycle.reasons import Hold
from handlers.rules import ratios
from handlers.rules.rounding import as_decimal, rounded


def ratio_disagrees(step: Step, effect: Effect) -> Iterator[Concern]:
    if effect.calculation.ratios:
        given, own = effect.calculation.ratios
        if ratios.disagree(given, own, step.policy.limits.ratio_tolerance):
            yield Concern(
                Hold.RATIO_DISAGREES,
                f"The action's ratio is {given:f}, but its terms give {rounded(own, 5):f}.",
                "Send a revision in which they agree.",
                needs=OtherFigures.of(step, effect),
            )


def conflicting_dividends(step: Step, effect: Effect) -> Iterator[Concern]:
    """Finds two ordinary dividends that would both count, and are nearly equal.

    Two that differ a little are most likely one dividend, rounded differently by two feeds.
    """
    tolerance = Fraction(step.policy.limits.dividend_tolerance)
    for (one, first), (other, second) in combinations(effect.calculation.dividends.items(), 2):
        if 0 < abs(first - second) <= max(first, second) * tolerance:
            yield Concern(
                Hold.CONFLICTING_DIVIDENDS,
                f"Ordinary dividends {one} and {other} are {as_decimal(first):f} "
                f"and {as_decimal(second):f}, and would both count.",
                "If they are one dividend, send a revision that cancels or corrects the wrong one.",
                needs=OtherFigures.of(step, effect),
            )
            return
