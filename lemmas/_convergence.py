"""The conclusions about RGD and RGN that the local and the global theorems share."""

from collections.abc import Iterator
from itertools import islice
from math import inf, sqrt

import numpy as np

from mcverify.harness import Bound
from mcverify.solver import LowRank, Observations, Pipeline, iterates
from mcverify.solver.pipeline import Step
from mcverify.strategies import Target
from mcverify.theory.balls import FROBENIUS, Ball, random_offset
from mcverify.theory.rates import envelope, prefix_length
from mcverify.theory.recovery import rgd_errors


def linear_rate(
    solver: Pipeline, target: Target, observations: Observations, start: LowRank
) -> Iterator[Bound]:
    """e_k <= (3/8)^k e_0 for RGD, until the error is at rounding level or the bound breaks."""
    for k, (error, allowed) in enumerate(rgd_errors(solver, target, observations, start), 1):
        bound = Bound(error, allowed, target.rounding, f"k={k}")
        yield bound
        if bound.violated:
            return


def sharp_envelope(
    solver: Pipeline, target: Target, observations: Observations, start: LowRank
) -> Iterator[Bound]:
    """The sharp error of RGN's iterate k is at most rho_k, for k from 1 to K-bar."""
    sequence = iterates(solver.rgn_step, observations, start)
    for iterate in islice(sequence, 1, prefix_length(target.n) + 1):
        error, k = target.sharp_error(iterate.point), iterate.index
        bound = Bound(error, envelope(target, k), target.rounding, f"k={k}")
        yield bound
        if bound.violated:
            return


def quadratic_rate(
    step: Step, target: Target, observations: Observations, start: LowRank, constant: float
) -> Iterator[Bound]:
    """e_{k+1} <= constant e_k^2 / (sqrt(q) sigma_r), until that is at rounding level or breaks."""
    error = target.frobenius_error(start)
    for iterate in islice(iterates(step, observations, start), 1, prefix_length(target.n) + 1):
        allowed = constant * error**2 / (sqrt(observations.rate) * target.sigma_r)
        error = target.frobenius_error(iterate.point)
        bound = Bound(error, allowed, target.rounding, f"step {iterate.index}")
        yield bound
        if bound.violated or error <= target.rounding:
            return


def order_of_convergence(
    step: Step, target: Target, observations: Observations, rng: np.random.Generator
) -> float | None:
    """The slope of log error after one step on log error before, along one ray to the target.

    A single run reaches rounding level too soon to show its order.
    """
    ball, ray = Ball(FROBENIUS, 1e-2), random_offset(target, "gaussian", rng)
    starts = [ball.point(target, ray, fraction) for fraction in (1, 1e-1, 1e-2)]
    before = [target.frobenius_error(start) for start in starts]
    after = [
        target.frobenius_error(step(start, observations, observations.residual(start)))
        for start in starts
    ]
    if not all(target.rounding < error < inf for error in after):
        return None
    return float(np.polyfit(np.log(before), np.log(after), 1)[0])
