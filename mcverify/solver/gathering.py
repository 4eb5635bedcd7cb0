"""Scattered entries of `left @ right.T`, a piece at a time, from gathered rows of the factors."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcverify.solver.arrays import Array, Indices

# The entries of a work buffer, which fits a second-level cache.
_BUFFER = 2**15
# Up to this width, summing products with BLAS beats `einsum`.
_NARROW = 32

# Which entries, and their values.
Pieces = Iterator[tuple[slice, Array]]


def entries(left: Array, right: Array, rows: Indices, cols: Indices) -> Array:
    """The entries of `left @ right.T` at the given positions, in bounded memory."""
    return joined(pieces_at(left, right, rows, cols), len(rows))


def joined(pieces: Pieces, count: int) -> Array:
    values = np.empty(count)
    for span, piece in pieces:
        values[span] = piece
    return values


def pieces_at(left: Array, right: Array, rows: Indices, cols: Indices) -> Pieces:
    """For positions in any order."""
    left, right, step = _prepared(left, right)
    for start in range(0, len(rows), step):
        span = slice(start, start + step)
        yield span, _row_dots(left.take(rows[span], axis=0), right.take(cols[span], axis=0))


def pieces_by_row(left: Array, right: Array, row_starts: Indices, cols: Indices) -> Pieces:
    """For positions in compressed rows, which leave the cache less to hold."""
    left, right, step = _prepared(left, right)
    counts = np.diff(row_starts)
    tops = np.searchsorted(row_starts, np.arange(0, len(cols), step)).tolist()
    for top, bottom in pairwise([*tops, len(left)]):
        span = slice(row_starts[top], row_starts[bottom])
        repeated = left[top:bottom].repeat(counts[top:bottom], axis=0)
        yield span, _row_dots(repeated, right.take(cols[span], axis=0))


def _prepared(left: Array, right: Array) -> tuple[Array, Array, int]:
    """The factors with each row in one place, and the rows that fill a buffer."""
    step = max(1, _BUFFER // max(1, left.shape[1]))
    return np.ascontiguousarray(left, float), np.ascontiguousarray(right, float), step


def _row_dots(scratch: Array, other: Array) -> Array:
    """The inner product of each pair of rows. The first argument is overwritten."""
    if scratch.shape[1] > _NARROW:
        dots: Array = np.einsum("ij,ij->i", scratch, other)
        return dots
    scratch *= other
    return scratch @ np.ones(scratch.shape[1])
