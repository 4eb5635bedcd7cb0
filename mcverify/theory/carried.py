"""An error X* - X that is held in place of the iterate X, so that it can fall below rounding."""

import math
from dataclasses import dataclass

import numpy as np

from mcverify.solver import Array, Breakdown, LowRank, Operator
from mcverify.theory import norms
from mcverify.theory.targets import Target


@dataclass(frozen=True, eq=False)
class CarriedError:
    """The matrix `10^log10 left right^T`, where the product has Frobenius norm 1.

    The norm is kept as a logarithm, because its square soon underflows.
    """

    left: Array
    right: Array
    log10: float

    @staticmethod
    def of_product(left: Array, right: Array, log10: float = 0.0) -> "CarriedError":
        basis, triangle = np.linalg.qr(right)
        left = left @ triangle.T
        size = norms.frobenius(left)
        if not 0 < size < math.inf:
            raise Breakdown(f"an error of norm {size:g} cannot be carried")
        return CarriedError(left / size, basis, log10 + math.log10(size))

    @staticmethod
    def of(target: Target, point: LowRank) -> "CarriedError":
        return CarriedError.of_product(*target.error_factors(point))

    @property
    def size(self) -> float:
        """The Frobenius norm, or 0 below the range of doubles."""
        return math.pow(10, self.log10)

    def gap(self, target: Target, point: LowRank) -> float:
        """The Frobenius distance from `point` to the iterate that has this error."""
        left, right = target.error_factors(point)
        return norms.frobenius_of_product(
            np.hstack([left, -self.size * self.left]), np.hstack([right, self.right])
        )


def sampled_times(ones: Operator, left: Array, right: Array, block: Array) -> Array:
    """`P(left right^T) block`, where P keeps the entries at which `ones` is 1."""
    pairs = (right[:, :, None] * block[:, None, :]).reshape(len(right), -1)
    sums = (ones @ pairs).reshape(len(left), left.shape[1], -1)
    return (left[:, None, :] @ sums)[:, 0]
