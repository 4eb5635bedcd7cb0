"""The norms of the paper, coherence, and the rounding model."""

import math

import numpy as np

from mcverify.solver import Array
from mcverify.solver.arrays import EPSILON

_DENSE_UP_TO = 48
_BLOCK_ROWS = 64


def rounding(n: int, sigma_1: float) -> float:
    """The error allowed to a computed n x n matrix of that norm. Every tolerance comes from this.

    Rounding errors of a sum of n terms grow like sqrt(n); 64 covers a chain of factorisations.
    """
    return 64 * EPSILON * math.sqrt(n) * sigma_1


def operator(matrix: Array) -> float:
    if not np.isfinite(matrix).all():
        return math.nan
    return float(np.linalg.svd(matrix, compute_uv=False)[0]) if matrix.size else 0.0


def frobenius(matrix: Array) -> float:
    return float(np.linalg.norm(matrix))


def max_row(matrix: Array) -> float:
    """The largest Euclidean norm of a row."""
    return float(np.linalg.norm(matrix, axis=1).max())


def max_entry(matrix: Array) -> float:
    return float(np.abs(matrix).max())


def coherence(u: Array, v: Array) -> float:
    """The least mu for which the orthonormal frames u and v are mu-incoherent."""
    return float(max(len(frame) / frame.shape[1] * max_row(frame) ** 2 for frame in (u, v)))


def sharp(matrix: Array, leverage: float) -> float:
    """The sharp norm, where `leverage` is mu r / n."""
    longest = max(max_row(matrix), max_row(matrix.T))
    return sharp_of_terms(operator(matrix), longest, max_entry(matrix), leverage)


def sharp_of_product(left: Array, right: Array, leverage: float) -> float:
    """The sharp norm of `left @ right.T`, without holding a large product in memory."""
    if len(left) <= _DENSE_UP_TO:
        return sharp(left @ right.T, leverage)
    return sharp_of_terms(*terms_of_product(left, right), leverage)


def terms_of_product(left: Array, right: Array) -> tuple[float, float, float]:
    """The operator norm, the longest row or column and the largest entry of `left @ right.T`."""
    left, right = _reduced(left, right)
    rows, cols = max_row(left), max_row(right @ np.linalg.qr(left)[1].T)
    largest = max(
        max_entry(left[top : top + _BLOCK_ROWS] @ right.T)
        for top in range(0, len(left), _BLOCK_ROWS)
    )
    return operator(left), max(rows, cols), largest


def frobenius_of_product(left: Array, right: Array) -> float:
    return frobenius(left @ right.T if len(left) <= _DENSE_UP_TO else _reduced(left, right)[0])


def _reduced(left: Array, right: Array) -> tuple[Array, Array]:
    """The same product with an orthonormal right factor."""
    basis, triangle = np.linalg.qr(right)
    return left @ triangle.T, basis


def sharp_of_terms(spectral: float, longest: float, entry: float, leverage: float) -> float:
    """The sharp norm, from the operator norm, the longest row or column and the largest entry."""
    return max(spectral, longest / (2 * math.sqrt(leverage)), entry / (4 * leverage))
