"""The least-squares systems of all rows at once: each row's own r x r normal equations."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mcverify.solver.arrays import Array, Indices
from mcverify.solver.mask import Mask
from mcverify.solver.steps import Accuracy, solve_positive
from mcverify.solver.work import tally

RowSolver = Callable[[Array], Array]

# The inverses are stored if they have this many entries, or this many for each observation.
_STORED = 2**24
_STORED_PER_OBSERVATION = 8
# Entries eliminated at once; they fit a second-level cache.
_BATCH = 2**17
# Above this rank LAPACK, one block at a time, beats elimination across the blocks.
_ACROSS = 24
# Relative to a block's trace. It keeps a row that does not determine its factor solvable.
_FLOOR = 1e-14
_UNSTORED_CG = Accuracy(1e-4, 100)


def row_solver(mask: Mask, frame: Array, ridge: Array, *, transposed: bool = False) -> RowSolver:
    """The map that solves `(F_i^T F_i + diag(ridge)) x_i = b_i` for each row i of the mask.

    F_i holds the rows of the orthonormal `frame` that row i observes. With `transposed` the
    same is done for the columns.
    """
    count, rank = mask.shape[transposed], frame.shape[1]
    if count * rank**2 > max(_STORED, _STORED_PER_OBSERVATION * len(mask)):
        return _iterative_solver(mask, frame, ridge, transposed)
    first, second, packed_at = _triangle(rank)
    pattern = mask.indicator.T if transposed else mask.indicator
    packed = pattern @ (frame.take(first, axis=1) * frame.take(second, axis=1))
    diagonal = packed_at.diagonal()
    packed[:, diagonal] += ridge + _FLOOR * packed[:, diagonal].sum(axis=1, keepdims=True)
    inverses = np.empty((count, rank, rank))
    step = max(1, _BATCH // rank**2)
    for top in range(0, count, step):
        inverses[top : top + step] = _inverted(packed[top : top + step], packed_at)
    tally(2 * count * rank**3)

    def solve(right_sides: Array) -> Array:
        tally(2 * inverses.size)
        solutions: Array = (inverses @ right_sides[:, :, None])[:, :, 0]
        return solutions

    return solve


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


def _iterative_solver(mask: Mask, frame: Array, ridge: Array, transposed: bool) -> RowSolver:
    pattern = mask.indicator.T if transposed else mask.indicator
    diagonal = pattern @ frame**2 + ridge

    def apply(factor: Array) -> Array:
        if transposed:
            return mask.matrix(mask.evaluate(frame, factor)).T @ frame + factor * ridge
        return mask.matrix(mask.evaluate(factor, frame)) @ frame + factor * ridge

    return lambda right_sides: solve_positive(
        apply, right_sides, _UNSTORED_CG, lambda residual: residual / diagonal
    )
