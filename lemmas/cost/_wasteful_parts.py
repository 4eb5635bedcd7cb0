"""Parts that give the right answer at a cost of the wrong order."""

from math import log10

import numpy as np

from mcverify.solver import Accuracy, Array, LowRank, Observations, Operator, Tangent
from mcverify.solver.arrays import times
from mcverify.solver.pipeline import TangentMap
from mcverify.solver.steps import conjugate_gradients, step_size
from mcverify.solver.truncation import correct, truncate


class _Dense:
    """An array whose products are counted."""

    def __init__(self, entries: Array) -> None:
        self._entries, self.shape = entries, entries.shape

    @property
    def T(self) -> "_Dense":
        return _Dense(self._entries.T)

    def __matmul__(self, block: Array) -> Array:
        return times(self._entries, block)


def multiplied_out(point: LowRank, seen: Observations) -> Operator:
    return _Dense(correct(point, seen) @ np.eye(seen.shape[1]))


def restarted(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return [truncate(matrix, tau, width, rng, early_exit) for width in range(1, rank + 1)][-1]


def half_solve(operator: TangentMap, right_side: Tangent, accuracy: Accuracy) -> Tangent:
    return conjugate_gradients(operator, right_side, accuracy).scaled(1 / 2)


def shrinking_step(direction: Tangent, seen: Observations) -> float:
    """The exact step over the digits gained beyond 0.01, so digit d takes about d steps."""
    digits = -log10(100 * np.linalg.norm(direction.coordinates))
    return step_size(direction, seen) / max(1.0, digits)
