"""Two factors, and a mask with at most half of the entries that obeys the bound of Lemma 7.2."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.theory import norms
from mcverify.theory.completed import Flags, Sampling


@dataclass(frozen=True, eq=False)
class SampledProduct:
    """F, H and the sampling of F H^T."""

    left: Array
    right: Array
    sampling: Sampling

    @property
    def rounding(self) -> float:
        size = norms.frobenius(self.left) * norms.frobenius(self.right)
        return norms.rounding(self.sampling.n, size)

    def summary(self) -> str:
        n, width = self.left.shape
        return f"n={n}, width {width}, {self.sampling.summary()}"


def sampled_products(degree_factor: float = 2) -> Cases[SampledProduct]:
    """Cases with at most `degree_factor` q n entries in a row or column, mostly exactly so."""

    def repair(case: SampledProduct) -> SampledProduct:
        mask, n = case.sampling.mask, case.sampling.n
        least = max(case.sampling.largest_degree, 1) / (degree_factor * n)
        rate = min(max(case.sampling.rate, least), 0.5)
        return SampledProduct(case.left, case.right, Sampling(mask, rate))

    @st.composite
    def strategy(draw: st.DrawFn) -> SampledProduct:
        n, width = draw(st.integers(2, 5) | st.integers(2, 32)), draw(st.integers(1, 4))
        rng, factors = draw(generators()), st.sampled_from(["row", "equal", "gaussian"])
        left, right = (_factor(draw(factors), n, width, rng) for _ in range(2))
        kind = draw(st.sampled_from(["band", "block", "random"]))
        mask = _mask(kind, n, draw(st.integers(1, n // 2)), rng)
        # Repair raises q to the least admissible value.
        rate = draw(st.sampled_from([0.0, 0.0, float(mask.mean()), 0.5]))
        scale = draw(st.sampled_from([1.0, 1e-50, 1e50]))
        return repair(SampledProduct(scale * left, right, Sampling(mask, rate)))

    def require(case: SampledProduct) -> None:
        case.sampling.require_degrees(degree_factor)

    return Cases(SampledProduct, strategy(), require, repair)


def _factor(kind: str, n: int, width: int, rng: np.random.Generator) -> Array:
    if kind == "gaussian":
        return rng.standard_normal((n, width))
    return np.ones((n, width)) if kind == "equal" else np.eye(n, 1) * np.ones(width)


def _mask(kind: str, n: int, degree: int, rng: np.random.Generator) -> Flags:
    lines = np.arange(n)
    if kind == "band":
        return (lines[:, None] - lines) % n < degree
    if kind == "block":
        return np.outer(lines < degree, lines < degree)
    return rng.permuted(np.tile(lines < degree, (n, 1)), axis=1)
