"""Section 8's measure of success."""

import math

import numpy as np

from mcverify.solver import LowRank

RECOVERED = 1e-6


def relative_error(target: LowRank, point: LowRank) -> float:
    """The Frobenius error over the target's norm, to rounding level.

    Splitting it along the target's columns spares the two QR decompositions of `distance`.
    """
    left = point.u * point.s
    along = target.u.T @ left
    inside = np.linalg.norm(point.v @ along.T - target.v * target.s)
    return math.hypot(inside, np.linalg.norm(left - target.u @ along)) / math.hypot(*target.s)
