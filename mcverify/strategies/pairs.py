"""A target and two rank-r points near it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.points import NearbyPoint, offsets
from mcverify.strategies.targets import targets
from mcverify.theory.balls import OFFSET_KINDS, SHARP, Ball, random_offset, rgn_radius
from mcverify.theory.norms import frobenius
from mcverify.theory.targets import Target

Radius = Callable[[Target], float]


@dataclass(frozen=True, eq=False)
class NearbyPair:
    """X_star, and X and Y within rho of it in the sharp norm.

    Y is named by its `step` from X, so that a close pair stays close under an optimiser.
    """

    target: Target
    radius: float  # rho / sigma_r
    offset: Array
    step: Array

    @cached_property
    def x(self) -> NearbyPoint:
        return NearbyPoint(self.target, self.offset)

    @cached_property
    def y(self) -> NearbyPoint:
        return NearbyPoint(self.target, self.offset + self.step)

    @cached_property
    def distance(self) -> float:
        """The Frobenius distance of X and Y."""
        return frobenius(self.x.error - self.y.error)

    @property
    def close_distance(self) -> float:
        """2 sqrt(mu r / n) rho, the distance allowed between leave-one-out iterates."""
        return 2 * math.sqrt(self.target.leverage) * self.rho

    @property
    def rho(self) -> float:
        return self.radius * self.sigma_r

    @property
    def sigma_r(self) -> float:
        return self.target.sigma_r

    @property
    def rounding(self) -> float:
        return self.target.rounding

    def summary(self) -> str:
        sizes = f"rho {self.radius:.3g} sigma_r, distance {self.distance / self.rho:.3g} rho"
        return f"{self.target.summary()}, {sizes}"


@st.composite
def pairs_at(
    draw: st.DrawFn, target: Target, close: bool = False, radius: Radius = rgn_radius
) -> NearbyPair:
    """Pairs around a given target: unrelated, opposite, or a short step apart."""
    share = radius(target) * draw(st.sampled_from([1.0, 1.0, 1.0, 0.28, 0.01]))
    ball = Ball(SHARP, share)
    offset = draw(offsets(target, ball))
    kind = draw(st.sampled_from(["step", "step", "unrelated", "opposite"]))
    if kind == "step":
        step = random_offset(target, draw(st.sampled_from(OFFSET_KINDS)), draw(generators()))
        length = 2 * math.sqrt(target.leverage) * share * draw(st.sampled_from([1.0, 0.1, 1e-3]))
        step *= length / frobenius(step)
    else:
        step = (draw(offsets(target, ball)) if kind == "unrelated" else -offset) - offset
    return _confined(NearbyPair(target, share, offset, step), close)


def nearby_pairs(close: bool = False, radius: Radius = rgn_radius) -> Cases[NearbyPair]:
    """Pairs with rho up to `radius` times sigma_r; if `close`, within `close_distance`."""

    def require_hypotheses(case: NearbyPair) -> None:
        target = case.target
        target.require_assumption()
        require(0 < case.radius <= radius(target), "rho is within its limit")
        for one in (case.x, case.y):
            Ball(SHARP, case.radius).require_inside(target, one.point)
        if close:
            near = case.distance <= case.close_distance + case.rounding
            require(near, "the distance is at most 2 sqrt(mu r / n) rho")

    def repair(case: NearbyPair) -> NearbyPair:
        target = case.target.repaired()
        share = min(case.radius, radius(target))
        return _confined(NearbyPair(target, share, case.offset, case.step), close)

    strategy = targets().flatmap(lambda target: pairs_at(target, close, radius))
    return Cases(NearbyPair, strategy, require_hypotheses, repair)


def _confined(pair: NearbyPair, close: bool) -> NearbyPair:
    """The pair with both points pulled into the ball, and Y towards X if they must be close."""
    target, ball = pair.target, Ball(SHARP, pair.radius)
    offset, step = ball.clipped(target, pair.offset), pair.step
    for attempt in range(40):
        step = ball.clipped(target, offset + step) - offset
        pair = NearbyPair(target, pair.radius, offset, step)
        if not close or pair.distance <= pair.close_distance + pair.rounding / 2:
            break
        step = step * (pair.close_distance / pair.distance * (1 - 1e-9) ** 2**attempt)
    return pair
