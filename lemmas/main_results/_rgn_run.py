"""The run of Theorem 3.2, which its corollary continues with another step."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from math import inf, sqrt

import numpy as np

from mcverify.harness import Bound, Constant, Trial
from mcverify.solver import Breakdown, LowRank, Observations, Pipeline, iterates
from mcverify.solver.initialisation import Start
from mcverify.solver.pipeline import Step
from mcverify.strategies import Target
from mcverify.theory.rates import prefix_length
from mcverify.theory.recovery import full_rank_start

from .._convergence import quadratic_rate
from ._sampling import RgnSize, observe_split

SIZES = [
    RgnSize(128),
    RgnSize(416, r=2, kappa=10),
    RgnSize(256),
    RgnSize(192, mu=2),
    RgnSize(512, r=3, kappa=2, since="standard"),
    RgnSize(768, r=2, kappa=1000, since="standard"),
    RgnSize(768, since="standard"),
]
C_2 = Constant("C_2", "over 2^25", sizes=[RgnSize(128), RgnSize(128, r=2, kappa=30)])
ORDER_SIZES = [
    RgnSize(128, rate=0.3),
    RgnSize(192, r=2, kappa=2, rate=0.4),
    RgnSize(256, r=2, mu=2, rate=0.4),
]


@dataclass(frozen=True)
class RgnRun:
    """A target, its multiscale start, and the subset that is reserved for the iterations."""

    target: Target
    start: Start
    reserved: Observations

    @staticmethod
    def of(trial: Trial, solver: Pipeline) -> "RgnRun":
        target = trial.target()
        _, (*subsets, reserved) = observe_split(trial, RgnSize, target, solver)
        start = full_rank_start(solver, subsets, target.rank, trial.solver_rng)
        return RgnRun(target, start, reserved)

    def recurrence(
        self, solver: Pipeline, step: Step, constant: float, radius: float
    ) -> Iterator[Bound]:
        """The quadratic recurrence from RGN's iterate K-bar, and from the first level in the ball.

        The first is the statement, but at rounding level: it can break, and cannot be seen to hold.
        """
        inside = self._levels_within(radius)
        if not inside:
            raise Breakdown("no level of the start lies in the ball of the proof")
        prefix = iterates(solver.rgn_step, self.reserved, self.start.point)
        last = next(islice(prefix, prefix_length(self.target.n), None)).point
        for point in (last, inside[0]):
            yield from quadratic_rate(step, self.target, self.reserved, point, constant)

    def order(self, step: Step, radius: float) -> float | None:
        """The slope of log error after a step on log error before, over the levels in the ball."""
        target, reserved, errors = self.target, self.reserved, []
        for point in self._levels_within(radius):
            after = target.frobenius_error(step(point, reserved, reserved.residual(point)))
            if target.rounding < after < inf:
                errors.append((target.frobenius_error(point), after))
        logs = np.log(errors)
        return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0]) if len(logs) > 2 else None

    def _levels_within(self, radius: float) -> list[LowRank]:
        """The start's rank-r levels within `radius` times sqrt(q) sigma_r of the target."""
        target = self.target
        reach = radius * sqrt(self.reserved.rate) * target.sigma_r
        points = (level.point for level in self.start.levels if level.point.rank == target.rank)
        return [point for point in points if target.frobenius_error(point) <= reach]
