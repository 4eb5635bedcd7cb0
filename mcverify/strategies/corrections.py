"""Points near a target, each with a small tangent correction eta.

A correction is named by a push, a 2n x r array [A; B] in units of sigma_r: it is the tangent part
of `A V_star^T + U_star B^T` at the point. Unlike coordinates, this needs no choice of gauge.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.pairs import NearbyPair, nearby_pairs
from mcverify.strategies.points import FRACTIONS, NearbyPoint, nearby_points
from mcverify.theory.balls import FROBENIUS, OFFSET_KINDS, SHARP, Norm, random_offset
from mcverify.theory.geometry import normal_part, tangent_part
from mcverify.theory.norms import frobenius


@dataclass(frozen=True, eq=False)
class CorrectedPoint:
    """X_star, X and a tangent matrix eta at X."""

    base: NearbyPoint
    push: Array

    @cached_property
    def eta(self) -> Array:
        target, (a, b) = self.base.target, np.split(self.base.sigma_r * self.push, 2)
        return tangent_part(self.base.point, a @ target.v.T + target.u @ b.T)

    def size(self, norm: Norm) -> float:
        return self.base.target.sharp(self.eta) if norm == SHARP else frobenius(self.eta)

    def resized(self, norm: Norm, size: float) -> "CorrectedPoint":
        # A push that names nothing but rounding error must not be blown up.
        visible = self.size(norm) > 1e-6 * self.base.sigma_r * frobenius(self.push)
        return CorrectedPoint(self.base, self.push * (size / self.size(norm) if visible else 0.0))

    def clipped(self, norm: Norm, limit: float) -> "CorrectedPoint":
        return self if self.size(norm) <= limit else self.resized(norm, limit)

    def require_small_and_tangent(self, norm: Norm, limit: float) -> None:
        outside = frobenius(normal_part(self.base.point, self.eta))
        require(outside <= self.rounding, "eta is tangent")
        require(self.size(norm) <= limit + self.rounding, f"the {norm} norm of eta is small")

    @property
    def rounding(self) -> float:
        return self.base.rounding

    def summary(self) -> str:
        return f"{self.base.summary()}, eta {frobenius(self.eta) / self.base.sigma_r:.3g} sigma_r"


@dataclass(frozen=True, eq=False)
class CorrectedPair:
    """Two nearby points with a correction each. The push at Y is that at X plus `push_step`."""

    pair: NearbyPair
    push: Array
    push_step: Array

    @cached_property
    def x(self) -> CorrectedPoint:
        return CorrectedPoint(self.pair.x, self.push)

    @cached_property
    def y(self) -> CorrectedPoint:
        return CorrectedPoint(self.pair.y, self.push + self.push_step)

    @property
    def rounding(self) -> float:
        return self.pair.rounding

    def summary(self) -> str:
        return self.pair.summary()


@st.composite
def _pushes(draw: st.DrawFn, base: NearbyPoint) -> Array:
    """Directions of every kind, and those that feed the cross terms of the retraction most."""
    kind = draw(st.sampled_from(["along", "against", "mirrored", *OFFSET_KINDS]))
    if kind in OFFSET_KINDS:
        return random_offset(base.target, kind, draw(generators()))
    if kind == "mirrored":
        a, b = np.split(base.offset, 2)
        return np.vstack([a, -b])
    return base.offset if kind == "along" else -base.offset


def corrected_points(norm: Norm, radius: float, correction: float) -> Cases[CorrectedPoint]:
    """Points within `radius` times sigma_r, with eta at most `correction` times sigma_r."""
    points = nearby_points(norm, radius)

    @st.composite
    def strategy(draw: st.DrawFn) -> CorrectedPoint:
        base = draw(points.strategy)
        size = draw(st.sampled_from([*FRACTIONS, 1e-5])) * correction * base.sigma_r
        return CorrectedPoint(base, draw(_pushes(base))).resized(norm, size)

    def require_hypotheses(case: CorrectedPoint) -> None:
        points.require(case.base)
        case.require_small_and_tangent(norm, correction * case.base.sigma_r)

    def repair(case: CorrectedPoint) -> CorrectedPoint:
        base = points.repair(case.base)
        return CorrectedPoint(base, case.push).clipped(norm, correction * base.sigma_r)

    return Cases(CorrectedPoint, strategy(), require_hypotheses, repair)


def correction_limit(pair: NearbyPair) -> float:
    return 9 * pair.target.mu_r * pair.radius * pair.rho


def corrected_pairs() -> Cases[CorrectedPair]:
    """Pairs whose corrections have Frobenius norm at most 9 mu r rho^2 / sigma_r."""
    pairs = nearby_pairs()

    def confined(pair: NearbyPair, push: Array, push_step: Array) -> CorrectedPair:
        x = CorrectedPoint(pair.x, push).clipped(FROBENIUS, correction_limit(pair))
        y = CorrectedPoint(pair.y, x.push + push_step).clipped(FROBENIUS, correction_limit(pair))
        return CorrectedPair(pair, x.push, y.push - x.push)

    @st.composite
    def strategy(draw: st.DrawFn) -> CorrectedPair:
        pair = draw(pairs.strategy)
        # Equal corrections leave the bound's second term on its own.
        shares = draw(st.sampled_from([1.0, 1.0, 1e-3])), draw(st.sampled_from([0, 0, 1e-3, 1, 2]))
        push, push_step = (
            CorrectedPoint(pair.x, draw(_pushes(pair.x))).resized(
                FROBENIUS, share * correction_limit(pair)
            )
            for share in shares
        )
        return confined(pair, push.push, push_step.push)

    def require_hypotheses(case: CorrectedPair) -> None:
        pairs.require(case.pair)
        for one in (case.x, case.y):
            one.require_small_and_tangent(FROBENIUS, correction_limit(case.pair))

    def repair(case: CorrectedPair) -> CorrectedPair:
        return confined(pairs.repair(case.pair), case.push, case.push_step)

    return Cases(CorrectedPair, strategy(), require_hypotheses, repair)
