"""A set of observed positions, and the two kernels that touch it."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.work import tally

# Work buffers, in entries. Both fit a second-level cache.
_BLOCK = 2**16
_GATHER = 2**15
# Above this density, multiplying out a block of rows beats gathering rows of the factors.
_BLOCK_DENSITY = 0.03
# A matrix this small and this full is multiplied fastest in a dense buffer.
_DENSE_SIZE = 2**18
_DENSE_DENSITY = 0.15


class Mask:
    """Distinct positions in a matrix, given as ascending row-major offsets."""

    def __init__(self, shape: tuple[int, int], offsets: Indices) -> None:
        self.shape = shape
        self.offsets = offsets

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def density(self) -> float:
        return len(self) / (self.shape[0] * self.shape[1])

    @cached_property
    def row_starts(self) -> Indices:
        return np.searchsorted(self.offsets, np.arange(self.shape[0] + 1) * self.shape[1])

    @cached_property
    def rows(self) -> Indices:
        return np.repeat(np.arange(self.shape[0]), np.diff(self.row_starts))

    @cached_property
    def cols(self) -> Indices:
        return self.offsets - self.rows * self.shape[1]

    def to_dense(self) -> Array:
        """One on the mask, zero elsewhere."""
        return self.scatter(np.ones(len(self)))

    def scatter(self, values: Array) -> Array:
        """The dense matrix with `values` on the mask."""
        dense = np.zeros(self.shape[0] * self.shape[1])
        dense[self.offsets] = values
        return dense.reshape(self.shape)

    def evaluate(self, left: Array, right: Array) -> Array:
        """The entries of `left @ right.T` on the mask."""
        tally(2 * len(self) * left.shape[1])
        if left.shape[1] == 1:
            return np.repeat(left[:, 0], np.diff(self.row_starts)) * right[:, 0].take(self.cols)
        if self.density >= _BLOCK_DENSITY and self.shape[1] <= _BLOCK:
            return self._evaluate_blocks(left, right)
        return entries(left, right, self.rows, self.cols)

    def matrix(self, values: Array) -> "MaskedMatrix":
        """The matrix with `values` on the mask and zero elsewhere."""
        if self.shape[0] * self.shape[1] <= _DENSE_SIZE and self.density >= _DENSE_DENSITY:
            return MaskedMatrix(self.scatter(values), len(self))
        # A shallow copy shares the index arrays and skips SciPy's checks of them.
        sparse = copy.copy(self._pattern)
        sparse.data = values
        return MaskedMatrix(sparse, len(self))

    @cached_property
    def _pattern(self) -> Any:
        index = np.int32 if max(len(self), *self.shape) < 2**31 else np.int64
        placeholder = np.broadcast_to(0.0, len(self))
        structure = (placeholder, self.cols.astype(index), self.row_starts.astype(index))
        return csr_array(structure, shape=self.shape)

    @cached_property
    def _blocks(self) -> tuple[int, Indices]:
        height = _BLOCK // self.shape[1]
        return height, self.offsets % (height * self.shape[1])

    def _evaluate_blocks(self, left: Array, right: Array) -> Array:
        height, within_block = self._blocks
        right_t = np.ascontiguousarray(right.T)
        values = np.empty(len(self))
        for top in range(0, self.shape[0], height):
            bottom = min(top + height, self.shape[0])
            span = slice(self.row_starts[top], self.row_starts[bottom])
            (left[top:bottom] @ right_t).take(within_block[span], out=values[span], mode="clip")
        return values


class MaskedMatrix:
    """A matrix that vanishes off a mask. Like an array it has `shape`, `@` and `T`."""

    def __init__(self, storage: Any, observed: int) -> None:
        self._storage = storage
        self._observed = observed
        self.shape: tuple[int, int] = storage.shape

    @cached_property
    def T(self) -> "MaskedMatrix":
        return MaskedMatrix(self._storage.T, self._observed)

    def __matmul__(self, block: Array) -> Array:
        tally(2 * self._observed * block.shape[1])
        product: Array = self._storage @ block
        return product


def entries(left: Array, right: Array, rows: Indices, cols: Indices) -> Array:
    """The entries of `left @ right.T` at the given positions, in bounded memory."""
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    values = np.empty(len(rows))
    step = max(1, _GATHER // max(1, left.shape[1]))
    for start in range(0, len(rows), step):
        span = slice(start, start + step)
        gathered = left.take(rows[span], axis=0), right.take(cols[span], axis=0)
        np.einsum("ij,ij->i", *gathered, out=values[span])
    return values
