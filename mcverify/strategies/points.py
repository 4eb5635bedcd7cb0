"""A target and a rank-r point near it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from hypothesis import strategies as st

from mcverify.solver import Array, LowRank
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.targets import targets
from mcverify.theory.balls import OFFSET_KINDS, Ball, Norm, point_at, random_offset
from mcverify.theory.geometry import GraphFactors, graph_factors
from mcverify.theory.targets import Target

# Shares of a radius. Most cases lie on the boundary, where bounds are most at risk.
FRACTIONS = (1.0, 1.0, 1.0, 0.5, 0.1, 1e-3)


@dataclass(frozen=True, eq=False)
class NearbyPoint:
    """X_star and X. `offset` names X as in `mcverify.theory.balls`."""

    target: Target
    offset: Array

    @cached_property
    def point(self) -> LowRank:
        return point_at(self.target, self.offset)

    @cached_property
    def error(self) -> Array:
        """X_star - X."""
        return self.target.dense - self.point.to_dense()

    @cached_property
    def sharp_error(self) -> float:
        return self.target.sharp(self.error)

    @cached_property
    def graph(self) -> GraphFactors:
        return graph_factors(self.point.u, self.point.v, self.target.dense)

    @property
    def sigma_r(self) -> float:
        return self.target.sigma_r

    @property
    def rounding(self) -> float:
        return self.target.rounding

    def summary(self) -> str:
        return f"{self.target.summary()}, sharp error {self.sharp_error / self.sigma_r:.3g} sigma_r"


@st.composite
def offsets(draw: st.DrawFn, target: Target, ball: Ball) -> Array:
    """Offsets of points in the ball: spread out, or concentrated in a row, entry or direction."""
    direction = random_offset(target, draw(st.sampled_from(OFFSET_KINDS)), draw(generators()))
    return ball.scaled(target, direction, draw(st.sampled_from(FRACTIONS)))


def nearby_points(norm: Norm, radius: float | Callable[[Target], float]) -> Cases[NearbyPoint]:
    """Targets, each with a rank-r point within `radius` times sigma_r of it."""
    ball = Ball(norm, radius)

    @st.composite
    def strategy(draw: st.DrawFn) -> NearbyPoint:
        target = draw(targets())
        return NearbyPoint(target, draw(offsets(target, ball)))

    def require(case: NearbyPoint) -> None:
        case.target.require_assumption()
        ball.require_inside(case.target, case.point)

    def repair(case: NearbyPoint) -> NearbyPoint:
        target = case.target.repaired()
        return NearbyPoint(target, ball.clipped(target, case.offset))

    return Cases(NearbyPoint, strategy(), require, repair)
