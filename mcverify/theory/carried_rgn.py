"""RGN's step, written for the error. It shares none of the solver's replaceable parts.

Small quantities are held in units of the error's norm e or of its square. The iterate enters only
through its frames, and rounding in those changes the next error by a relative amount.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from mcverify.solver import Array, Breakdown, Operator
from mcverify.theory import norms
from mcverify.theory.carried import CarriedError, sampled_times
from mcverify.theory.targets import Target

_TIGHTEST = 1e-13
_CG_LIMIT = 1000


class _SampledTangent:
    """The tangent matrices `A V^T + U C^T` with V^T C = 0, as stacks [A, C], under a mask."""

    def __init__(self, u: Array, v: Array, ones: Operator) -> None:
        self.u, self.v, self.ones = u, v, ones
        self._grams = np.stack([_line_grams(ones, v), _line_grams(ones.T, u)])

    def project(self, left: Array, right: Array) -> Array:
        """The tangent part of the observed entries of `left @ right.T`."""
        a = sampled_times(self.ones, left, right, self.v)
        return self._stack(a, sampled_times(self.ones.T, right, left, self.u))

    def normal(self, vector: Array) -> Array:
        """The sampled normal operator."""
        a, c = (vector[:, :, None, :] @ self._grams)[:, :, 0]
        a += sampled_times(self.ones, self.u, vector[1], self.v)
        return self._stack(a, c + sampled_times(self.ones.T, self.v, vector[0], self.u))

    def solve(self, right_side: Array, shift: float, tolerance: float) -> Array:
        def apply(flat: Array) -> Array:
            return self.normal(flat.reshape(right_side.shape)).ravel() + shift * flat

        operator = LinearOperator((right_side.size,) * 2, apply, dtype=np.float64)
        with np.errstate(all="ignore"):
            found, failed = cg(operator, right_side.ravel(), rtol=tolerance, maxiter=_CG_LIMIT)
        if failed:
            raise Breakdown("the normal equation of the carried error could not be solved")
        return np.reshape(found, right_side.shape)

    def _stack(self, a: Array, c: Array) -> Array:
        return np.stack([a, c - self.v @ (self.v.T @ c)])


def _line_grams(ones: Operator, frame: Array) -> Array:
    n, rank = frame.shape
    return (ones @ (frame[:, :, None] * frame[:, None, :]).reshape(n, -1)).reshape(-1, rank, rank)


def rgn_step(
    target: Target,
    ones: Operator,
    error: CarriedError,
    regularized: bool = False,
    tolerance: float = 1e-6,
) -> CarriedError:
    """The error after a step of Algorithm 2 or 3, from an error below sigma_r.

    `ones` is the indicator of the mask. The names are those of Lemmas 5.2 and 5.4. CG stops at
    the relative residual `tolerance`, or later if that would show in the iterate.
    """
    e, left, right = error.size, error.left, error.right
    u = np.linalg.qr(target.u * target.s - e * left @ (right.T @ target.v))[0]
    v = np.linalg.qr(target.v * target.s - e * right @ (left.T @ target.u))[0]
    g = (u.T @ target.u * target.s) @ (target.v.T @ v)

    # In units of e. The iterate has no part outside its frames, so L and R are the error's own.
    along_v, along_u = left @ (right.T @ v), right @ (left.T @ u)
    core = u.T @ along_v
    big_l, big_r = along_v - u @ core, along_u - v @ core.T
    l_over_g = big_l @ np.linalg.inv(g)

    # In units of e^2: the correction eta, by which the step differs from the tangent error t.
    space = _SampledTangent(u, v, ones)
    right_side, shift = space.project(l_over_g, big_r), 0.0
    if regularized:
        t = np.stack([along_v, big_r])
        sigma_r = float(np.linalg.svd(g - e * core, compute_uv=False)[-1])
        damping = norms.frobenius(space.normal(t) + e * right_side) / sigma_r
        right_side, shift = right_side - damping * t, e * damping
    unseen = 1e-4 * target.rounding * target.sigma_r
    if tolerance * e * e > unseen:
        tolerance = max(unseen / (e * e), _TIGHTEST)
    a, c = space.solve(right_side, shift, tolerance)
    m = u.T @ a
    b, inverse = a - u @ m, np.linalg.inv(g + e * e * m)

    # The next iterate is the target plus eta plus the remainder of the retraction.
    terms = [
        (a, v),
        (u + e * (big_l + e * b) @ inverse, c),
        (e * (b - e * l_over_g @ m) @ inverse, big_r),
    ]
    lefts, rights = zip(*terms, strict=True)
    return CarriedError.of_product(-np.hstack(lefts), np.hstack(rights), 2 * error.log10)
