"""The factored methods that Section 8 compares with: gradient descent, plain and scaled."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Array, Breakdown, norm, times
from mcverify.solver.initialisation import spectral_start
from mcverify.solver.observations import Observations
from mcverify.solver.pipeline import Pipeline

STEP = 0.5


@dataclass(frozen=True, eq=False)
class Factored:
    """The iterate `left @ right.T`. It stays a pair: an SVD a step would slow these methods."""

    index: int
    left: Array
    right: Array
    residual: float  # on the mask, relative to the observed values


# The move of one factor, from its gradient, the other factor and the start's sigma_1.
Scaling = Callable[[Array, Array, float], Array]
Baseline = Callable[[Observations, int, np.random.Generator], Iterator[Factored]]


def fgd(observations: Observations, rank: int, rng: np.random.Generator) -> Iterator[Factored]:
    """Factored gradient descent, without end: L moves by Z R / sigma_1, and R likewise."""
    return _descend(lambda gradient, _, sigma_1: gradient / sigma_1, observations, rank, rng)


def scaled_gd(
    observations: Observations, rank: int, rng: np.random.Generator
) -> Iterator[Factored]:
    """ScaledGD, without end: L moves by Z R (R^T R)^-1, and R likewise."""
    return _descend(_by_gram_matrix, observations, rank, rng)


def _by_gram_matrix(gradient: Array, other: Array, _: float) -> Array:
    try:
        return times(gradient, np.linalg.inv(times(other.T, other)))
    except np.linalg.LinAlgError:
        raise Breakdown("a factor lost rank") from None


def _descend(
    scaling: Scaling, observations: Observations, rank: int, rng: np.random.Generator
) -> Iterator[Factored]:
    """Start from the balanced spectral estimate. Both factors move from the old pair."""
    start = spectral_start(Pipeline(), observations, rank, rng)
    if start.rank < rank:
        raise Breakdown(f"the start found only {start.rank} of {rank} directions")
    left, right = start.u * np.sqrt(start.s), start.v * np.sqrt(start.s)
    sigma_1, scale = float(start.s[0]), norm(observations.values)
    step, mask = STEP / observations.rate, observations.mask
    for index in itertools.count():
        residual = mask.evaluate(left, right)
        np.subtract(observations.values, residual, out=residual)
        yield Factored(index, left, right, norm(residual) / scale)
        z = mask.matrix(residual)
        left, right = (
            left + step * scaling(z @ right, right, sigma_1),
            right + step * scaling(z.T @ left, left, sigma_1),
        )


BASELINES: dict[str, Baseline] = {"fgd": fgd, "scaled-gd": scaled_gd}
