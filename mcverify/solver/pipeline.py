"""The replaceable parts of the solver, and one step of each method built from them."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mcverify.solver import manifold, sampling, steps, truncation
from mcverify.solver.arrays import Array
from mcverify.solver.lowrank import LowRank
from mcverify.solver.manifold import Operator, Tangent
from mcverify.solver.observations import Observations
from mcverify.solver.steps import EXACT_CG, Accuracy

TangentMap = Callable[[Tangent], Tangent]


class Step(Protocol):
    """One iteration. `residual` is `observations.residual(point)`, which the caller has."""

    def __call__(
        self, point: LowRank, observations: Observations, residual: Array, /
    ) -> LowRank: ...


@dataclass(frozen=True)
class Pipeline:
    """The paper's solver. `Pipeline(retract=mine)` is the same with one part replaced."""

    project: Callable[[LowRank, Operator], Tangent] = manifold.project
    retract: Callable[[Tangent], LowRank] = manifold.retract
    step_size: Callable[[Tangent, Observations], float] = steps.step_size
    tangent_solve: Callable[[TangentMap, Tangent, Accuracy], Tangent] = steps.conjugate_gradients
    damping: Callable[[Tangent], float] = steps.damping
    split: Callable[[Observations, int, np.random.Generator], list[Observations]] = sampling.split
    correct: Callable[[LowRank, Observations], Operator] = truncation.correct
    truncate: Callable[[Operator, float, int, np.random.Generator, float], LowRank] = (
        truncation.truncate
    )
    schedule: Callable[[Observations, int], float] = steps.schedule
    should_stop: Callable[[float, float], bool] = steps.should_stop

    def replace(self, **parts: Any) -> "Pipeline":
        return dataclasses.replace(self, **parts)

    def project_sampled(self, point: LowRank, observations: Observations, values: Array) -> Tangent:
        """The tangent part of the matrix with `values` on the mask."""
        return self.project(point, observations.mask.matrix(values))

    def normal_operator(self, observations: Observations, shift: float = 0.0) -> TangentMap:
        """`P_T P_Omega P_T + shift`, on the tangent space of its argument."""

        def apply(vector: Tangent) -> Tangent:
            image = self.project_sampled(vector.point, observations, vector.on(observations.mask))
            if shift == 0:
                return Tangent(vector.point, image.coordinates)
            return Tangent(vector.point, image.coordinates + shift * vector.coordinates)

        return apply

    def rgd_step(self, point: LowRank, observations: Observations, residual: Array) -> LowRank:
        """One step of Algorithm 1. A stationary point is returned as it is."""
        direction = self.project_sampled(point, observations, residual)
        if not direction.coordinates.any():
            return point
        direction = direction.scaled(1 / observations.rate)
        return self.retract(direction.scaled(self.step_size(direction, observations)))

    def rgn_step(
        self,
        point: LowRank,
        observations: Observations,
        residual: Array,
        *,
        regularized: bool = False,
        accuracy: Accuracy = EXACT_CG,
    ) -> LowRank:
        """One step of Algorithm 2, or of Algorithm 3 if `regularized`."""
        right_side = self.project_sampled(point, observations, residual)
        if not right_side.coordinates.any():
            return point
        operator = self.normal_operator(
            observations, self.damping(right_side) if regularized else 0.0
        )
        return self.retract(self.tangent_solve(operator, right_side, accuracy))
