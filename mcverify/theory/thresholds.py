"""The least sampling rate at which a method reaches a goal, found by trial."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcverify.solver import Breakdown, LowRank, Observations, Pipeline
from mcverify.solver.initialisation import spectral_start
from mcverify.solver.sampling import bernoulli_mask, union_rate
from mcverify.theory.recovery import full_rank_start, rgd_errors, rgd_subsets
from mcverify.theory.targets import Target

# Searches begin at this many entries a row, whatever the target, so that they favour no law.
_FEWEST_PER_ROW = 2.0
_BISECTIONS = 3
# The Frobenius radius, over sigma_r, at which the two starts are compared as the rank grows.
RADIUS = 1 / 2


def odds(rate: float) -> float:
    """Sampling noise goes with 1 / odds, so a law in the odds does not flatten at high rates."""
    return rate / (1 - rate)


def least_rate(
    succeeds: Callable[[float], bool], lowest: float, rng: np.random.Generator
) -> float | None:
    """Where `succeeds` turns true, to 5% in the odds; None if it is still false at rate 1/2.

    The odds double from `lowest`, as failures are cheap, and the last step is bisected. A random
    shift of the grid keeps independent searches from agreeing merely through rounding.
    """
    high = min(1.0, odds(lowest) * 2 ** rng.random())
    low = high / 2
    while not succeeds(high / (1 + high)):
        if high == 1:
            return None
        low, high = high, min(1.0, 2 * high)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if succeeds(middle / (1 + middle)) else (middle, high)
    middle = math.sqrt(low * high)
    return middle / (1 + middle)


@dataclass(frozen=True)
class Threshold:
    """`subsets` independent samples of rate q, which just suffice."""

    q: float
    subsets: int

    @property
    def p(self) -> float:
        return union_rate(self.q, self.subsets)

    @property
    def load(self) -> float:
        """B q / (1 - q). It is p where p is small, and unlike p it is not capped at 1."""
        return self.subsets * odds(self.q)


@dataclass(frozen=True)
class Goal:
    """What a method must reach from a sample that it splits into some number of subsets."""

    subsets: Callable[[Target], int]
    start: Callable[[Pipeline, Target, Observations, int, np.random.Generator], LowRank]
    reached: Callable[[Pipeline, Target, Observations, LowRank], bool]

    def met(
        self, solver: Pipeline, target: Target, sample: Observations, rng: np.random.Generator
    ) -> bool:
        """One attempt. A breakdown is a failure."""
        try:
            with np.errstate(all="ignore"):
                start = self.start(solver, target, sample, self.subsets(target), rng)
                return self.reached(solver, target, sample, start)
        except Breakdown:
            return False

    def threshold(
        self,
        solver: Pipeline,
        target: Target,
        rng: np.random.Generator,
        solver_rng: np.random.Generator,
    ) -> Threshold | None:
        """One search, with a fresh sample for each rate that it tries."""
        count = self.subsets(target)

        def succeeds(q: float) -> bool:
            p = union_rate(q, count)
            sample = Observations.of(target, bernoulli_mask(target.shape, p, rng), p)
            return self.met(solver, target, sample, solver_rng)

        q = least_rate(succeeds, _FEWEST_PER_ROW / target.n, rng)
        return None if q is None else Threshold(q, count)


def _multiscale(
    solver: Pipeline, target: Target, sample: Observations, count: int, rng: np.random.Generator
) -> LowRank:
    return full_rank_start(solver, solver.split(sample, count, rng), target.rank, rng).point


def _spectral(
    solver: Pipeline, target: Target, sample: Observations, _: int, rng: np.random.Generator
) -> LowRank:
    return spectral_start(solver, sample, target.rank, rng)


def _rgd_converges(solver: Pipeline, target: Target, sample: Observations, start: LowRank) -> bool:
    errors = rgd_errors(solver, target, sample, start)
    return all(error <= allowed + target.rounding for error, allowed in errors)


def _in_rgd_ball(_: Pipeline, target: Target, sample: Observations, start: LowRank) -> bool:
    return target.frobenius_error(start) <= math.sqrt(sample.rate) * target.sigma_r / 128


def _is_near(_: Pipeline, target: Target, __: Observations, start: LowRank) -> bool:
    return target.sharp_error(start) < target.sigma_r / 2


def _in_radius(_: Pipeline, target: Target, __: Observations, start: LowRank) -> bool:
    return target.frobenius_error(start) <= RADIUS * target.sigma_r


def levels_for_radius(rank: int, kappa: float) -> float:
    """The K from which the invariant of Theorem 4.4 promises a Frobenius error within the radius.

    The error has rank 2r at most, and tau_0 is at most 3 sqrt(r) kappa sigma_r.
    """
    return math.log(3 * math.sqrt(2) * rank * kappa / RADIUS, 4)


def _for_radius(target: Target) -> int:
    return math.ceil(levels_for_radius(target.rank, target.kappa)) + 1


def _for_near(target: Target) -> int:
    """The fewest subsets with which Theorem 4.4 promises a sharp error of sigma_r / 2."""
    return math.ceil(math.log(6 * math.sqrt(target.rank) * target.kappa, 4)) + 1


def _for_rgd(target: Target) -> int:
    return rgd_subsets(target.n, target.rank, target.kappa)


# The conclusion of Theorem 3.1: from the multiscale start, RGD keeps the rate 3/8 to the end.
RGD_CONVERGES = Goal(_for_rgd, _multiscale, _rgd_converges)
# The same from the spectral start, for which the paper promises nothing.
RGD_CONVERGES_FROM_SPECTRAL = Goal(lambda _: 1, _spectral, _rgd_converges)
# What the proof of Theorem 3.1 asks of the start: to lie in the ball of Theorem 4.1.
START_ENTERS_BALL = Goal(_for_rgd, _multiscale, _in_rgd_ball)
# The goal of Theorem 3.4, a sharp error below sigma_r / 2, for either start.
SPECTRAL_IS_NEAR = Goal(lambda _: 1, _spectral, _is_near)
MULTISCALE_IS_NEAR = Goal(_for_near, _multiscale, _is_near)
# A Frobenius error of at most RADIUS sigma_r, for either start.
SPECTRAL_IN_RADIUS = Goal(lambda _: 1, _spectral, _in_radius)
MULTISCALE_IN_RADIUS = Goal(_for_radius, _multiscale, _in_radius)
