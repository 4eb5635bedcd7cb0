"""The pace of the adaptive method: when to add a direction, drop one, trust the data, or stop."""

from collections.abc import Iterator

import numpy as np

from mcverify.solver.adaptive.fit import Fit, fit_rows, improve
from mcverify.solver.adaptive.growth import widen
from mcverify.solver.arrays import EPSILON, norm
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations

_CAUTION = 4.0
_LEAST_CAUTION = 1e-10
# By the share of the misfit that a step leaves, it is slow, has stalled, or has settled.
_SLOW, _STALLED, _SETTLED = 0.7, 0.99, 0.9999
# A direction that has shrunk to this share of its peak was fitting the others' errors.
_FADED = 0.2
_ROUNDING = 50 * EPSILON
# A fit has spilled if its squared norm is this many times what the observed entries suggest.
_SPILLED = 2.0


def descend(
    observations: Observations, start: LowRank, rank: int, rng: np.random.Generator
) -> Iterator[Fit]:
    """Cautious steps, with new directions when they slow, until they stall at full rank."""
    mask, size = observations.mask, observations.size
    if start.rank == 0:
        start = widen(mask, start, observations.values, rank, rng)
    fit = fit_rows(observations, start, _CAUTION, size)
    yield fit
    peaks, drops_left = np.zeros(rank), 2 * rank
    while True:
        before = fit.misfit
        fit = improve(observations, fit, _CAUTION)
        yield fit
        found, s = fit.point.rank, fit.point.s
        peaks[:found] = np.maximum(peaks[:found], s)
        kept = 1 + int(np.flatnonzero(s >= _FADED * peaks[:found]).max(initial=0))
        if kept < found and drops_left:
            peaks[kept:], drops_left = 0, drops_left - 1
            fit = fit_rows(observations, fit.point.leading(kept), _CAUTION, size)
        elif fit.misfit < _SLOW * before:
            continue
        elif fit.misfit <= _ROUNDING * size:
            return
        elif found < rank:
            wider = widen(mask, fit.point, fit.residual, rank, rng)
            fit = fit_rows(observations, wider, _CAUTION, fit.misfit)
        elif fit.misfit >= _STALLED * before:
            return


def relax(observations: Observations, fit: Fit) -> Iterator[Fit]:
    """Steps with less caution at each stall, until they settle in the least-squares fit.

    With much noise and few entries there may be none: the misfit creeps down while unobserved
    entries grow without bound. The caution then stays, and they settle in the penalised fit.
    """
    caution, factor, stalled = _CAUTION, 1.0, True
    most = _SPILLED * observations.size**2 / observations.mask.density
    while True:
        final = caution == _LEAST_CAUTION or norm(fit.point.s) ** 2 > most
        if stalled and not final:
            factor /= 2
            caution = max(caution * factor, _LEAST_CAUTION)
        before = fit.misfit
        fit = improve(observations, fit, caution)
        yield fit
        stalled = fit.misfit >= _STALLED * before
        rounded = stalled and fit.misfit <= _ROUNDING * observations.size
        if rounded or (final and fit.misfit >= _SETTLED * before):
            return
