"""What the paper asks of a perturbation W, and of approximate singular factors of Y."""

import math
from dataclasses import dataclass

import numpy as np

from mcverify.solver import Array, LowRank
from mcverify.theory.norms import operator
from mcverify.theory.perturbations import power_base
from mcverify.theory.targets import Target


@dataclass(frozen=True, eq=False)
class Product:
    """The matrix `left @ right.T`."""

    left: Array
    right: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    @property
    def T(self) -> "Product":
        return Product(self.right, self.left)

    def __matmul__(self, block: Array) -> Array:
        return self.left @ (self.right.T @ block)

    def minus(self, other: LowRank) -> "Product":
        return Product(np.hstack([self.left, -other.u * other.s]), np.hstack([self.right, other.v]))

    def norm(self) -> float:
        """The operator norm."""
        return operator(self.left @ np.linalg.qr(self.right)[1].T)

    def pair_residual(self, factors: LowRank) -> float:
        """The operator norm of `Y V - U S`."""
        return operator(self @ factors.v - factors.u * factors.s)


def power_excess(target: Target, noise: Product) -> float:
    """The least t for which `noise / t` meets the power bounds with tau = 1.

    A row of the j-th power is at most 512^-j long, which settles every j with
    8^j >= 1 / (2 sqrt(mu r / n)). Only the powers before that need computing.
    """
    settled = math.ceil(-math.log(2 * math.sqrt(target.leverage), 8))
    return max(512 * noise.norm(), 64 * power_base(target, noise, settled - 1))
