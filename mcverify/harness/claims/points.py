"""The points that a check attaches to its bounds, so that the report can draw a trial's course."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mcverify.harness.formats.curves import Curve

_DECIMALS = 3  # of a logarithm: a thousandth of a decade is far below a pixel


class Point(NamedTuple):
    """A value at one step and its bound, as logarithms. The points of one `run` make a curve."""

    step: int
    log10_value: float
    log10_bound: float = math.nan
    run: str = ""

    @staticmethod
    def of(
        step: int, value: float, bound: float = math.nan, unit: float = 1.0, run: str = ""
    ) -> "Point":
        """From plain numbers, both drawn in multiples of `unit`."""
        return Point(step, _log10(value) - _log10(unit), _log10(bound) - _log10(unit), run)


def curves_of(points: Iterable[Point]) -> list[Curve]:
    runs = defaultdict(list)
    for point in points:
        runs[point.run].append(point)
    return [
        Curve(
            steps=[point.step for point in run],
            log10_value=[_stored(point.log10_value) for point in run],
            log10_bound=[_stored(point.log10_bound) for point in run],
            run=name,
        )
        for name, run in runs.items()
    ]


def _log10(value: float) -> float:
    return math.log10(value) if value > 0 else math.nan


def _stored(logarithm: float) -> float | None:
    return round(logarithm, _DECIMALS) if math.isfinite(logarithm) else None
