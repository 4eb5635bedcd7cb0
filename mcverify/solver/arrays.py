"""Array types, and the dense kernels whose operations are counted."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcverify.solver.work import tally

Array: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]

EPSILON = float(np.finfo(np.float64).eps)


class Breakdown(ArithmeticError):
    """The method's next iterate is not defined."""


def times(left: Array, right: Array) -> Array:
    """The matrix product."""
    tally(2 * left.size * right.shape[1])
    return left @ right


def thin_qr(matrix: Array) -> tuple[Array, Array]:
    tally(4 * matrix.size * matrix.shape[1])
    q, r = np.linalg.qr(matrix)
    return q, r


def small_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Factors (u, s, v) with `matrix = u diag(s) v^T`."""
    if not np.isfinite(matrix).all():
        raise Breakdown("the iterate overflowed")
    tally(21 * matrix.size * min(matrix.shape))
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    return u, s, vt.T


def norm(array: Array) -> float:
    """The Euclidean or Frobenius norm."""
    tally(2 * array.size)
    return float(np.linalg.norm(array))
