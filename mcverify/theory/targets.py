"""The unknown matrix of the paper, and ways to build one with a chosen coherence."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.theory import norms

MAX_KAPPA = 1e6


@dataclass(frozen=True, eq=False)
class Target(LowRank):
    """An n x n matrix of rank r, with a mu for which Assumption 2.1 holds."""

    mu: float

    @property
    def n(self) -> int:
        return len(self.u)

    @property
    def sigma_r(self) -> float:
        return float(self.s[-1])

    @property
    def kappa(self) -> float:
        return float(self.s[0] / self.s[-1])

    @property
    def mu_r(self) -> float:
        return self.mu * self.rank

    @property
    def leverage(self) -> float:
        """mu r / n, the bound on the squared row norms of the singular factors."""
        return self.mu_r / self.n

    @property
    def rounding(self) -> float:
        return norms.rounding(self.n, float(self.s[0]))

    @cached_property
    def dense(self) -> Array:
        return self.to_dense()

    @property
    def least_mu(self) -> float:
        return self.n / self.rank * max(self.max_row(self.u), self.max_row(self.v)) ** 2

    # A `BlockTarget` measures rows and entries in its own way.
    def max_row(self, matrix: Array) -> float:
        return norms.max_row(matrix)

    def max_entry(self, matrix: Array) -> float:
        return norms.max_entry(matrix)

    def max_line(self, matrix: Array) -> float:
        """The length of the longest row or column."""
        return max(self.max_row(matrix), self.max_row(matrix.T))

    def sharp(self, matrix: Array) -> float:
        terms = norms.operator(matrix), self.max_line(matrix), self.max_entry(matrix)
        return norms.sharp_of_terms(*terms, self.leverage)

    def sharp_of_product(self, left: Array, right: Array) -> float:
        return norms.sharp_of_product(left, right, self.leverage)

    def terms_of_product(self, left: Array, right: Array) -> tuple[float, float, float]:
        return norms.terms_of_product(left, right)

    def sharp_error(self, point: LowRank) -> float:
        return self.sharp_of_product(*self.error_factors(point))

    def frobenius_error(self, point: LowRank) -> float:
        return norms.frobenius_of_product(*self.error_factors(point))

    def error_factors(self, point: LowRank) -> tuple[Array, Array]:
        """Factors of this matrix minus `point`."""
        return np.hstack([self.u * self.s, -point.u * point.s]), np.hstack([self.v, point.v])

    def summary(self) -> str:
        return f"n={self.n}, r={self.rank}, mu={self.mu:.3g}, kappa={self.kappa:.3g}"

    def require_assumption(self) -> None:
        slack = norms.rounding(self.n, 1.0)
        require(1 <= self.rank < len(self.u) == len(self.v), "1 <= r < n")
        require(self.s[-1] > 0 and np.all(np.diff(self.s) <= 0), "sigma_1 >= ... >= sigma_r > 0")
        for frame in (self.u, self.v):
            require(norms.max_entry(frame.T @ frame - np.eye(self.rank)) <= slack, "orthonormality")
        require(1 <= self.mu <= self.n / self.rank, "1 <= mu <= n / r")
        require(self.least_mu <= self.mu * (1 + slack), "incoherence")

    def repaired(self) -> Self:
        """A valid target near one whose numbers were changed at will."""
        framed = replace(self, u=orthonormal(self.u), v=orthonormal(self.v))
        s = np.maximum.accumulate(np.abs(self.s)[::-1])[::-1]
        mu = min(max(self.mu, framed.least_mu, 1.0), self.n / self.rank)
        return replace(framed, s=np.maximum(s, s[0] / MAX_KAPPA), mu=mu)


def orthonormal(matrix: Array) -> Array:
    """Gram-Schmidt's basis, which is continuous in the matrix and Haar for a Gaussian one."""
    basis, triangle = np.linalg.qr(matrix)
    basis[:, np.diag(triangle) < 0] *= -1
    return basis


def haar_frame(n: int, rank: int, rng: np.random.Generator) -> Array:
    return orthonormal(rng.standard_normal((n, rank)))


def flat_frame(n: int, rank: int, rng: np.random.Generator) -> Array:
    """A random orthonormal frame whose rows all have the same norm, from sines and cosines."""
    if n == rank:
        return haar_frame(n, rank, rng)
    frequencies = 1 + rng.choice((n - 1) // 2, rank // 2, replace=False)
    angles = 2 * np.pi / n * (np.outer(rng.permutation(n), frequencies) % n)
    waves = np.hstack([np.cos(angles), np.sin(angles), np.full((n, rank % 2), math.sqrt(0.5))])
    signs = rng.choice([-1.0, 1.0], (n, 1))
    frame: Array = math.sqrt(2 / n) * signs * waves @ haar_frame(rank, rank, rng)
    return frame


def coherent_frame(n: int, rank: int, mu: float, rng: np.random.Generator) -> Array:
    """A frame of coherence mu: about half of its mass lies on rows that attain the bound."""
    heavy = max(rank, int(n / (2 * mu)))
    if mu <= 1 or n - heavy < rank:
        return flat_frame(n, rank, rng)
    mass = min(1.0, mu * heavy / n)
    parts = [
        math.sqrt(mass) * flat_frame(heavy, rank, rng),
        math.sqrt(1 - mass) * flat_frame(n - heavy, rank, rng),
    ]
    return rng.permutation(np.vstack(parts))


def random_target(n: int, rank: int, mu: float, kappa: float, rng: np.random.Generator) -> Target:
    """A target with singular values in geometric steps from 1 to 1 / kappa."""
    require(rank > 1 or kappa == 1, "kappa = 1 at rank 1")
    u, v = coherent_frame(n, rank, mu, rng), coherent_frame(n, rank, mu, rng)
    target = Target(u, kappa ** -np.linspace(0, 1, rank), v, mu)
    target.require_assumption()
    return target
