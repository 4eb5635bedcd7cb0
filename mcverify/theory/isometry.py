"""The spectrum of a sampling operator on a tangent space, without forming the operator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcverify.solver import Array, LowRank, Observations, Pipeline, Tangent
from mcverify.solver.lanczos import eigenpairs


@dataclass(frozen=True)
class Extremes:
    """The least and greatest eigenvalue of `P_T R P_T - P_T`, and their offsets (see `balls`).

    Zero is always counted among the eigenvalues, as it is on the normal space.
    """

    low: float
    high: float
    low_offset: Array
    high_offset: Array

    @property
    def deviation(self) -> float:
        """The operator norm."""
        return max(-self.low, self.high)


def solver_extremes(
    solver: Pipeline,
    point: LowRank,
    observations: Observations,
    rng: np.random.Generator,
    tolerance: float = 1e-2,
) -> Extremes:
    """For `R = P_Omega / p`, as the solver applies it."""
    sampled = solver.normal_operator(observations)

    def apply(stacked: Array) -> Array:
        vector = _tangent(point, stacked)
        image = sampled(vector).coordinates / observations.rate - vector.coordinates
        return _stacked(Tangent(point, image))

    return _extremes(apply, point, rng, tolerance)


def weighted_extremes(
    point: LowRank, weights: Array, rng: np.random.Generator, tolerance: float = 1e-2
) -> Extremes:
    """For the R that multiplies entrywise by dense `weights`.

    The weights may be single precision, which is what lets n = 10,000 run.
    """
    u, v = point.u, point.v

    def mixed(matrix: Array, first: Array, second: Array) -> Array:
        """For each row i, the r x r matrix `sum_j matrix[i, j] first[j] second[j]^T`."""
        outer = (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
        return (matrix @ outer.astype(matrix.dtype)).reshape(len(matrix), point.rank, point.rank)

    row_grams, col_grams = mixed(weights, v, v), mixed(weights.T, u, u)

    def apply(stacked: Array) -> Array:
        vector = _tangent(point, stacked)
        a, c = u @ vector.m + vector.b, vector.c
        zv = np.einsum("ik,ikl->il", a, row_grams) + np.einsum(
            "ik,ikl->il", u, mixed(weights, c, v)
        )
        ztu = np.einsum("jk,jkl->jl", c, col_grams)
        ztu += np.einsum("jk,jkl->jl", v, mixed(weights.T, a, u))
        return np.vstack([zv - a, ztu - v @ (v.T @ ztu) - c])

    return _extremes(apply, point, rng, tolerance)


def _extremes(
    apply: Callable[[Array], Array], point: LowRank, rng: np.random.Generator, tolerance: float
) -> Extremes:
    """Lanczos iteration. An eigenvalue's error is about the square of the residual `tolerance`."""
    shape = sum(point.shape), point.rank
    start = rng.standard_normal(shape)
    if not apply(start).any():
        return Extremes(0.0, 0.0, start, start)
    values, vectors = eigenpairs(apply, start, 2, "BE", tolerance)
    low, high = (vectors[:, index].reshape(shape) for index in np.argsort(values))
    return Extremes(min(float(values.min()), 0.0), max(float(values.max()), 0.0), low, high)


def _tangent(point: LowRank, stacked: Array) -> Tangent:
    """The tangent matrix `A V^T + U C^T`, with C made orthogonal to V, from [A; C]."""
    a, c = stacked[: len(point.u)], stacked[len(point.u) :]
    m = point.u.T @ a
    return Tangent.of(point, m, a - point.u @ m, c - point.v @ (point.v.T @ c))


def _stacked(vector: Tangent) -> Array:
    return np.vstack([vector.point.u @ vector.m + vector.b, vector.c])
