"""The residuals of the multiscale start as exact arithmetic would give them."""

from collections.abc import Iterator
from math import log10

from mcverify.harness import Trial
from mcverify.solver import Breakdown, LowRank, Observations, Pipeline
from mcverify.solver.arrays import norm
from mcverify.solver.sampling import bernoulli_mask
from mcverify.solver.truncation import FIXED_POINT
from mcverify.theory.carried import CarriedError
from mcverify.theory.carried_start import next_level
from mcverify.theory.targets import Target

from .._below_rounding import LOG10_DEPTH, tie

# The error is carried once it is below this share of sigma_r.
_CLOSE = 1e-4
PAST_THE_PROOF = "log10 of error over 2 tau / n^6"


def exact_residuals(trial: Trial, target: Target, solver: Pipeline) -> Iterator[tuple[int, float]]:
    """The level and residual of each rank-r iterate, down to the depth or to K = n.

    The first levels are the solver's. Then the error is carried, and the solver runs beside it
    until it reaches rounding level.
    """
    trial.facts["q"] = rate = trial.rate

    def subset() -> Observations:
        return Observations.of(target, bernoulli_mask(target.shape, rate, trial.rng), rate)

    first = subset()
    point, error = LowRank.zero(target.shape), None
    for level in range(target.n):
        tau, following = solver.schedule(first, level), None
        if not tau > 0:
            raise Breakdown("the scale of the start is zero")
        if error is None or error.size > target.rounding:
            following = subset()
            if error is None and target.frobenius_error(point) < _CLOSE * target.sigma_r:
                error = CarriedError.of(target, point)
            if error is None and point.rank == target.rank:
                yield level, norm(following.residual(point)) / rate**0.5
            corrected = solver.correct(point, following)
            point = solver.truncate(corrected, tau, target.rank, trial.solver_rng, FIXED_POINT)
        if error is None:
            continue
        seen = following.mask.to_dense() > 0 if following else trial.rng.random(target.shape) < rate
        residual, after = next_level(target, seen, rate, error, tau)
        if following:
            tie(target, after, point, f"level {level + 1}")
        yield level, residual * error.size
        trial.facts |= {"levels": level, "log10_error": error.log10}
        trial.facts[PAST_THE_PROOF] = error.log10 - log10(2 * tau / target.n**6)
        if error.log10 < LOG10_DEPTH:
            return
        error = after
