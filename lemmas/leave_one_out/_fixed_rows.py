"""A fixed row, a frame and a rate, for the ranges and variances in the proof of Lemma E.2."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.theory import norms
from mcverify.theory.targets import coherent_frame


@dataclass(frozen=True, eq=False)
class FixedRow:
    z: Array
    frame: Array
    rate: float

    @property
    def rounding(self) -> float:
        """Both a range and a variance are compared with it, so it covers either scale."""
        return norms.rounding(len(self.z), (1 + norms.frobenius(self.z)) ** 2 / self.rate)

    def summary(self) -> str:
        return f"n={len(self.z)}, r={self.frame.shape[1]}, p={self.rate:.3g}"


def fixed_rows() -> Cases[FixedRow]:
    """Any orthonormal frame is admissible, since it is incoherent for some mu."""

    @st.composite
    def strategy(draw: st.DrawFn) -> FixedRow:
        rng, rank = draw(generators()), draw(st.integers(1, 3))
        n = 2 * rank + draw(st.integers(0, 12))
        frame, z = coherent_frame(n, rank, draw(st.sampled_from([1, 2])), rng), rng.normal(size=n)
        z = draw(st.sampled_from([z, np.sign(z), z * (np.arange(n) == 0)]))
        return FixedRow(z, frame, draw(st.sampled_from([0.001, 0.04, 0.5, 0.9, 1.0])))

    def require_hypotheses(case: FixedRow) -> None:
        require(0 < case.rate <= 1, "0 < p <= 1")
        skew = norms.max_entry(case.frame.T @ case.frame - np.eye(case.frame.shape[1]))
        require(skew <= norms.rounding(len(case.z), 1.0), "V is orthonormal")

    def repair(case: FixedRow) -> FixedRow:
        return FixedRow(case.z, np.linalg.qr(case.frame)[0], min(max(case.rate, 1e-6), 1.0))

    return Cases(FixedRow, strategy(), require_hypotheses, repair, effort=0.4)
