"""The sampling perturbation W of an error, and the error that makes it largest."""

import numpy as np

from mcverify.solver import Array, LowRank, Operator
from mcverify.theory.targets import Target


def concentrated_error(target: Target, rng: np.random.Generator) -> LowRank:
    """A rank-1 matrix of norm 1, with equal entries up to sign on a block of side n / (4 mu r).

    All four parts of its sharp norm are 1, up to the rounding of that side. So no matrix of sharp
    norm 1 has larger entries or longer rows, which are what sampling noise grows with.
    """
    side = int(np.ceil(target.n / (4 * target.mu_r)))
    u, v = np.zeros((2, target.n, 1))
    for vector in (u, v):
        vector[rng.choice(target.n, side, replace=False), 0] = rng.choice([-1.0, 1.0], side)
    return LowRank(u / np.sqrt(side), np.ones(1), v / np.sqrt(side))


def perturbation(target: Target, corrected: Operator) -> Array:
    """W: a corrected matrix minus the target."""
    return corrected @ np.eye(target.n) - target.dense


def power_base(target: Target, noise: Operator, powers: int) -> float:
    """The least b with ||W^j Q||_{2,inf} <= 2 sqrt(mu r / n) b^j for 1 <= j <= `powers`.

    W is the symmetric dilation of `noise`, and Q holds the target's singular vectors.
    """
    top, bottom, bases = target.u, target.v, []
    for j in range(1, powers + 1):
        top, bottom = noise @ bottom, noise.T @ top
        longest = max(target.max_row(top), target.max_row(bottom))
        bases.append((longest / (2 * np.sqrt(target.leverage))) ** (1 / j))
    return float(np.max(bases, initial=0.0))
