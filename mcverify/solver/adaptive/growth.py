"""New directions for a fit, from those that stand out of its residual."""

import math

import numpy as np

from mcverify.solver.adaptive.scales import residual_scales
from mcverify.solver.adaptive.single import Products
from mcverify.solver.arrays import Array, norm, small_svd, thin_qr, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask

# A direction stands out at this multiple of the largest singular value of pure noise.
_EDGE = 1.4
# Weaker directions than this share of the strongest wait, even on a full mask.
_SHARE = 0.05
_POWER_STEPS = 9
# The search ends early once directions stand out and had this share of their size a step ago.
_STEADY = 0.9
_SPARE_COLUMNS = 2
_WIDTH = 16


def widen(
    mask: Mask,
    products: Products,
    point: LowRank,
    residual: Array,
    rank: int,
    rng: np.random.Generator,
) -> LowRank:
    """`point` with at least one more direction, and at most `rank` in all."""
    rows, cols = mask.shape
    # Unscaled, a few heavy rows or columns would pass for directions.
    scales = residual_scales(mask, residual)
    levelled = scales.divide(mask, residual)
    matrix = products.matrix(levelled)

    most = min(rank - point.rank, max(_WIDTH, point.rank))
    least = min(most, 1 + point.rank // 8)
    noise_edge = norm(levelled) * (rows**-0.5 + cols**-0.5) * math.sqrt(1 - mask.density)
    u: Array = rng.standard_normal((rows, min(most + _SPARE_COLUMNS, cols)))
    s: Array = np.zeros(most)
    for _ in range(_POWER_STEPS):
        basis, before = thin_qr(matrix.T @ u)[0], s
        u, s, v = small_svd(matrix @ basis)
        standing_out = int(np.sum(s > max(_EDGE * noise_edge, _SHARE * s[0])))
        count = min(most, max(standing_out, least))
        if standing_out and np.all(before[:count] >= _STEADY * s[:count]):
            break
    left = scales.rows[:, None] * u[:, :count] * s[:count]
    right = scales.cols[:, None] * times(basis, v[:, :count])
    added = mask.evaluate(left, right)
    left *= (added @ residual) / (added @ added)
    return LowRank.from_factors(np.hstack([point.u * point.s, left]), np.hstack([point.v, right]))
