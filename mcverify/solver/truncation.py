"""Spectral approximations of a corrected matrix: the operator T_tau, and the best rank-r one."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import svd
from scipy.sparse.linalg import ArpackError

from mcverify.solver.arrays import Array, Breakdown, norm, small_svd, thin_qr, times
from mcverify.solver.lanczos import eigenpairs
from mcverify.solver.lowrank import LowRank
from mcverify.solver.manifold import Operator
from mcverify.solver.observations import Observations

# As `early_exit`: stop only once the remaining steps would change nothing but rounding errors.
FIXED_POINT = 1e-14
# Times sqrt(n), this bounds the chance that a Gaussian start still hides a retained direction.
_HIDDEN = 1e-12


class Corrected:
    """A low-rank matrix plus a sparse one, never multiplied out."""

    def __init__(self, left: Array, right: Array, sparse: Operator) -> None:
        self._left, self._right, self._sparse = left, right, sparse
        self.shape = sparse.shape

    @cached_property
    def T(self) -> "Corrected":
        return Corrected(self._right, self._left, self._sparse.T)

    def __matmul__(self, block: Array) -> Array:
        if not self._left.size:
            return self._sparse @ block
        return self._sparse @ block + times(self._left, times(self._right.T, block))


def correct(point: LowRank, observations: Observations) -> Operator:
    """`Z + P(X - Z) / q`, an unbiased estimate of the observed matrix X."""
    sparse = observations.mask.matrix(observations.residual(point) / observations.rate)
    return Corrected(point.u * point.s, point.v, sparse)


def truncate(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float = 0.0
) -> LowRank:
    """T_tau: shifted subspace iteration, then drop the singular values below tau / 8.

    With `early_exit` at 0 it takes every step, and at `FIXED_POINT` it gives the same result
    sooner. With more it stops as in Section 8: from step 3 on, once the subspace has twice running
    moved by no more than that.
    """
    basis, _ = thin_qr(rng.standard_normal((matrix.shape[0], rank)))
    calm_steps, growth = 0, np.zeros(basis.shape[1])
    for step in range(1, math.ceil(12 * math.log(max(matrix.shape))) + 1):
        # Dividing by tau^2 leaves the subspace as it is and keeps the numbers in range.
        previous = basis
        basis, triangle = thin_qr(matrix @ (matrix.T @ basis / tau) / tau + basis / 4096)
        if 0 < early_exit <= FIXED_POINT:
            gains = np.maximum(np.abs(triangle.diagonal()), 1 / 4096)
            growth += np.log(gains / (1 / 64 + 1 / 4096))
            if _has_settled(previous, basis, gains, growth):
                break
        elif early_exit > 0 and step >= 3:
            squared_motion = 1 - np.square(times(previous.T, basis)).sum() / rank
            calm_steps = calm_steps + 1 if squared_motion <= early_exit**2 else 0
            if calm_steps == 2:
                break
    compressed = _compress(matrix, basis)
    return compressed.leading(int(np.sum(compressed.s >= tau / 8)))


def _has_settled(previous: Array, basis: Array, gains: Array, growth: Array) -> bool:
    """Whether the columns that can reach the threshold span a subspace that no longer moves.

    `gains` are the factors by which the last step stretched the columns. `growth` is the log of
    all their stretching, over that of a singular vector at the threshold. A column that has fallen
    far behind is dropped in the end, with those after it, so it need not converge.
    """
    behind = np.flatnonzero(growth < math.log(_HIDDEN))
    live = slice(behind[0] if len(behind) else None)
    old, new = previous[:, live], basis[:, live]
    motion = (new - times(old, times(old.T, new))) * np.sqrt(gains[live] / gains.max())
    return norm(motion) <= FIXED_POINT


def best_rank(matrix: Operator, rank: int, rng: np.random.Generator) -> LowRank:
    """H_r: a best approximation of rank at most `rank`."""
    rows, cols = matrix.shape
    if rows > cols:
        flipped = best_rank(matrix.T, rank, rng)
        return LowRank(flipped.v, flipped.s, flipped.u)
    if rows <= 4 * rank + 16:
        return _compress(matrix, np.eye(rows)).leading(rank)
    start = rng.standard_normal(rows)
    if not (matrix.T @ start[:, None]).any():
        return LowRank.zero((rows, cols))
    return _compress(matrix, _leading_left_vectors(matrix, rank, start))


def _leading_left_vectors(matrix: Operator, rank: int, start: Array) -> Array:
    """Lanczos on a Gram matrix, then an SVD within its eigenspace. The matrix must not be tall."""
    is_wide = matrix.shape[0] < matrix.shape[1]
    tall, wide = (matrix.T, matrix) if is_wide else (matrix, matrix.T)
    try:
        _, vectors = eigenpairs(lambda x: wide @ (tall @ x), start[:, None], rank, "LM")
    except ArpackError as error:
        raise Breakdown(f"the partial SVD did not converge ({error})") from error
    # Within a cluster of eigenvalues, ARPACK's vectors need not be orthonormal.
    basis = np.linalg.qr(vectors)[0]
    u, _, vt = svd(np.hstack([tall @ column[:, None] for column in basis.T]), full_matrices=False)
    left: Array = basis @ vt[::-1].T if is_wide else u[:, ::-1]
    return left


def _compress(matrix: Operator, basis: Array) -> LowRank:
    """The decomposition of `Q Q^T Y`."""
    right, triangle = thin_qr(matrix.T @ basis)
    u, s, v = small_svd(triangle.T)
    return LowRank(times(basis, u), s, times(right, v))
