"""What `complete` returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.iteration import Stop
from mcverify.solver.mask import entries


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion:
    """The estimate `u diag(s) v^T`, and how it came about.

    `u` (n1 x r) and `v` (n2 x r) are orthonormal and `s` descends, where r is the rank asked
    for; directions that were not found have `s = 0`. Without convergence the estimate is the
    iterate with the least residual.
    """

    u: Array = field(repr=False)
    s: Array
    v: Array = field(repr=False)
    stop: Stop
    status: str  # a sentence with the cause and the remedy
    method: str
    residual: float  # on the observed entries, relative to their norm
    iterations: int  # after the start
    cg_iterations: int
    operations: int  # of the start and the iterations

    @property
    def converged(self) -> bool:
        """Whether the residual met the tolerance and the observations determine the fit."""
        return self.stop is Stop.CONVERGED

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.u), len(self.v)

    def to_dense(self) -> Array:
        return (self.u * self.s) @ self.v.T

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The entries `to_dense()[rows, cols]`, without forming the matrix."""
        i, j = _indices(rows, self.shape[0], "row"), _indices(cols, self.shape[1], "column")
        try:
            i, j = np.broadcast_arrays(i, j)
        except ValueError as error:
            raise ValueError(
                f"rows has shape {i.shape} and cols {j.shape}: give one column for each row"
            ) from error
        return entries(self.u * self.s, self.v, i.ravel(), j.ravel()).reshape(i.shape)


def _indices(given: ArrayLike, size: int, name: str) -> Indices:
    indices = np.asarray(given)
    if indices.size and indices.dtype.kind not in "iu":
        raise ValueError(f"the {name} indices have type {indices.dtype}: give integers")
    outside = indices[(indices < -size) | (indices >= size)]
    if outside.size:
        raise ValueError(f"{name} {outside[0]} is outside the matrix: give 0 to {size - 1}")
    return indices.astype(np.intp)
