"""A level of the multiscale start, written for the error of an iterate that is already close."""

import math

import numpy as np
from numpy.typing import NDArray

from mcverify.solver import Breakdown
from mcverify.solver.arrays import EPSILON
from mcverify.theory import norms
from mcverify.theory.carried import CarriedError
from mcverify.theory.targets import Target


def next_level(
    target: Target, seen: NDArray[np.bool_], rate: float, error: CarriedError, tau: float
) -> tuple[float, CarriedError]:
    """The residual R over the error's norm, and the error after the reconstruction at scale tau.

    `seen` is the dense indicator of the subset. The subspace iteration is taken to its fixed
    point, after making sure that the paper's finite one gives the same error to all digits.
    """
    e, u, s, v = error.size, target.u, target.s, target.v
    whole = error.left @ error.right.T
    observed = seen * whole
    noise = observed / rate - whole
    reach = e * norms.frobenius(noise)
    if not (reach < target.sigma_r / 4 and tau < 4 * target.sigma_r):
        raise Breakdown("the start is too far from the target for its error to be carried")

    # The leading left subspace of X* + e noise is the range of U + e D, with U^T D = 0. Each pass
    # shrinks the error of D by the square of `gain`.
    gain = max(reach / (target.sigma_r - reach), EPSILON)
    d, h = np.zeros_like(u), noise.T @ u
    for _ in range(math.ceil(math.log(EPSILON) / math.log(gain) / 2)):
        f = v * s + e * h
        image = noise @ f
        inside = u.T @ image
        d = (image - u @ inside) @ np.linalg.inv((v * s).T @ f + e * inside)
        h = noise.T @ (u + e * d)
    overlap = d.T @ d
    fitted = (v * s + e * h) @ np.linalg.inv(np.eye(target.rank) + e * e * overlap)
    following = CarriedError.of_product(
        np.hstack([u, d]), np.hstack([e * fitted @ overlap - h, -fitted]), error.log10
    )
    if log10_leftover(target, reach, tau) > following.log10 + math.log10(EPSILON):
        raise Breakdown("the finite subspace iteration may not reach its fixed point")
    return norms.frobenius(observed) / math.sqrt(rate), following


def log10_leftover(target: Target, noise: float, tau: float) -> float:
    """A bound on what the finite subspace iteration leaves undone, if ||W|| <= `noise`.

    It holds on the event of Lemma 6.3's proof, that the Gaussian start has a slope below n^32.
    """
    ratio = math.hypot(noise, tau / 64) / math.hypot(target.sigma_r - noise, tau / 64)
    steps = math.ceil(12 * math.log(target.n))
    size = math.sqrt(2 * target.rank) * (target.s[0] + noise)
    return math.log10(size) + 32 * math.log10(target.n) + 2 * steps * math.log10(ratio)
