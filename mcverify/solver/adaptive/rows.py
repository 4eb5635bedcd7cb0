"""The least-squares systems of all rows at once: each row's own r x r normal equations."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.mask import Mask
from mcverify.solver.steps import Accuracy, solve_positive
from mcverify.solver.work import tally

# The inverses are stored if they have this many entries, or this many for each observation.
_STORED = 2**24
_STORED_PER_OBSERVATION = 8
# Entries eliminated at once; they fit a second-level cache.
_BATCH = 2**17
# Above this rank LAPACK, one block at a time, beats elimination across the blocks.
_ACROSS = 24
# Relative to a block's trace. It keeps a row that does not determine its factor solvable.
_FLOOR = 1e-14
_IMPLICIT_CG = Accuracy(1e-4, 100)


class RowSystems(Protocol):
    """The matrices `F_i^T F_i + diag(ridge)`, each acting on its own row of an argument.

    F_i holds the rows of an orthonormal frame that row i of the mask observes.
    """

    def apply(self, factor: Array, /) -> Array: ...

    def solve(self, right_sides: Array, /) -> Array: ...


def row_systems(mask: Mask, frame: Array, ridge: Array, *, transposed: bool = False) -> RowSystems:
    """The systems of the mask's rows, or of its columns if `transposed`."""
    entries = mask.shape[transposed] * frame.shape[1] ** 2
    fits = entries <= max(_STORED, _STORED_PER_OBSERVATION * len(mask))
    return (_Stored if fits else _Implicit)(mask, frame, ridge, transposed)


def row_solver(
    mask: Mask, frame: Array, ridge: Array, *, transposed: bool = False
) -> Callable[[Array], Array]:
    """The inverse of these systems, as a preconditioner."""
    return row_systems(mask, frame, ridge, transposed=transposed).solve


class _Stored:
    def __init__(self, mask: Mask, frame: Array, ridge: Array, transposed: bool) -> None:
        count, rank = mask.shape[transposed], frame.shape[1]
        first, second, packed_at = _triangle(rank)
        pattern = mask.indicator.T if transposed else mask.indicator
        packed = pattern @ (frame.take(first, axis=1) * frame.take(second, axis=1))
        diagonal = packed_at.diagonal()
        packed[:, diagonal] += ridge + _FLOOR * packed[:, diagonal].sum(axis=1, keepdims=True)
        self._packed, self._packed_at = packed, packed_at
        self._inverses = np.empty((count, rank, rank))
        step = max(1, _BATCH // rank**2)
        for top in range(0, count, step):
            self._inverses[top : top + step] = _inverted(packed[top : top + step], packed_at)
        tally(2 * count * rank**3)

    @cached_property
    def _matrices(self) -> Array:
        return self._packed.take(self._packed_at, axis=1)

    def apply(self, factor: Array) -> Array:
        return _each(self._matrices, factor)

    def solve(self, right_sides: Array) -> Array:
        return _each(self._inverses, right_sides)


class _Implicit:
    """For a rank so high that the matrices would dwarf the data. It solves by CG."""

    def __init__(self, mask: Mask, frame: Array, ridge: Array, transposed: bool) -> None:
        self._mask, self._frame, self._ridge, self._transposed = mask, frame, ridge, transposed
        self._diagonal = (mask.indicator.T if transposed else mask.indicator) @ frame**2 + ridge

    def apply(self, factor: Array) -> Array:
        frame, transposed = self._frame, self._transposed
        left, right = (frame, factor) if transposed else (factor, frame)
        image = self._mask.sampled_product(left, right, frame, transposed=transposed)
        return image + factor * self._ridge

    def solve(self, right_sides: Array) -> Array:
        return solve_positive(self.apply, right_sides, _IMPLICIT_CG, lambda x: x / self._diagonal)


def _each(matrices: Array, vectors: Array) -> Array:
    tally(2 * matrices.size)
    products: Array = (matrices @ np.ascontiguousarray(vectors)[:, :, None])[:, :, 0]
    return products


@lru_cache(maxsize=16)
def _triangle(rank: int) -> tuple[Indices, Indices, Indices]:
    """The pairs i <= j, and for every pair its place among them."""
    first, second = np.triu_indices(rank)
    packed_at = np.empty((rank, rank), dtype=np.intp)
    packed_at[first, second] = packed_at[second, first] = np.arange(len(first))
    return first, second, packed_at


def _inverted(packed: Array, packed_at: Indices) -> Array:
    """The inverses of positive definite blocks, which need no pivoting."""
    if len(packed_at) > _ACROSS:
        return np.linalg.inv(packed[:, packed_at])
    blocks = np.ascontiguousarray(packed.T)[packed_at]
    for k in range(len(blocks)):
        pivot, column = 1 / blocks[k, k], blocks[:, k].copy()
        row = blocks[k] * pivot
        blocks -= column[:, None] * row
        blocks[k], blocks[:, k] = row, -pivot * column
        blocks[k, k] = pivot
    return blocks.transpose(2, 0, 1)
