"""Norms under the square roots A of a stack of operators, each at its largest over the stack."""

from math import sqrt

import numpy as np

from mcverify.solver import Array, LowRank
from mcverify.theory.tangent_frame import TangentFrame


def weighted(weights: Array, matrix: Array) -> float:
    """The Frobenius norm of A applied to the matrix."""
    return sqrt(np.tensordot(weights, matrix**2).max())


def product_factor(weights: Array) -> float:
    """The root of the largest sum of a line, which Lemma E.1 bounds by sqrt(3 n)."""
    return sqrt(max(weights.sum(axis=1).max(), weights.sum(axis=2).max()))


def spectrum(weights: Array, point: LowRank) -> tuple[float, float]:
    """The extreme eigenvalues on the tangent space."""
    values = np.linalg.eigvalsh(TangentFrame(point).gram(weights))
    return float(values.min()), float(values.max())


def pull(weights: Array, point: LowRank, matrix: Array) -> float:
    """The Frobenius norm of the tangent part of the weighted matrix."""
    return float(np.linalg.norm(TangentFrame(point).coordinates(weights * matrix), axis=1).max())
