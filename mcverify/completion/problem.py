"""The first stage: a user's data as a method sees it, and the way back to the user's units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcverify.completion.balance import balancing_scales, unbalanced
from mcverify.completion.inputs import labelled, observe, rounding_error
from mcverify.completion.labels import Labels
from mcverify.solver import Array, LowRank, Observations
from mcverify.solver.adaptive.scales import Scales


@dataclass(frozen=True, eq=False)
class Problem:
    """`observations` holds the `given` values divided by `2**exponent`, and by any `scales`."""

    observations: Observations
    given: Array
    labels: Labels
    exponent: int
    scales: Scales | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.observations.shape

    @property
    def rounding_error(self) -> float:
        return rounding_error(self.given)

    def balanced(self) -> "Problem":
        """The problem as read, with its rows and columns brought to like sizes."""
        seen = self.observations
        scales = balancing_scales(seen)
        level = replace(seen, values=scales.divide(seen.mask, seen.values))
        return replace(self, observations=level, scales=scales)

    def without_scales(self, point: LowRank) -> LowRank:
        """A fit to these observations, as a fit to those of the problem as read."""
        return point if self.scales is None else unbalanced(point, self.scales)

    def in_given_units(self, point: LowRank) -> LowRank:
        """A fit to these observations, as a fit to the user's data. It may overflow."""
        point = self.without_scales(point)
        with np.errstate(over="ignore"):
            return replace(point, s=np.ldexp(point.s, self.exponent))


def read(data: object) -> Problem:
    table = labelled(data)
    seen = observe(table)
    # A power of two changes no digit, and keeps squares of the data in range.
    exponent = math.frexp(np.abs(seen.values).max())[1]
    scaled = replace(seen, values=np.ldexp(seen.values, -exponent))
    return Problem(scaled, seen.values, table.labels, exponent)
