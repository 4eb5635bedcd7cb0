"""Sums of independent random matrices whose Bernstein parameters are known exactly."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mcverify.solver import Array
from mcverify.theory.norms import operator
from mcverify.theory.targets import haar_frame


@dataclass(frozen=True, eq=False)
class RandomSum:
    """The sum of `(delta - p) A` over `copies` of each of the `terms` A, delta Bernoulli(p)."""

    terms: Array
    copies: int
    p: float

    @cached_property
    def bound(self) -> float:
        """L."""
        return max(self.p, 1 - self.p) * max(operator(term) for term in self.terms)

    @cached_property
    def variance(self) -> float:
        """v."""
        sides = (sum(a @ a.T for a in self.terms), sum(a.T @ a for a in self.terms))
        return self.copies * self.p * (1 - self.p) * max(operator(np.asarray(s)) for s in sides)

    def norm(self, rng: np.random.Generator, tied: bool = False) -> float:
        """The operator norm of one draw. If `tied`, all copies of a term share one delta."""
        together = self.copies if tied else 1
        counts = together * rng.binomial(self.copies // together, self.p, len(self.terms))
        return operator(np.tensordot(counts - self.copies * self.p, self.terms, axes=1))


@cache
def random_sum(family: str, n: int, p: float) -> RandomSum:
    """A sum of matrices with n rows. The diagonal ones and the projectors are symmetric."""
    rng, axes = np.random.default_rng(n), np.eye(n)
    match family:
        case "gaussian diagonal" | "skewed diagonal":
            return RandomSum(axes[:, :, None] * axes, 10**6, p)
        case "poisson diagonal":
            return RandomSum(axes[:, :, None] * axes, round(1 / p), p)
        case "projectors":
            rows = haar_frame(4 * n, n, rng)
            return RandomSum(rows[:, :, None] * rows[:, None, :], 20, p)
        case "column":
            return RandomSum(axes[:, :, None], 20, p)
        case "entries" | "repeated entries":
            terms = np.eye(3 * n).reshape(-1, n, 3) * rng.standard_normal((n, 3))
            return RandomSum(terms, 1 if family == "entries" else 20, p)
    raise ValueError(f"unknown family of random sums {family!r}")
