"""What `complete` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcverify.completion.frames import to_frame
from mcverify.completion.labels import Labels
from mcverify.completion.limits import check_dense
from mcverify.completion.outcome import Validation
from mcverify.completion.slack import Slack, still_cells
from mcverify.completion.uniqueness import freedom
from mcverify.solver import LowRank
from mcverify.solver.arrays import Array, Indices
from mcverify.solver.gathering import entries
from mcverify.solver.iteration import Stop

_ROUNDING = 1e-14
_STRIP = 2**20  # cells judged at once


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion:
    """The estimate `u diag(s) v^T`, and how it came about.

    `u` (n1 x r) and `v` (n2 x r) are orthonormal and `s` descends, where r is the rank asked
    for; directions that were not found have `s = 0`. Without convergence the estimate is the
    iterate with the least residual.

    The data determines the cell (i, j) if `row_blocks[i] == column_blocks[j] >= 0`; block 0 is
    the largest. It may determine further cells, which `is_determined` tells. In the rest the
    estimate is one guess among many that fit as well.

    If no rank was given, `validation` holds the model chosen and its expected error. The factors
    then include offsets and any corrections, and every column with an entry counts as determined.
    """

    u: Array = field(repr=False)
    s: Array
    v: Array = field(repr=False)
    stop: Stop
    status: str  # a sentence with the cause and the remedy
    method: str
    residual: float  # on the observed entries of the blocks solved, relative to their norm
    iterations: int  # after the start
    cg_iterations: int
    operations: int  # of the start and the iterations
    row_blocks: Indices = field(repr=False)
    column_blocks: Indices = field(repr=False)
    labels: Labels = field(repr=False)
    _observed: tuple[Indices, Array] = field(repr=False)  # row-major offsets, and values
    _slacks: Sequence[Slack] = field(default=(), repr=False)
    _bounds: tuple[Array, Array] | None = field(default=None, repr=False)  # of each column
    validation: Validation | None = None

    @property
    def converged(self) -> bool:
        """Whether an exact fit determines every cell or, without a rank, a model was chosen."""
        return self.stop in (Stop.CONVERGED, Stop.VALIDATED)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.u), len(self.v)

    @property
    def rank(self) -> int:
        """The rank found, or that of the model chosen."""
        return self.validation.model.rank if self.validation else int(np.count_nonzero(self.s))

    @property
    def samples(self) -> int:
        return len(self._observed[0])

    @property
    def undetermined_rows(self) -> Indices:
        """The positions of the rows outside the largest determined block."""
        return np.flatnonzero(self.row_blocks != 0)

    @property
    def undetermined_columns(self) -> Indices:
        """The positions of the columns outside the largest determined block."""
        return np.flatnonzero(self.column_blocks != 0)

    @property
    def mu(self) -> float:
        """The coherence of the estimate on the largest determined block; NaN without one."""
        if (fit := self._main) is None:
            return np.nan
        return max(len(f) * float((f**2).sum(axis=1).max()) for f in (fit.u, fit.v)) / fit.rank

    @property
    def kappa(self) -> float:
        """The condition number of the estimate on that block; NaN without one."""
        return np.nan if (fit := self._main) is None else float(fit.s[0] / fit.s[-1])

    @property
    def rho(self) -> float:
        """Samples per free parameter, at the rank found if anything is determined."""
        rank = len(self.s) if self._main is None else self.rank
        return self.samples / freedom(self.shape, rank)

    def to_dense(self) -> Array:
        """The estimate in every cell, also where it is a guess."""
        check_dense(self.shape, "use predict, or the factors u, s and v")
        return self._bounded((self.u * self.s) @ self.v.T, slice(None))

    def filled(self) -> Array:
        """The data with its gaps filled: observed cells as given, and undetermined ones NaN."""
        dense = self.to_dense()
        height, width = self.shape
        for rows in np.array_split(np.arange(height), min(height, 1 + dense.size // _STRIP)):
            strip = dense[rows[0] : rows[-1] + 1]
            strip[~self.is_determined(rows[:, None], np.arange(width))] = np.nan
        dense.put(*self._observed)
        return dense

    def to_frame(self) -> Any:
        """`filled()` as a pandas DataFrame, with the labels of the data."""
        return to_frame(self.filled(), self.labels)

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The entries `to_dense()[rows, cols]`, without forming the matrix."""
        i, j = self._positions(rows, cols)
        values = entries(self.u * self.s, self.v, i.ravel(), j.ravel())
        return self._bounded(values, j.ravel()).reshape(i.shape)

    def is_determined(self, rows: ArrayLike, cols: ArrayLike) -> NDArray[np.bool]:
        """Whether the data determines `predict(rows, cols)`."""
        i, j = self._positions(rows, cols)
        of_rows = self.row_blocks[i]
        known = np.asarray((of_rows == self.column_blocks[j]) & (of_rows >= 0))
        if self._slacks:
            (height, width), rest = self.shape, ~known
            i, j = i[rest] % height, j[rest] % width
            known[rest] = still_cells(self._slacks, i, j, self._observed[0], width)
        return known[()]

    @cached_property
    def _main(self) -> LowRank | None:
        """The estimate on block 0, up to scale."""
        u, v = self.u[self.row_blocks == 0], self.v[self.column_blocks == 0]
        if not (self.rank and len(u)):
            return None
        fit = LowRank.from_factors(u * (self.s / self.s[0]), v).leading(self.rank)
        found = int(np.count_nonzero(fit.s > _ROUNDING * fit.s[0]))
        return fit.leading(found) if found else None

    def _bounded(self, values: Array, cols: Indices | slice) -> Array:
        if self._bounds is not None:
            np.clip(values, self._bounds[0][cols], self._bounds[1][cols], out=values)
        return values

    def _positions(self, rows: ArrayLike, cols: ArrayLike) -> tuple[Indices, Indices]:
        i, j = _indices(rows, self.shape[0], "row"), _indices(cols, self.shape[1], "column")
        try:
            i, j = np.broadcast_arrays(i, j)
        except ValueError as error:
            raise ValueError(
                f"rows has shape {i.shape} and cols {j.shape}: give one column for each row"
            ) from error
        return i, j


def _indices(given: ArrayLike, size: int, name: str) -> Indices:
    indices = np.asarray(given)
    if indices.size and indices.dtype.kind not in "iu":
        raise ValueError(f"the {name} indices have type {indices.dtype}: give integers")
    outside = indices[(indices < -size) | (indices >= size)]
    if outside.size:
        raise ValueError(f"{name} {outside[0]} is outside the matrix: give 0 to {size - 1}")
    return indices.astype(np.intp)
