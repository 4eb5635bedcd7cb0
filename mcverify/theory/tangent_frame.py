"""Orthonormal coordinates on a tangent space, in which sampled operators are dense matrices."""

import numpy as np
from scipy.linalg.lapack import dpocon, dposv

from mcverify.solver import Array, LowRank
from mcverify.theory import norms


class TangentFrame:
    """The coordinates of `A V^T + U (W C)^T` are the entries of A and C, where W completes V.

    Matrices, weights and coordinates may be stacked along leading axes.
    """

    def __init__(self, point: LowRank) -> None:
        self.u, self.v = point.u, point.v
        self.n, self.rank = point.u.shape
        self.w = np.linalg.qr(point.v, mode="complete")[0][:, self.rank :]
        self.dimension = self.rank * (2 * self.n - self.rank)
        self._singular = norms.rounding(self.dimension, 1.0)

    def coordinates(self, matrix: Array) -> Array:
        """Those of the tangent part of `matrix`."""
        return self._joined(matrix @ self.v, np.swapaxes(matrix, -1, -2) @ self.u)

    def matrix(self, coordinates: Array) -> Array:
        a, c = self._factors(coordinates)
        return a @ self.v.T + self.u @ np.swapaxes(c, -1, -2)

    def gram(self, weights: Array) -> Array:
        """`P_T R P_T`, for the R that multiplies entrywise by `weights`."""
        u, v, w, n, r = self.u, self.v, self.w, self.n, self.rank
        stack, cut = weights.shape[:-2], n * r
        gram = np.zeros((*stack, self.dimension, self.dimension))
        rows = weights @ (v[:, :, None] * v[:, None, :]).reshape(n, -1)
        columns = np.swapaxes(weights, -1, -2) @ (u[:, :, None] * u[:, None, :]).reshape(n, -1)
        for k in range(r):
            mixed = (weights * v[:, k]) @ w
            for m in range(r):
                a_k, c_k, c_m = slice(k, cut, r), slice(cut + k, None, r), slice(cut + m, None, r)
                gram[..., np.arange(k, cut, r), np.arange(m, cut, r)] = rows[..., k * r + m]
                gram[..., a_k, c_m] = u[:, m, None] * mixed
                gram[..., c_k, c_m] = (w.T * columns[..., None, :, k * r + m]) @ w
        gram[..., cut:, :cut] = np.swapaxes(gram[..., :cut, cut:], -1, -2)
        return gram

    def least_squares(self, weights: Array, matrix: Array) -> Array | None:
        """The tangent matrix nearest to `matrix` in the weighted norm; None if it is not unique."""
        gram = self.gram(weights)
        factor, solution, failed = dposv(gram, self.coordinates(weights * matrix))
        if failed or dpocon(factor, float(np.linalg.norm(gram, 1)))[0] <= self._singular:
            return None
        return self.matrix(solution)

    def through_rows(self, vectors: Array, weights: Array) -> Array:
        """For each i, `P_T R P_T` of `vectors[i]`, where R keeps only row i of `weights`."""
        a, c = self._factors(vectors)
        each = np.arange(self.n)
        lines = weights * (a[each, each] @ self.v.T + np.einsum("ik,ijk->ij", self.u, c))
        a = np.zeros_like(a)
        a[each, each] = lines @ self.v
        return self._joined(a, lines[:, :, None] * self.u[:, None, :])

    def through_columns(self, vectors: Array, weights: Array) -> Array:
        """The same for column j of `weights` and `vectors[j]`."""
        a, c = self._factors(vectors)
        each = np.arange(self.n)
        lines = weights.T * (np.einsum("jik,jk->ji", a, self.v) + c[each, each] @ self.u.T)
        c = np.zeros_like(c)
        c[each, each] = lines @ self.u
        return self._joined(lines[:, :, None] * self.v[:, None, :], c)

    def _factors(self, coordinates: Array) -> tuple[Array, Array]:
        """A and W C."""
        stacked = coordinates.reshape(*coordinates.shape[:-1], -1, self.rank)
        return stacked[..., : self.n, :], _times(self.w, stacked[..., self.n :, :])

    def _joined(self, a: Array, c: Array) -> Array:
        """The coordinates of A and W^T C."""
        return np.concatenate([a, _times(self.w.T, c)], axis=-2).reshape(*a.shape[:-2], -1)


def entry_leverage(point: LowRank) -> Array:
    """The squared norm of the tangent part of each entry."""
    rows, columns = (np.sum(frame**2, axis=1) for frame in (point.u, point.v))
    leverage: Array = np.add.outer(rows, columns) - np.outer(rows, columns)
    return leverage


def _times(matrix: Array, stack: Array) -> Array:
    """`matrix @ stack` as one product, which is several times faster than one for each."""
    if stack.ndim == 2:
        return matrix @ stack
    return np.swapaxes(np.tensordot(stack, matrix, axes=(-2, 1)), -1, -2)
