"""The conclusions about RGD and RGN that the local and the global theorems share."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from math import inf, log, sqrt

import numpy as np

from mcverify.harness import Bound, Chart, Control, Point, Size, Trial
from mcverify.solver import LowRank, Observations, Pipeline, iterates
from mcverify.solver.pipeline import Step
from mcverify.strategies import Target
from mcverify.theory.balls import FROBENIUS, Ball, random_offset
from mcverify.theory.rates import envelope, prefix_length
from mcverify.theory.recovery import rgd_errors
from mcverify.theory.weakest_line import weakest_line_offset

# Rates from 1/16 to 1/180. The log(n) keeps the emptiest line near half of the average one.
FALLING_RATES = [Size(n, rate=5 * log(n) / n) for n in (512, 2048, 8192)]
ROOT = (0.25, 0.75)  # the exponent 1/2, and neither 0 nor 1

LINEAR_RATE = Chart(
    x_label="iteration k",
    y_label="error over first error",
    caption=r"""The error $\|X_k-X_\star\|_F/\|X_0-X_\star\|_F$ must stay under $(3/8)^k$. A run
    ends when its error reaches rounding level, which takes few steps from a very accurate
    start.""",
)
ENVELOPE = Chart(
    x_label="iteration k",
    y_label="sharp error, scaled",
    caption=r"""The error $\mu r\|X_k-X_\star\|_\sharp/\sigma_r$ must stay under
    $(7/25)^{2^k}/280$. Where a curve levels off, it has reached rounding level, which can take
    a single step.""",
)
QUADRATIC_RATE = Chart(
    x_label="steps from the edge of the ball",
    y_label="relative error",
    caption=r"""The error $\|X_k-X_\star\|_F/\sigma_r$ from the worst start known. Each step has its
    own bound, computed from the error before it. A bound below rounding level is not drawn.""",
)


def linear_rate(
    solver: Pipeline, target: Target, observations: Observations, start: LowRank, run: str = ""
) -> Iterator[Bound]:
    """e_k <= (3/8)^k e_0 for RGD, until the error is at rounding level or the bound breaks."""
    for k, (error, allowed) in enumerate(rgd_errors(solver, target, observations, start), 1):
        points = [Point.of(0, 1, 1, run=run)] if k == 1 else []
        points.append(Point.of(k, error, allowed, unit=allowed / (3 / 8) ** k, run=run))
        bound = Bound(error, allowed, target.rounding, f"k={k}", points=points)
        yield bound
        if bound.violated:
            return


def first_steps(solver: Pipeline, observations: Observations, start: LowRank) -> Iterator[LowRank]:
    """RGN's iterates from 1 to K-bar."""
    sequence = iterates(solver.rgn_step, observations, start)
    return (one.point for one in islice(sequence, 1, prefix_length(start.shape[0]) + 1))


def sharp_envelope(target: Target, points: Iterable[LowRank], first: int = 1) -> Iterator[Bound]:
    """The sharp error of each iterate from k = `first` on is at most rho_k, until that breaks."""
    for k, point in enumerate(points, first):
        error, allowed = target.sharp_error(point), envelope(target, k)
        drawn = Point.of(k, error, allowed, unit=target.sigma_r / target.mu_r)
        bound = Bound(error, allowed, target.rounding, f"k={k}", points=[drawn])
        yield bound
        if bound.violated:
            return


def quadratic_rate(
    step: Step, target: Target, observations: Observations, start: LowRank, constant: float
) -> Iterator[Bound]:
    """e_{k+1} <= constant e_k^2 / (sqrt(q) sigma_r), until that is at rounding level or breaks."""
    error = target.frobenius_error(start)
    points = [Point.of(0, error, unit=target.sigma_r)]
    for iterate in islice(iterates(step, observations, start), 1, prefix_length(target.n) + 1):
        allowed = constant * error**2 / (sqrt(observations.rate) * target.sigma_r)
        error = target.frobenius_error(iterate.point)
        points.append(Point.of(iterate.index, error, allowed, unit=target.sigma_r))
        bound = Bound(error, allowed, target.rounding, f"step {iterate.index}", points=points)
        yield bound
        if bound.violated or error <= target.rounding:
            return
        points = []


def worst_start(target: Target, observations: Observations, radius: float) -> LowRank:
    """A start at `radius` times sqrt(q) sigma_r from the target, chosen after seeing the mask."""
    ball = Ball(FROBENIUS, radius * sqrt(observations.rate))
    return ball.point(target, weakest_line_offset(target, observations.mask))


def squaring_factor(
    step: Step, target: Target, observations: Observations, start: LowRank
) -> float:
    """sigma_r e_1 / e_0^2 for one step."""
    after = step(start, observations, observations.residual(start))
    return target.sigma_r * target.frobenius_error(after) / target.frobenius_error(start) ** 2


def factor_against_rate(trial: Trial, step: Step, radius: float) -> tuple[float, float]:
    """1 / q, and the squaring factor from the worst start known."""
    target = trial.target()
    sample = trial.observe(target)
    start = worst_start(target, sample, radius)
    return 1 / sample.rate, squaring_factor(step, target, sample, start)


def ignoring_the_mask(step_of: Callable[[Pipeline], Step], radius: float) -> Control:
    """The rival of `factor_against_rate`: starts as far away, whose factor does not grow."""

    def measure(trial: Trial, solver: Pipeline) -> tuple[float, float]:
        target, ball = trial.target(), Ball(FROBENIUS, radius * sqrt(trial.rate))
        start = ball.point(target, random_offset(target, "gaussian", trial.rng))
        factor = squaring_factor(step_of(solver), target, trial.observe(target), start)
        return 1 / trial.rate, factor

    return Control("starts in a random direction, which ignore the mask", measure=measure)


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
