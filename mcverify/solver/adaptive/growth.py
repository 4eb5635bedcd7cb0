"""New directions for a fit, from those that stand out of its residual."""

import math

import numpy as np

from mcverify.solver.arrays import Array, norm, small_svd, thin_qr, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask

# A direction stands out at this multiple of the largest singular value of pure noise.
_EDGE = 1.4
# Weaker directions than this share of the strongest wait, even on a full mask.
_SHARE = 0.05
_POWER_STEPS = 8
_SPARE_COLUMNS = 2
_WIDTH = 16


def widen(
    mask: Mask, point: LowRank, residual: Array, rank: int, rng: np.random.Generator
) -> LowRank:
    """`point` with at least one more direction, and at most `rank` in all."""
    rows, cols = mask.shape
    # Unscaled, a few heavy rows or columns would pass for directions.
    row_scale = _line_scale(np.bincount(mask.rows, residual**2, rows))
    col_scale = _line_scale(np.bincount(mask.cols, residual**2, cols))
    levelled = residual / row_scale.repeat(mask.row_counts)
    levelled /= col_scale.take(mask.cols)
    matrix = mask.matrix(levelled)

    most = min(rank - point.rank, max(_WIDTH, point.rank))
    basis = rng.standard_normal((cols, min(most + _SPARE_COLUMNS, cols)))
    for _ in range(_POWER_STEPS):
        basis = thin_qr(matrix.T @ (matrix @ basis))[0]
    u, s, v = small_svd(matrix @ basis)

    noise_edge = norm(levelled) * (rows**-0.5 + cols**-0.5) * math.sqrt(1 - mask.density)
    standing_out = int(np.sum(s > max(_EDGE * noise_edge, _SHARE * s[0])))
    count = min(most, max(standing_out, 1 + point.rank // 8))
    left = row_scale[:, None] * u[:, :count] * s[:count]
    right = col_scale[:, None] * times(basis, v[:, :count])
    added = mask.evaluate(left, right)
    left *= (added @ residual) / (added @ added)
    return LowRank.from_factors(np.hstack([point.u * point.s, left]), np.hstack([point.v, right]))


def _line_scale(energies: Array) -> Array:
    scale: Array = np.sqrt(energies / energies.mean() + 1)
    return scale
