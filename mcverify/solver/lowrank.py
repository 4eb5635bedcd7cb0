"""Matrices held as a compact singular value decomposition."""

from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Array, norm, small_svd, thin_qr, times


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix `u diag(s) v^T`: u is n1 x r and v is n2 x r, both orthonormal; s descends."""

    u: Array
    s: Array
    v: Array

    @staticmethod
    def zero(shape: tuple[int, int]) -> "LowRank":
        return LowRank(np.zeros((shape[0], 0)), np.zeros(0), np.zeros((shape[1], 0)))

    @staticmethod
    def from_factors(left: Array, right: Array) -> "LowRank":
        """The decomposition of `left @ right.T`."""
        q_left, r_left = thin_qr(left)
        q_right, r_right = thin_qr(right)
        u, s, v = small_svd(times(r_left, r_right.T))
        return LowRank(times(q_left, u), s, times(q_right, v))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.u), len(self.v)

    @property
    def rank(self) -> int:
        return len(self.s)

    def leading(self, rank: int) -> "LowRank":
        """The best approximation of at most this rank."""
        return LowRank(self.u[:, :rank], self.s[:rank], self.v[:, :rank])

    def to_dense(self) -> Array:
        return (self.u * self.s) @ self.v.T

    def distance(self, other: "LowRank") -> float:
        """The Frobenius distance, accurate to rounding level.

        Expanding the square into inner products would lose half of the digits.
        """
        r_left = thin_qr(np.hstack([self.u, other.u]))[1]
        r_right = thin_qr(np.hstack([self.v, other.v]))[1]
        return norm((r_left * np.concatenate([self.s, -other.s])) @ r_right.T)
