"""The pace of the adaptive method: when to add a direction, drop one, trust the data, or stop."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from mcverify.solver.adaptive.fit import Fit, fit_rows, improve, oversampling
from mcverify.solver.adaptive.growth import widen
from mcverify.solver.adaptive.single import fastest_products
from mcverify.solver.arrays import EPSILON
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations

# An iterate and the norm of its residual. A whole `Fit` is too large for callers to hold on to.
Progress = tuple[LowRank, float]

# The fewer the observations, the more the residual understates the error, and the higher the
# caution: this constant over the oversampling, kept within this range.
_CAUTION, _CAUTION_RANGE = 8.0, (1.0, 4.0)
_LEAST_CAUTION = 1e-10
# By the share of the misfit that a step leaves, it is slow, has stalled, or has settled.
_SLOW, _STALLED, _SETTLED = 0.8, 0.99, 0.9999
# A direction that has shrunk to this share of its peak was fitting the others' errors.
_FADED = 0.2
# A step that promises less than this is not worth taking before the next direction.
# The promise can be trusted only with ample observations for each degree of freedom.
_SPENT, _AMPLE = 0.1, 4.0
_ROUNDING = 50 * EPSILON
# A fit has run away if it moved this many misfits, over all entries, and kept this share of it.
_RUNAWAY, _CREPT = 1.5, 0.2


def descend(
    observations: Observations, start: LowRank, rank: int, rng: np.random.Generator, goal: float
) -> Generator[Progress, None, Fit]:
    """Cautious steps, with new directions when they slow, until they stall at full rank."""
    mask, size = observations.mask, observations.size
    ratio = oversampling(mask, rank)
    caution = float(np.clip(_CAUTION / ratio, *_CAUTION_RANGE))
    # With scarce samples a step is too ill-conditioned for single precision.
    products = fastest_products(mask) if ratio >= _AMPLE else mask
    if start.rank == 0:
        start = widen(mask, products, start, observations.values, rank, rng)
    fit = fit_rows(observations, products, start, caution, size)
    yield fit.point, fit.misfit
    peaks, drops_left = np.zeros(rank), 2 * rank
    while True:
        before = fit.misfit
        fit = improve(fit, caution, goal)
        yield fit.point, fit.misfit
        found, s = fit.point.rank, fit.point.s
        peaks[:found] = np.maximum(peaks[:found], s)
        kept = 1 + int(np.flatnonzero(s >= _FADED * peaks[:found]).max(initial=0))
        if kept < found and drops_left:
            peaks[kept:], drops_left = 0, drops_left - 1
            fit = fit_rows(observations, fit.products, fit.point.leading(kept), caution, size)
        elif found == rank or fit.misfit <= _ROUNDING * size:
            if fit.misfit >= _STALLED * before:
                return fit
        elif fit.misfit >= _SLOW * before or (ratio >= _AMPLE and fit.promise < _SPENT):
            wider = widen(mask, fit.products, fit.point, fit.residual, rank, rng)
            fit = fit_rows(observations, fit.products, wider, caution, fit.misfit)


def relax(cautious: Fit, goal: float) -> Iterator[Progress]:
    """Steps with less caution at each stall, until they settle in the least-squares fit.

    With much noise and few entries that fit is worthless: the misfit creeps down while unobserved
    entries run away. The steps then go back to `cautious` and settle in the penalised fit.
    """
    # In double precision, so that no run ends for want of digits.
    cautious = replace(cautious, products=cautious.observations.mask)
    fit = yield from _settle(cautious, _LEAST_CAUTION, goal)
    moved = fit.point.distance(cautious.point) * math.sqrt(fit.observations.mask.density)
    if moved > _RUNAWAY * cautious.misfit and fit.misfit > _CREPT * cautious.misfit:
        yield from _settle(cautious, cautious.caution, goal)


def _settle(fit: Fit, least_caution: float, goal: float) -> Generator[Progress, None, Fit]:
    caution, factor, stalled = fit.caution, 1.0, True
    while True:
        if stalled:
            factor /= 2
            caution = max(caution * factor, least_caution)
        before = fit.misfit
        fit = improve(fit, caution, goal)
        yield fit.point, fit.misfit
        stalled = fit.misfit >= _STALLED * before
        rounded = stalled and fit.misfit <= _ROUNDING * fit.observations.size
        if rounded or (caution == least_caution and fit.misfit >= _SETTLED * before):
            return fit
