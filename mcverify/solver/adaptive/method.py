"""The adaptive method from observations to a run."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mcverify.solver.adaptive.fit import oversampling
from mcverify.solver.adaptive.pace import Progress, descend, relax
from mcverify.solver.adaptive.scales import data_scales
from mcverify.solver.arrays import norm
from mcverify.solver.iteration import Iterate, Observer, Run, Stop, follow
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations

# A stall at a smaller relative residual is put down to noise, not to a local minimum.
_SUSPECT = 1e-4
_DETOUR_STEPS = 60


def adaptive(
    observations: Observations,
    rank: int,
    rng: np.random.Generator,
    tolerance: float,
    max_iterations: int,
    observer: Observer | None = None,
) -> Run:
    """Fit a matrix of at most this rank. The run's point has the rank that was needed."""
    # The longer side is the one to solve for exactly.
    wide = observations.shape[0] < observations.shape[1]
    tall = observations.transposed() if wide else observations
    goal = tolerance * tall.size
    last: Iterate

    def sequence() -> Iterator[Iterate]:
        nonlocal last
        for index, (point, misfit) in enumerate(_points(tall, rank, rng, goal)):
            point, misfit = _trimmed(tall, point, misfit, goal)
            point = LowRank(point.v, point.s, point.u) if wide else point
            last = Iterate(index, point, misfit / (tall.size or 1.0))
            yield last

    run = follow(sequence(), tolerance, max_iterations, observer)
    # An earlier iterate with a smaller residual was abandoned for running away.
    return replace(run, best=last) if run.stop is Stop.STATIONARY else run


def _points(
    observations: Observations, rank: int, rng: np.random.Generator, goal: float
) -> Iterator[Progress]:
    """The last iterate is stationary."""
    point = LowRank.zero(observations.shape)
    if observations.size == 0:
        yield point, 0.0
        return
    if (scales := data_scales(observations)) is not None:
        values = scales.divide(observations.mask, observations.values)
        for scaled, _ in descend(replace(observations, values=values), point, rank, rng, 0.0):
            point = scales.multiply(scaled)
            yield point, norm(observations.residual(point))
        del values
    cautious = yield from descend(observations, point, rank, rng, goal)
    is_suspect = cautious.misfit > _SUSPECT * observations.size
    yield from relax(cautious, goal)
    del cautious
    if is_suspect and rank + 1 < min(observations.shape):
        yield from _detour(observations, rank, rng, goal)


def _detour(
    observations: Observations, rank: int, rng: np.random.Generator, goal: float
) -> Iterator[Progress]:
    """A fit within the goal, if a new start with a spare direction avoids a local minimum."""
    if oversampling(observations.mask, rank + 1) <= 1:
        return
    steps = descend(observations, LowRank.zero(observations.shape), rank + 1, rng, goal)
    for point, misfit in islice(steps, _DETOUR_STEPS):
        if misfit <= goal:
            point, misfit = _trimmed(observations, point, misfit, goal)
            if point.rank <= rank:
                yield point, misfit
            return


def _trimmed(observations: Observations, point: LowRank, misfit: float, allowed: float) -> Progress:
    """A point within the allowed misfit, without the directions that it does not need for that."""
    while misfit <= allowed and point.rank > 0:
        fewer = point.leading(point.rank - 1)
        if (without := norm(observations.residual(fewer))) > allowed:
            break
        point, misfit = fewer, without
    return point, misfit
