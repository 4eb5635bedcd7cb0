"""The run of Theorem 3.2, which its corollary continues with another step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

from mcverify.harness import Bound, Constant, Trial
from mcverify.solver import Breakdown, LowRank, Observations, Pipeline
from mcverify.solver.initialisation import Start
from mcverify.solver.pipeline import Step
from mcverify.strategies import Target
from mcverify.theory.recovery import full_rank_start

from .._below_rounding import CarriedRun
from .._convergence import first_steps, quadratic_rate, worst_start
from ._sampling import NEAR_ONE, RgnSize, observe_split

RANK_ONE = RgnSize(640)
CORNERS = [
    RgnSize(416, r=2, kappa=10, variant=NEAR_ONE, tolerance=0.05),
    RgnSize(192, mu=2, variant=NEAR_ONE, tolerance=0.05),
    RgnSize(768, r=2, kappa=1000, variant=NEAR_ONE, since="standard", tolerance=0.1),
]
C_2 = Constant("C_2", "over 2^25", sizes=[RgnSize(128), RgnSize(128, r=2, kappa=30)])


@dataclass(frozen=True)
class RgnRun:
    """A target, its multiscale start, and the subset that is reserved for the iterations."""

    solver: Pipeline
    target: Target
    start: Start
    reserved: Observations
    trial: Trial

    @staticmethod
    def of(trial: Trial, solver: Pipeline) -> "RgnRun":
        target = trial.target()
        *subsets, reserved = observe_split(trial, RgnSize, target, solver)[1]
        start = full_rank_start(solver, subsets, target.rank, trial.solver_rng)
        return RgnRun(solver, target, start, reserved, trial)

    @cached_property
    def prefix(self) -> list[LowRank]:
        """RGN's iterates from 1 to K-bar."""
        return list(first_steps(self.solver, self.reserved, self.start.point))

    def carried(self) -> CarriedRun:
        """The errors of those iterates, to full relative accuracy."""
        start = self.start.point
        if not self.target.frobenius_error(start) <= self.target.sigma_r / 2:
            raise Breakdown("the start is too far from the target for its error to be carried")
        return CarriedRun(self.trial, self.target, self.reserved, start, self.prefix)

    def recurrence(self, step: Step, constant: float, radius: float) -> Iterator[Bound]:
        """The quadratic recurrence from iterate K-bar, and from the worst start known on the ball.

        The first only shows that the solver stays at rounding level. `carried` looks below it.
        """
        target, sample = self.target, self.reserved
        last, edge = self.prefix[-1], worst_start(target, sample, radius)
        for bound in quadratic_rate(step, target, sample, last, constant):
            yield replace(bound, points=())
        yield from quadratic_rate(step, target, sample, edge, constant)

    def recurrence_from_a_level(
        self, step: Step, constant: float, radius: float
    ) -> Iterator[Bound]:
        """For saved cases: the same from the start's first level inside the ball."""
        target, reach = self.target, radius * sqrt(self.reserved.rate) * self.target.sigma_r
        points = (level.point for level in self.start.levels if level.point.rank == target.rank)
        inside = [point for point in points if target.frobenius_error(point) <= reach]
        if not inside:
            raise Breakdown("no level of the start lies in the ball of the proof")
        for point in (self.prefix[-1], inside[0]):
            yield from quadratic_rate(step, target, self.reserved, point, constant)
