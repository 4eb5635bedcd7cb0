"""Small dense cases on which the matrix steps of the starts' proofs are searched."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.targets import targets
from mcverify.theory import norms
from mcverify.theory.perturbations import concentrated_error
from mcverify.theory.targets import Target


def dilation(matrix: Array) -> Array:
    zero = np.zeros_like(matrix)
    return np.block([[zero, matrix], [matrix.T, zero]])


def true_frame(target: Target) -> Array:
    """The block-diagonal matrix of the target's singular vectors."""
    zero = np.zeros_like(target.u)
    return np.block([[target.u, zero], [zero, target.v]])


@st.composite
def _directions(draw: st.DrawFn, target: Target) -> Array:
    """Matrices that are spread out, lie in one entry or row, or meet the weakest direction."""
    rng, n = draw(generators()), target.n
    u, v, unit = target.u[:, -1], target.v[:, -1], np.eye(n)[rng.integers(n)]
    left, right = rng.standard_normal((2, n))
    left, right = left - target.u @ (target.u.T @ left), right - target.v @ (target.v.T @ right)
    left, right = left / np.linalg.norm(left), right / np.linalg.norm(right)
    choices = [
        rng.standard_normal((n, n)),
        concentrated_error(target, rng).to_dense(),
        np.outer(unit, unit),
        np.outer(unit, v),
        -np.outer(u, v),
        np.outer(left + u / 2, right + v / 2) - np.outer(u, v),
    ]
    return choices[draw(st.integers(0, len(choices) - 1))]


@dataclass(frozen=True, eq=False)
class SampledError:
    """An error E, the entries seen at rate q, and the angles of two points on a circle."""

    target: Target
    error: Array
    seen: NDArray[np.bool_]
    rate: float
    angles: Array

    @property
    def noise(self) -> Array:
        return (self.seen / self.rate - 1) * self.error

    @property
    def rounding(self) -> float:
        return norms.rounding(2 * self.target.n, 1.0)

    def require_hypotheses(self) -> None:
        self.target.require_assumption()
        require(0 < self.rate < 1 and self.error.any(), "0 < q < 1, and E is not zero")

    def repaired(self) -> "SampledError":
        rate = float(np.clip(self.rate, 0.01, 0.99))
        return replace(self, target=self.target.repaired(), rate=rate)

    def summary(self) -> str:
        return f"{self.target.summary()}, q={self.rate:.3g}"


@st.composite
def _sampled_errors(draw: st.DrawFn) -> SampledError:
    target, rng = draw(targets(max_n=8)), draw(generators())
    error, rate = draw(_directions(target)), draw(st.sampled_from([0.05, 0.3, 0.9]))
    angles = rng.choice([0, rng.uniform(0, 2 * np.pi)]) + np.array([0, rng.uniform(0, 0.1)])
    return SampledError(target, error, rng.random(target.shape) < 0.5, rate, angles)


SAMPLED_ERRORS = Cases(
    SampledError, _sampled_errors(), SampledError.require_hypotheses, SampledError.repaired
)


@dataclass(frozen=True, eq=False)
class Perturbed:
    """Y = X_star + W with sigma_r = 1 and W at most 1/16, and a tilt of Y's leading vectors."""

    target: Target
    noise: Array
    tilt: Array

    @cached_property
    def noisy(self) -> Array:
        return self.target.dense + self.noise

    @cached_property
    def best(self) -> LowRank:
        """The best approximation of Y of rank r."""
        u, s, vt = np.linalg.svd(self.noisy)
        return LowRank(u, s, vt.T).leading(self.target.rank)

    @cached_property
    def error(self) -> Array:
        return self.best.to_dense() - self.target.dense

    @property
    def rounding(self) -> float:
        return self.target.rounding

    def require_hypotheses(self) -> None:
        self.target.require_assumption()
        small = norms.operator(self.noise) <= 1 / 16 + self.rounding
        require(self.target.sigma_r == 1 and small, "sigma_r = 1, and W is at most 1/16")

    def repaired(self) -> "Perturbed":
        target = self.target.repaired()
        noise = self.noise / max(1.0, 16 * norms.operator(self.noise))
        return Perturbed(replace(target, s=target.s / target.sigma_r), noise, self.tilt)

    def summary(self) -> str:
        return f"{self.target.summary()}, norm of W {norms.operator(self.noise):.3g}"


@st.composite
def _perturbed(draw: st.DrawFn) -> Perturbed:
    target, rng = draw(targets(max_n=16)), draw(generators())
    noise = draw(st.sampled_from([1.0, 1e-3])) * draw(_directions(target))
    tilt = rng.choice([1e-3, 0.1]) * rng.standard_normal(target.u.shape)
    return Perturbed(target, noise, tilt).repaired()


PERTURBED = Cases(Perturbed, _perturbed(), Perturbed.require_hypotheses, Perturbed.repaired)
