"""What the paper asks of a perturbation W, and of approximate singular factors of Y."""

import math
from dataclasses import dataclass

import numpy as np

from mcverify.solver import Array, LowRank
from mcverify.theory.norms import max_row, operator
from mcverify.theory.targets import Target


@dataclass(frozen=True, eq=False)
class Product:
    """The matrix `left @ right.T`."""

    left: Array
    right: Array

    def minus(self, other: LowRank) -> "Product":
        return Product(np.hstack([self.left, -other.u * other.s]), np.hstack([self.right, other.v]))

    def norm(self) -> float:
        """The operator norm."""
        return operator(self.left @ np.linalg.qr(self.right)[1].T)

    def pair_residual(self, factors: LowRank) -> float:
        """The operator norm of `Y V - U S`."""
        return operator(self.left @ (self.right.T @ factors.v) - factors.u * factors.s)


def power_excess(target: Target, noise: Product) -> float:
    """The least t for which `noise / t` meets the power bounds with tau = 1.

    A row of the j-th power is at most 512^-j long, which settles every j with
    8^j >= 1 / (2 sqrt(mu r / n)). Only the powers before that need computing.
    """
    allowed = 2 * math.sqrt(target.leverage)
    excess, top, bottom = 512 * noise.norm(), target.u, target.v
    for j in range(1, math.ceil(-math.log(allowed, 8))):
        top, bottom = noise.left @ (noise.right.T @ bottom), noise.right @ (noise.left.T @ top)
        excess = max(excess, 64 * (max(max_row(top), max_row(bottom)) / allowed) ** (1 / j))
    return excess
