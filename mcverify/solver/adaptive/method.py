"""The pace of the adaptive method: when to add a direction, drop one, trust the data, or stop."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcverify.solver.adaptive.fit import Fit, fit_rows, improve
from mcverify.solver.adaptive.growth import widen
from mcverify.solver.arrays import EPSILON, norm
from mcverify.solver.iteration import Iterate, Observer, Run, follow
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations

_CAUTION = 2.0
_LEAST_CAUTION = 1e-10
# A step that leaves more than this share of the misfit calls for another direction.
_SLOW = 0.7
# At full rank, one that leaves more than this lowers the caution.
_STALLED = 0.99
_RELAXATION = 0.5
_ROUNDING = 50 * EPSILON


def adaptive(
    observations: Observations,
    rank: int,
    rng: np.random.Generator,
    tolerance: float,
    max_iterations: int,
    observer: Observer | None = None,
) -> Run:
    """Fit a matrix of at most this rank. The run's point has the rank that was needed."""
    if observations.shape[0] >= observations.shape[1]:
        sequence = _iterates(observations, rank, rng, tolerance)
    else:
        # The longer side is the one to solve for exactly.
        flipped = _iterates(observations.transposed(), rank, rng, tolerance)
        sequence = _transposed(flipped)
    return follow(sequence, tolerance, max_iterations, observer)


def _transposed(sequence: Iterator[Iterate]) -> Iterator[Iterate]:
    for iterate in sequence:
        yield replace(iterate, point=LowRank(iterate.point.v, iterate.point.s, iterate.point.u))


def _iterates(
    observations: Observations, rank: int, rng: np.random.Generator, tolerance: float
) -> Iterator[Iterate]:
    size = observations.size
    if size == 0:
        yield Iterate(0, LowRank.zero(observations.shape), 0.0)
        return
    for index, fit in enumerate(_fits(observations, rank, rng)):
        point, misfit = fit.point, fit.misfit
        while misfit <= tolerance * size:
            fewer = point.leading(point.rank - 1)
            if (without := norm(observations.residual(fewer))) > tolerance * size:
                break
            point, misfit = fewer, without
        yield Iterate(index, point, misfit / size)


def _fits(observations: Observations, rank: int, rng: np.random.Generator) -> Iterator[Fit]:
    mask, size, caution = observations.mask, observations.size, _CAUTION
    start = widen(mask, LowRank.zero(mask.shape), observations.values, rank, rng)
    fit = fit_rows(observations, start, caution, size)
    yield fit
    stalls = 0
    while True:
        before = fit.misfit
        fit = improve(observations, fit, caution)
        yield fit
        left = fit.misfit / before if before else 1.0
        if left <= _SLOW:
            continue
        if fit.misfit <= _ROUNDING * size:
            return
        if fit.point.rank < rank:
            wider = widen(mask, fit.point, fit.residual, rank, rng)
            fit = fit_rows(observations, wider, caution, fit.misfit)
        elif left > _STALLED:
            if caution == _LEAST_CAUTION and left > 1 - 1e-4:
                return
            stalls += 1
            caution = max(caution * _RELAXATION**stalls, _LEAST_CAUTION)
