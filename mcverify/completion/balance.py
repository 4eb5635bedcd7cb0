"""Rows and columns of very different sizes, where a small residual says nothing of the least."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.linalg.lapack import dgejsv

from mcverify.completion.blocks import Block
from mcverify.solver import LowRank, Observations
from mcverify.solver.adaptive.scales import Scales, line_sums

# Only a line with entries below this share of the mean can hide in the residual.
_FAINT = 1e-3
_SWEEPS = 20
# Binary exponents are kept within this, so that the scales and their products stay finite.
_LARGEST_EXPONENT = 450
# LAPACK's JOBA = 'F'. SciPy does not document its numbers for the letters, so a test pins this.
_GRADED_BOTH_WAYS = 2


def missed_lines(
    observations: Observations, blocks: list[Block], estimate: LowRank, tolerance: float
) -> Block:
    """The faint lines of these blocks that have under half of the digits asked for."""
    rows, cols = (np.zeros(size, bool) for size in observations.shape)
    for block in blocks:
        part = LowRank(estimate.u[block.rows], estimate.s, estimate.v[block.cols])
        missed = _missed(block.restrict(observations), part, tolerance).within(block)
        rows[missed.rows] = cols[missed.cols] = True
    return Block(np.flatnonzero(rows), np.flatnonzero(cols))


def _missed(observations: Observations, fit: LowRank, tolerance: float) -> Block:
    mask, faint = observations.mask, _faint(observations)
    if any(side.any() for side in faint):
        excess = np.abs(observations.residual(fit))
        excess -= math.sqrt(tolerance) * np.abs(observations.values)
        for side, total in zip(faint, line_sums(mask, excess), strict=True):
            side &= total > 0
    return Block(*map(np.flatnonzero, faint))


def _faint(observations: Observations) -> list[NDArray[np.bool]]:
    mask, sizes = observations.mask, np.abs(observations.values)
    return [
        (total > 0) & (total < _FAINT * sizes.mean() * counts)
        for total, counts in zip(
            line_sums(mask, sizes), (mask.row_counts, mask.col_counts), strict=True
        )
    ]


def has_faint_lines(observations: Observations) -> bool:
    return any(side.any() for side in _faint(observations))


def balancing_scales(observations: Observations) -> Scales:
    """Powers of two that bring the geometric mean of every line's nonzero entries near 1."""
    nonzero = observations.subset(np.flatnonzero(observations.values), observations.rate)
    mask, logs = nonzero.mask, np.log2(np.abs(nonzero.values))
    rows, cols = (np.zeros(size) for size in mask.shape)
    for _ in range(_SWEEPS):
        rows = line_sums(mask, logs - cols[mask.cols])[0] / np.maximum(mask.row_counts, 1)
        cols = line_sums(mask, logs - rows[mask.rows])[1] / np.maximum(mask.col_counts, 1)
    limit = _LARGEST_EXPONENT
    return Scales(*(2.0 ** np.clip(side.round(), -limit, limit) for side in (rows, cols)))


def unbalanced(point: LowRank, scales: Scales) -> LowRank:
    """`point` times the scales, with small lines as accurate as large ones.

    That takes a QR with sorted rows and pivoting, and Jacobi's SVD.
    """
    if point.rank == 0:
        return point
    order = np.argsort(-scales.rows, kind="stable")
    left, right = scales.rows[:, None] * point.u * point.s, scales.cols[:, None] * point.v
    basis, triangle, pivots = qr(left[order], mode="economic", pivoting=True)
    s, v, turn, work, *_ = dgejsv(right[:, pivots] @ triangle.T, joba=_GRADED_BOTH_WAYS, jobr=0)
    return LowRank((basis @ turn)[np.argsort(order)], s * (work[0] / work[1]), v)
