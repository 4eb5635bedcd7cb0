"""Scales for rows and columns, so that a few heavy ones do not rule the search."""

from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import EPSILON, Array, Indices
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask
from mcverify.solver.observations import Observations
from mcverify.solver.work import tally

# A line is heavy if its mean square is this many times the median one.
_HEAVY = 10.0
_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class Scales:
    """Positive factors for the rows and the columns. They change no matrix's rank."""

    rows: Array
    cols: Array

    def divide(self, mask: Mask, values: Array) -> Array:
        scaled = values / self.rows.repeat(mask.row_counts)
        scaled /= self.cols.take(mask.cols)
        return scaled

    def multiply(self, point: LowRank) -> LowRank:
        left, right = self.rows[:, None] * point.u * point.s, self.cols[:, None] * point.v
        return LowRank.from_factors(left, right)


def residual_scales(mask: Mask, residual: Array) -> Scales:
    """Scales that about level the norms of the residual's rows and columns."""
    rows, cols = line_sums(mask, residual**2)
    return Scales(np.sqrt(rows / rows.mean() + 1), np.sqrt(cols / cols.mean() + 1))


def data_scales(observations: Observations) -> Scales | None:
    """Scales that level the typical entry of each row and column, or None if none is heavy."""
    mask, squares = observations.mask, observations.values**2
    rows, cols = line_sums(mask, squares)
    if max(_weights(rows, mask.row_counts).max(), _weights(cols, mask.col_counts).max()) < _HEAVY:
        return None
    row_squares, col_squares = np.ones(mask.shape[0]), np.ones(mask.shape[1])
    for _ in range(_SWEEPS):
        factors = _weights(line_sums(mask, squares)[0], mask.row_counts) + 1
        squares /= factors.repeat(mask.row_counts)
        row_squares *= factors
        factors = _weights(line_sums(mask, squares)[1], mask.col_counts) + 1
        squares /= factors.take(mask.cols)
        col_squares *= factors
    return Scales(np.sqrt(row_squares), np.sqrt(col_squares))


def line_sums(mask: Mask, values: Array) -> tuple[Array, Array]:
    tally(2 * len(mask))
    rows, used = np.zeros(mask.shape[0]), np.flatnonzero(mask.row_counts)
    rows[used] = np.add.reduceat(values, mask.row_starts[used])
    return rows, np.bincount(mask.cols, values, mask.shape[1]).astype(float, copy=False)


def _weights(sums: Array, counts: Indices) -> Array:
    """Each line's mean square over the median one. Lines of zeros do not count."""
    means = sums / np.maximum(counts, 1)
    weights: Array = means / np.median(means[means > EPSILON * means.max()])
    return weights
