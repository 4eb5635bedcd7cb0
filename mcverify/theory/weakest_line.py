"""The error on which a Gauss-Newton step does worst, chosen after seeing the mask."""

import numpy as np

from mcverify.solver import Array, Operator
from mcverify.solver.mask import Mask
from mcverify.theory.targets import Target


def weakest_line_offset(target: Target, mask: Mask) -> Array:
    """An offset (see `balls`) with half its mass on the row or column that the mask fixes least.

    The other half lies on that line's observed entries. Their product, the normal part of the
    error, then looks on the mask like a tangent matrix about 1 / sqrt(q) times its size.
    """
    seen = mask.matrix(np.ones(len(mask)))
    by_row, row, across_row = _weakest_row(seen, target.v)
    by_column, column, across_column = _weakest_row(seen.T, target.u)
    parts = (row, across_row) if by_row <= by_column else (across_column, column)
    offset = np.zeros((2 * target.n, target.rank))
    offset[:, -1] = np.concatenate(
        [
            _unit_outside(part, frame)
            for part, frame in zip(parts, (target.u, target.v), strict=True)
        ]
    )
    return offset


def _weakest_row(seen: Operator, frame: Array) -> tuple[float, Array, Array]:
    """The least eigenvalue of a sampled Gram matrix, its row, and its direction on that row."""
    n, rank = frame.shape
    outer = (frame[:, :, None] * frame[:, None, :]).reshape(n, -1)
    values, vectors = np.linalg.eigh((seen @ outer).reshape(n, rank, rank))
    index = int(np.argmin(values[:, 0]))
    row, weakest = np.zeros(n), vectors[index, :, 0]
    row[index] = 1
    # With this sign, what damping leaves of the error adds to what the step puts in.
    across = (seen.T @ row[:, None])[:, 0] * (frame @ weakest) * np.copysign(1, weakest[-1])
    return float(values[index, 0]), row, across


def _unit_outside(vector: Array, frame: Array) -> Array:
    """The part orthogonal to the frame, with norm 1. An empty line gives zero."""
    outside: Array = vector - frame @ (frame.T @ vector)
    return outside / (float(np.linalg.norm(outside)) or 1.0)
