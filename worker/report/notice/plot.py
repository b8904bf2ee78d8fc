"""Lays out the fixed volatilities by strike: a plot for calls and one for puts, with a line for each expiry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from handlers.preview import Preview

# The area inside the axes, in the units of the template's view box.
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 344, 10, 190
_MOST_TICKS = 6


class Point(NamedTuple):
    x: float
    y: float
    is_derived: bool


class Line(NamedTuple):
    expiry: date
    colour: str
    points: list[Point]


class Plot(NamedTuple):
    kind: str
    lines: list[Line]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


class _Axis:
    """Runs from a round figure below the values to one above them."""

    def __init__(self, values: Sequence[float], start: int, end: int) -> None:
        low, high = min(values), max(values)
        least_step = (high - low or abs(high) / 5) / (_MOST_TICKS - 1)
        unit = math.pow(10, math.floor(math.log10(least_step)))
        step = next(times * unit for times in (1, 2, 5, 10) if times * unit >= least_step)
        first = math.floor(low / step)
        self._marks = [number * step for number in range(first, max(math.ceil(high / step), first + 1) + 1)]
        self._start, self._end = start, end

    def place(self, value: float) -> float:
        share = (value - self._marks[0]) / (self._marks[-1] - self._marks[0])
        return round(self._start + share * (self._end - self._start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        return [(self.place(mark), f"{mark:g}") for mark in self._marks]


def plots(preview: Preview) -> list[Plot]:
    fixed = {o.series_id: o for o in preview.outputs if o.type == "volatility_fixed" and o.series_id in preview.series}
    if not fixed:
        return []
    smiles: dict[tuple[str, date], list[tuple[float, float, bool]]] = defaultdict(list)
    for series_id, each in fixed.items():
        series = preview.series[series_id]
        point = float(series.strike or 0), float(each.volatility * 100), each.from_series is not None
        smiles[series.kind, series.expiry].append(point)
    strikes, percents, _ = zip(*(point for smile in smiles.values() for point in smile), strict=True)
    x, y = _Axis(strikes, _LEFT, _RIGHT), _Axis(percents, _BOTTOM, _TOP)
    expiries = sorted({expiry for _, expiry in smiles})

    def line(kind: str, expiry: date) -> Line:
        # From a light orange to a dark blue, which also keeps the order when printed in grey.
        share = expiries.index(expiry) / max(len(expiries) - 1, 1)
        colour = f"hsl({30 + 200 * share:.0f} 75% {55 - 28 * share:.0f}%)"
        return Line(
            expiry, colour, [Point(x.place(k), y.place(v), derived) for k, v, derived in sorted(smiles[kind, expiry])]
        )

    kinds = sorted({kind for kind, _ in smiles})
    return [
        Plot(k, [line(k, expiry) for expiry in expiries if (k, expiry) in smiles], x.ticks(), y.ticks()) for k in kinds
    ]
