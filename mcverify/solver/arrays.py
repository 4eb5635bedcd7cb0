"""Array types, and the dense kernels whose operations are counted."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf, dgesdd, dorgqr

from mcverify.solver.work import tally

Array: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]

EPSILON = float(np.finfo(np.float64).eps)
# Up to this width LAPACK needs no more than its least workspace.
_UNBLOCKED = 64


class Breakdown(ArithmeticError):
    """The method's next iterate is not defined."""


def times(left: Array, right: Array) -> Array:
    """The matrix product."""
    tally(2 * left.size * right.shape[1])
    return left @ right


def thin_qr(matrix: Array) -> tuple[Array, Array]:
    """Householder's QR. LAPACK is called directly: NumPy's wrapper costs more than a thin one."""
    tally(4 * matrix.size * matrix.shape[1])
    rows, cols = matrix.shape
    if not 0 < cols <= min(rows, _UNBLOCKED):
        q, r = np.linalg.qr(matrix)
        return q, r
    packed, scales, _, _ = dgeqrf(matrix)
    triangle = packed[:cols] * _upper_triangle(cols)
    return dorgqr(packed, scales, overwrite_a=True)[0], triangle


@lru_cache(maxsize=_UNBLOCKED)
def _upper_triangle(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def small_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Factors (u, s, v) with `matrix = u diag(s) v^T`."""
    if not np.isfinite(matrix).all():
        raise Breakdown("the iterate overflowed")
    tally(21 * matrix.size * min(matrix.shape))
    if matrix.size:
        u, s, vt, failed = dgesdd(matrix, full_matrices=False)
        if not failed:
            return u, s, vt.T
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    return u, s, vt.T


def norm(array: Array) -> float:
    """The Euclidean or Frobenius norm."""
    tally(2 * array.size)
    flat = array.ravel("K")
    return math.sqrt(flat.dot(flat))
