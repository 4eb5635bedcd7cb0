"""A set of observed positions, and the kernels that touch it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mcverify.solver.arrays import Array, Indices, norm
from mcverify.solver.gathering import Pieces, joined, pieces_at, pieces_by_row
from mcverify.solver.panels import Panels, panels_pay
from mcverify.solver.pattern import Filled, Pattern
from mcverify.solver.work import tally

# The entries of a work buffer, which fits a second-level cache.
_BLOCK = 2**16
# Above this density, multiplying out a block of rows beats gathering rows of the factors.
_BLOCK_DENSITY = 0.03
# A matrix is multiplied fastest in a dense buffer if it is within one of these (size, density).
_DENSE = ((2**15, 0.04), (2**20, 0.15), (2**21, 0.25))
# BLAS multiplies thin matrices without first repacking them up to this many multiplications.
_UNPACKED = 10**6


class Mask:
    """Distinct positions in a matrix, given as ascending row-major offsets."""

    def __init__(self, shape: tuple[int, int], offsets: Indices) -> None:
        self.shape = shape
        self._offsets = offsets  # as narrow as given: a random sample takes 32 bits where it can

    def __len__(self) -> int:
        return len(self._offsets)

    @cached_property
    def offsets(self) -> Indices:
        return self._offsets.astype(np.int64, copy=False)

    def subset(self, chosen: Indices) -> "Mask":
        """The positions with these ascending indices."""
        return Mask(self.shape, self._offsets[chosen])

    @property
    def density(self) -> float:
        return len(self) / (self.shape[0] * self.shape[1])

    @cached_property
    def row_starts(self) -> Indices:
        firsts = np.arange(self.shape[0] + 1) * self.shape[1]
        if firsts[-1] <= np.iinfo(self._offsets.dtype).max:
            firsts = firsts.astype(self._offsets.dtype)  # or the search would widen every offset
        return np.searchsorted(self._offsets, firsts)

    @cached_property
    def row_counts(self) -> Indices:
        return np.diff(self.row_starts)

    @cached_property
    def rows(self) -> Indices:
        return np.repeat(np.arange(self.shape[0]), self.row_counts)

    @cached_property
    def cols(self) -> Indices:
        return self._offsets - (np.arange(self.shape[0]) * self.shape[1]).repeat(self.row_counts)

    @cached_property
    def col_counts(self) -> Indices:
        return np.bincount(self.cols, minlength=self.shape[1])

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
        if left.shape[1] == 0:
            return np.zeros(len(self))
        if left.shape[1] == 1:
            return left[:, 0].repeat(self.row_counts) * right[:, 0].take(self.cols)
        if self._in_blocks:
            return self._evaluate_blocks(left, right)
        if self._panels is not None:
            return self._panels.to_mask_order(self._gathered(left, right))
        return joined(self._gathered(left, right), len(self))

    def evaluate_once(self, left: Array, right: Array) -> Array:
        """The same by bands of rows, so that a large mask builds and keeps no index."""
        if len(self) <= 4 * _BLOCK:
            return self.evaluate(left, right)
        rows, cols = self.shape
        values, height = np.empty(len(self)), math.ceil(rows * _BLOCK / len(self))
        for top in range(0, rows, height):
            band = left[top : top + height]
            span = slice(self.row_starts[top], self.row_starts[top + len(band)])
            within = self._offsets[span] - top * cols
            values[span] = Mask((len(band), cols), within).evaluate(band, right)
        return values

    def sampled_norm(self, left: Array, right: Array) -> float:
        """The norm of `evaluate(left, right)`. A sparse mask never holds all those entries."""
        if self._in_blocks:
            return norm(self.evaluate(left, right))
        tally(2 * len(self) * (left.shape[1] + 1))
        return math.sqrt(sum(piece @ piece for _, piece in self._gathered(left, right)))

    def matrix(self, values: Array) -> "MaskedMatrix":
        """The matrix with `values` on the mask and zero elsewhere."""
        if self._is_dense:
            dense = self.scatter(values)
            return MaskedMatrix(dense, dense.T, len(self))
        return self._sparse(self._panels.from_mask_order(values) if self._panels else values)

    def product(self, values: Array, block: Array, *, transposed: bool = False) -> Array:
        """`Z @ block` or `Z.T @ block` for `Z = matrix(values)`, faster if Z is used only once."""
        if not self._in_strips:
            matrix = self.matrix(values)
            return (matrix.T if transposed else matrix) @ block

        def strip(rows: slice, span: slice, within: Indices) -> Array:
            dense = np.zeros((rows.stop - rows.start) * self.shape[1])
            dense[within] = values[span]
            return dense.reshape(-1, self.shape[1])

        return self._product_by_strips(strip, block, transposed)

    def sampled_product(
        self, left: Array, right: Array, block: Array, *, transposed: bool = False
    ) -> Array:
        """`Z @ block` or `Z.T @ block`, where Z is `left @ right.T` on the mask and zero off it."""
        if self._in_strips:
            tally(2 * len(self) * left.shape[1])
            right_t = np.ascontiguousarray(right.T)

            def strip(rows: slice, span: slice, within: Indices) -> Array:
                dense = _thin_product(left[rows], right_t)
                dense *= self._ones[rows]
                return dense

            return self._product_by_strips(strip, block, transposed)
        if self._panels is not None:
            tally(2 * len(self) * left.shape[1])
            matrix = self._sparse(joined(self._gathered(left, right), len(self)))
        else:
            matrix = self.matrix(self.evaluate(left, right))
        return (matrix.T if transposed else matrix) @ block

    def _gathered(self, left: Array, right: Array) -> Pieces:
        """The entries of `left @ right.T`, in the order of the sparse pattern."""
        if self._panels is not None:
            return pieces_at(left, right, self._panels.rows, self._panels.cols)
        return pieces_by_row(left, right, self.row_starts, self._narrow_cols)

    @property
    def _in_blocks(self) -> bool:
        return self.density >= _BLOCK_DENSITY and self.shape[1] <= _BLOCK

    @property
    def _in_strips(self) -> bool:
        return self._is_dense and self.shape[1] <= _BLOCK

    def _product_by_strips(
        self, make: Callable[[slice, slice, Indices], Array], block: Array, transposed: bool
    ) -> Array:
        """One pass: each strip of Z is made and used while it is in the cache."""
        tally(2 * len(self) * block.shape[1])
        block = np.ascontiguousarray(block)
        product = np.zeros((self.shape[transposed], block.shape[1]))
        for rows, span, within in self._blocks:
            strip = make(rows, span, within)
            if transposed:
                product += _thin_product(strip.T, block[rows])
            else:
                product[rows] = _thin_product(strip, block)
        return product

    @cached_property
    def indicator(self) -> "MaskedMatrix":
        """The matrix of ones on the mask."""
        if self._is_dense:
            return MaskedMatrix(self._ones, self._ones.T, len(self))
        return self._sparse(np.ones(len(self)))

    @cached_property
    def _ones(self) -> Array:
        return self.to_dense()

    @cached_property
    def _is_dense(self) -> bool:
        size = self.shape[0] * self.shape[1]
        return any(0 < size <= most and self.density >= least for most, least in _DENSE)

    @cached_property
    def _panels(self) -> Panels | None:
        if self._is_dense or not panels_pay(self.shape, len(self)):
            return None
        return Panels(self.shape, self.row_counts, self.cols)

    def _sparse(self, values: Array) -> "MaskedMatrix":
        """The sparse matrix of values that are in the order of its pattern."""
        pattern, transposed = self._patterns
        return MaskedMatrix(Filled(pattern, values), Filled(transposed, values), len(self))

    @cached_property
    def _patterns(self) -> tuple[Pattern, Pattern]:
        if self._panels is not None:
            sparse = self._panels.pattern
        else:
            cols = self._narrow_cols
            placeholder = np.broadcast_to(0.0, len(self))
            structure: Any = (placeholder, cols, self.row_starts.astype(cols.dtype))
            sparse = csr_array(structure, shape=self.shape)
        return Pattern(sparse), Pattern(sparse.T)

    @cached_property
    def _narrow_cols(self) -> Indices:
        return self.cols.astype(np.int32 if max(len(self), *self.shape) < 2**31 else np.int64)

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, Indices]]:
        """For each block of rows: the rows, their entries, and the offsets within the block."""
        height = _BLOCK // self.shape[1]
        blocks = []
        for top in range(0, self.shape[0], height):
            bottom = min(top + height, self.shape[0])
            span = slice(self.row_starts[top], self.row_starts[bottom])
            within = np.subtract(self._offsets[span], top * self.shape[1], dtype=np.int64)
            blocks.append((slice(top, bottom), span, within))
        return blocks

    def _evaluate_blocks(self, left: Array, right: Array) -> Array:
        right_t = np.ascontiguousarray(right.T)
        values = np.empty(len(self))
        for rows, span, within in self._blocks:
            _thin_product(left[rows], right_t).take(within, out=values[span], mode="clip")
        return values


class MaskedMatrix:
    """A matrix that vanishes off a mask. Like an array it has `shape`, `@` and `T`."""

    def __init__(self, storage: Array | Filled, transposed: Array | Filled, observed: int) -> None:
        self._storage, self._transposed = storage, transposed
        self._observed = observed
        self.shape = storage.shape[0], storage.shape[1]

    @property
    def T(self) -> "MaskedMatrix":
        return MaskedMatrix(self._transposed, self._storage, self._observed)

    def __matmul__(self, block: Array) -> Array:
        tally(2 * self._observed * block.shape[1])
        if isinstance(self._storage, np.ndarray):
            return _thin_product(self._storage, np.ascontiguousarray(block))
        return self._storage.pattern.product(self._storage.values, block)


def _thin_product(left: Array, right: Array) -> Array:
    """`left @ right`, in strips of rows small enough for BLAS's fast path."""
    height = _UNPACKED // max(1, right.size)
    if not 8 <= height < len(left):
        return left @ right
    product = np.empty((len(left), right.shape[1]))
    for top in range(0, len(left), height):
        np.matmul(left[top : top + height], right, out=product[top : top + height])
    return product
