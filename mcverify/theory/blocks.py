"""The block-diagonal family on which the ordinary spectral start needs kappa^2 samples."""

import math

import numpy as np

from mcverify.errors import require
from mcverify.solver import LowRank
from mcverify.theory import norms
from mcverify.theory.targets import Target

C_3 = 2.0**-12


def block_target(n: int, rank: int, side: int, kappa: float) -> Target:
    """`rank` constant blocks of that side, with singular values kappa, 1, ..., 1."""
    require(rank >= 2 and side >= 2 and rank * side <= n, "r, s >= 2 and r s <= n")
    require(kappa >= 1, "kappa >= 1")
    frame = np.zeros((n, rank))
    frame[: rank * side] = np.repeat(np.eye(rank), side, axis=0) / math.sqrt(side)
    target = Target(frame, np.array([kappa] + [1.0] * (rank - 1)), frame, n / (rank * side))
    target.require_assumption()
    return target


def operator_and_row_terms(target: Target, point: LowRank) -> tuple[float, float]:
    """The first two terms of the sharp error. Unlike its last, they take O(n r^2) operations."""
    left, right = target.error_factors(point)
    error = left @ np.linalg.qr(right)[1].T
    return norms.operator(error), norms.max_row(error) / (2 * math.sqrt(target.leverage))
