"""Inputs for a single part of the solver: a point, two arbitrary matrices and a mask."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.solver import Array, LowRank, Mask, Observations, Tangent
from mcverify.strategies.cases import Cases, generators
from mcverify.theory import norms
from mcverify.theory.geometry import graph_factors
from mcverify.theory.targets import haar_frame, orthonormal

_MAX_KAPPA = 1e3


@dataclass(frozen=True, eq=False)
class PartInputs:
    """A rectangular point X and matrices Z and W. The observations are those of Z."""

    point: LowRank
    z: Array
    w: Array
    mask: NDArray[np.bool_]
    rate: float
    seed: int

    @cached_property
    def observations(self) -> Observations:
        positions = Mask(self.point.shape, np.flatnonzero(self.mask))
        return Observations(positions, self.z[self.mask], self.rate)

    @property
    def sigma_r(self) -> float:
        return float(self.point.s[-1])

    @property
    def rounding(self) -> float:
        size = max(self.point.s[0], norms.frobenius(self.z), norms.frobenius(self.w))
        return self.rounding_of(float(size))

    def rounding_of(self, size: float) -> float:
        return norms.rounding(max(self.point.shape), size)

    def tangent(self, matrix: Array) -> Tangent:
        """The tangent part of a matrix, from dense formulas and not from the solver."""
        return Tangent.of(self.point, *graph_factors(self.point.u, self.point.v, matrix))

    def summary(self) -> str:
        (rows, cols), s = self.point.shape, self.point.s
        return f"{rows} x {cols}, r={len(s)}, kappa={s[0] / s[-1]:.3g}, sigma_1={s[0]:.3g}"


def part_inputs(effort: float = 1.0) -> Cases[PartInputs]:
    """From 2 x 2 up, any rank, kappa up to 1,000, ties, and scales from 1e-8 to 1e8."""
    return Cases(PartInputs, _inputs(), _require, _repair, effort)


@st.composite
def _inputs(draw: st.DrawFn) -> PartInputs:
    shape = draw(st.integers(2, 14)), draw(st.integers(2, 14))
    rank = draw(st.integers(1, min(shape) - 1))
    kappa = draw(st.sampled_from([2.0, 1.0, 10.0, _MAX_KAPPA]))
    scale, rate = draw(st.sampled_from([1.0, 1e-8, 1e8])), draw(st.sampled_from([0.5, 0.2, 1.0]))
    rng = draw(generators())
    s = scale * kappa ** -np.linspace(0, 1, rank)
    point = LowRank(haar_frame(shape[0], rank, rng), s, haar_frame(shape[1], rank, rng))
    z, w = scale * rng.standard_normal((2, *shape))
    draws = rng.random(shape)
    return PartInputs(point, z, w, draws <= max(rate, draws.min()), rate, int(rng.integers(2**31)))


def _require(case: PartInputs) -> None:
    point = case.point
    require(point.shape == case.z.shape == case.w.shape == case.mask.shape, "equal shapes")
    require(1 <= point.rank < min(point.shape), "1 <= r < both dimensions")
    require(point.s[-1] > 0 and np.all(np.diff(point.s) <= 0), "sigma_1 >= ... >= sigma_r > 0")
    for frame in (point.u, point.v):
        gap = norms.max_entry(frame.T @ frame - np.eye(point.rank))
        require(gap <= case.rounding_of(1.0), "orthonormality")
    require(case.mask.any() and 0 < case.rate <= 1, "an observed entry, and 0 < p <= 1")


def _repair(case: PartInputs) -> PartInputs:
    s = np.sort(case.point.s)[::-1]
    s = np.maximum(s, s[0] / _MAX_KAPPA)
    point = LowRank(orthonormal(case.point.u), s, orthonormal(case.point.v))
    return PartInputs(point, case.z, case.w, case.mask, min(case.rate, 1.0), case.seed)
