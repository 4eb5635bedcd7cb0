"""Square matrices with at most r singular values above tau / 512."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.targets import SCALES
from mcverify.theory import norms
from mcverify.theory.targets import haar_frame

TAIL = 1 / 512
# Singular values over tau. No gap is assumed among the first r, so they crowd the threshold 1/8.
CLUSTERED = tuple((1 + gap) / 8 for gap in (0, 1e-9, -1e-9, 1e-3, -1e-3, 0.1, -0.1))
MIXED = (*CLUSTERED, 0.0, TAIL, 2**-3.5, 0.23, 1.0, 1e3, 1e6)
FAINT = (0.0, TAIL, 0.1, 0.1249, (1 - 1e-9) / 8, 0.23)


@dataclass(frozen=True, eq=False)
class GappedMatrix:
    """Y, tau and r, with the seed of the Gaussian start."""

    matrix: Array
    tau: float
    rank: int
    seed: int

    @cached_property
    def spectrum(self) -> Array:
        return np.linalg.svd(self.matrix, compute_uv=False)

    @property
    def rounding(self) -> float:
        return norms.rounding(len(self.matrix), max(float(self.spectrum[0]), self.tau))

    def require_gap(self) -> None:
        require(self.tau > 0 and 1 <= self.rank < len(self.matrix), "tau > 0 and 1 <= r < n")
        small = self.spectrum[self.rank] <= TAIL * self.tau + self.rounding
        require(small, "sigma_(r+1) <= tau / 512")

    def summary(self) -> str:
        first, last = self.spectrum[[0, self.rank - 1]] / self.tau
        return f"n={len(self.matrix)}, r={self.rank}, spectrum from {first:.3g} to {last:.3g} tau"


def random_gapped(
    n: int, rank: int, levels: Sequence[float], rng: np.random.Generator, tail: float = TAIL
) -> GappedMatrix:
    """With tau = 1: r singular values drawn from `levels`, and all the others equal to `tail`."""
    values = np.concatenate([rng.choice(levels, rank), np.full(n - rank, tail)])
    matrix = (haar_frame(n, n, rng) * values) @ haar_frame(n, n, rng).T
    return GappedMatrix(matrix, 1.0, rank, int(rng.integers(2**31)))


def gapped_matrices(*spectra: Sequence[float]) -> Cases[GappedMatrix]:
    """Matrices of any scale whose leading singular values come from one of the `spectra`."""

    @st.composite
    def strategy(draw: st.DrawFn) -> GappedMatrix:
        n = draw(st.integers(2, 6) | st.integers(2, 32))
        rank = draw(st.integers(1, min(2, n - 1)) | st.integers(1, n - 1))
        levels, tail = draw(st.sampled_from(spectra)), draw(st.sampled_from([TAIL, TAIL, 0.0]))
        case = random_gapped(n, rank, levels, draw(generators()), tail)
        tau = draw(st.sampled_from(SCALES))
        return replace(case, matrix=tau * case.matrix, tau=tau)

    def repair(case: GappedMatrix) -> GappedMatrix:
        u, s, vt = np.linalg.svd(case.matrix)
        s[case.rank :] = np.minimum(s[case.rank :], TAIL * case.tau)
        return replace(case, matrix=(u * s) @ vt)

    return Cases(GappedMatrix, strategy(), GappedMatrix.require_gap, repair)
