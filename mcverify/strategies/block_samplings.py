"""Block-constant points and pairs, on sparse masks that meet the isometry events.

`mcverify.theory.block_masks` describes the masks. Each point is chosen after seeing its mask.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.isometric_masks import tilting_offset
from mcverify.strategies.knobs import Blocks, Knobs, sharp_loads
from mcverify.strategies.pairs import NearbyPair
from mcverify.strategies.points import NearbyPoint
from mcverify.strategies.targets import KAPPAS, SCALES
from mcverify.theory.balls import FROBENIUS, RGN_BALL, SHARP, Ball, rgn_radius
from mcverify.theory.block_masks import MOST_OBSERVED, BlockMask, TiledTarget
from mcverify.theory.completed import ISOMETRY
from mcverify.theory.norms import frobenius
from mcverify.theory.tangent_frame import TangentFrame

# Two points may differ by sqrt(mu r / n) of their error, so for pairs n must be smaller.
_POINT_TILE, _PAIR_TILE = 2**40, 2**30
_RATES = (0.45, 0.2, 0.05, 0.01)


@dataclass(frozen=True, eq=False)
class BlockPoint:
    """The blocks of X_star, a mask, and the offset of X."""

    frames: LowRank
    mu: float
    mask: BlockMask
    offset: Array

    @cached_property
    def target(self) -> TiledTarget:
        return self.mask.target(self.frames, self.mu)

    @cached_property
    def near(self) -> NearbyPoint:
        return NearbyPoint(self.target, self.offset)

    @property
    def rounding(self) -> float:
        return self.target.rounding

    def reach(self, sign: int) -> float:
        """How far the spectrum at X reaches above 1, or for `sign` -1 below it."""
        return float((sign * (self.mask.spectrum(self.near.point) - 1)).max())

    def farther(self, factor: float) -> Self:
        """The same with X that many times as far from the target."""
        return replace(self, offset=factor * self.offset)

    def summary(self) -> str:
        target = self.target
        size = f"n={target.n:.2g} in {len(target.sizes)} groups, r={target.rank}"
        return f"{size}, mu={target.mu:.3g}, kappa={target.kappa:.3g}, {self.mask.summary()}"


@dataclass(frozen=True, eq=False)
class BlockPair(BlockPoint):
    """Also Y, whose `step` from X is in units of the distance allowed. rho is at its limit."""

    step: Array

    @cached_property
    def pair(self) -> NearbyPair:
        radius = rgn_radius(self.target)
        unit = 2 * math.sqrt(self.target.leverage) * radius
        return NearbyPair(self.target, radius, self.offset, unit * self.step)

    @property
    def operators(self) -> dict[str, Array]:
        return {"the actual operator": self.mask.weights}

    def apart(self, factor: float) -> Self:
        """The same with Y that many times as far from X."""
        return replace(self, step=factor * self.step)


@dataclass(frozen=True)
class _Hypotheses:
    """An isometry to 1/16 and at most `degree` q n entries a line, with X in a ball."""

    ball: Callable[[float], Ball]  # for each rate
    degree: float
    tile: int

    def require(self, case: BlockPoint) -> None:
        mask, target = case.mask, case.target
        mask.require_design()
        target.require_assumption()
        require(mask.deviation(target) <= ISOMETRY, "the operators are near isometries")
        require(mask.degrees.max() <= self.degree, "no row or column has over 2qn entries")
        self.ball(mask.rate).require_inside(target, case.near.point)

    def repair(self, case: BlockPoint) -> BlockPoint:
        mask = case.mask.on_whole_tiles()
        target = mask.target(case.frames, case.mu).repaired()
        mask = mask.fitted(target, ISOMETRY, self.degree)
        offset = self.ball(mask.rate).clipped(target, case.offset)
        return BlockPoint(_frames(target), target.mu, mask, offset)

    def build(self, knobs: Knobs) -> tuple[BlockPoint, Array]:
        """A case from free numbers, the sizes of the groups among them, and its loads."""
        groups = len(knobs.sizes)
        shares = np.exp(knobs.take(groups) * 0.7)
        rate = 0.99 * MOST_OBSERVED * math.exp(-((1 + knobs.take(1)[0]) ** 2) / 4)
        shares /= shares.sum()
        # The limit on the degrees lets a block of two small groups be that much denser.
        room = 1 / (groups * np.maximum.outer(shares, shares))
        weights = room * (1 + knobs.take(groups**2).reshape(groups, groups)) ** 2
        mask = BlockMask(shares, rate * weights, rate, self.tile)
        knobs.sizes = mask.target(LowRank.zero((groups, groups)), 1.0).sizes
        target, coherence = knobs.target()
        ball = self.ball(rate)
        reach = ball.reach(target)
        case = BlockPoint(_frames(target), target.mu, mask, reach * knobs.factors(2))
        error, slack = case.near.error / reach, mask.slack(target.mu_r)
        loads = [
            coherence,
            sharp_loads(target, error) if ball.norm == SHARP else [frobenius(error) ** 2],
            (np.outer([-1, 1], mask.spectrum(target) - 1).ravel() + slack) / ISOMETRY,
            mask.degrees / self.degree,
            mask.density.ravel(),
            [mask.observed / MOST_OBSERVED],
        ]
        return case, np.concatenate(loads)


def transfer_points(radius: float) -> Cases[BlockPoint]:
    """The hypotheses of Lemma 5.7, with X at the Frobenius distance `radius` sqrt(p) sigma_r."""
    hypotheses = _Hypotheses(
        lambda rate: Ball(FROBENIUS, radius * math.sqrt(rate)), math.inf, _POINT_TILE
    )
    return _points(hypotheses, curved=False)


def rgn_points(curved: bool) -> Cases[BlockPoint]:
    """The events of Lemmas 7.1 and 7.2, with X on the edge of RGN's ball.

    X tilts the tangent space against the mask. If `curved`, its normal error is hostile too.
    """
    return _points(_Hypotheses(lambda rate: RGN_BALL, 2, _POINT_TILE), curved)


def rgn_pairs() -> Cases[BlockPair]:
    """The same events, with X and Y in RGN's ball and 2 sqrt(mu r / n) rho apart."""
    hypotheses = _Hypotheses(lambda rate: RGN_BALL, 2, _PAIR_TILE)

    def paired(point: BlockPoint, step: Array) -> BlockPair:
        return BlockPair(point.frames, point.mu, point.mask, point.offset, step)

    def repair(case: BlockPair) -> BlockPair:
        point = hypotheses.repair(case)
        # The margins cover the curvature between X and Y, and Y's larger error.
        step = 0.998 * case.step / max(1.0, _length(point.target, case.step))
        pair = paired(point, step).pair
        inner = pair.radius - 1.1 * pair.target.sharp(pair.x.error - pair.y.error) / pair.sigma_r
        offset = Ball(SHARP, inner).clipped(pair.target, point.offset)
        return paired(replace(point, offset=offset), step)

    def require_hypotheses(case: BlockPair) -> None:
        hypotheses.require(case)
        pair = case.pair
        RGN_BALL.require_inside(case.target, pair.y.point)
        close = pair.distance <= pair.close_distance + case.rounding
        require(close, "the distance is at most 2 sqrt(mu r / n) rho")

    @st.composite
    def strategy(draw: st.DrawFn) -> BlockPair:
        # Beyond this kappa, the difference of two such close points drowns in rounding.
        target, mask = draw(_designs(hypotheses, kappas=(1.0, 1.5, 10.0, 30.0)))
        along, tilt = draw(_hostile_offsets(target, mask))
        point = BlockPoint(_frames(target), target.mu, mask, RGN_BALL.scaled(target, along))
        return repair(paired(point, tilt / _length(target, tilt)))

    def build(knobs: Knobs) -> tuple[BlockPair, Array]:
        point, loads = hypotheses.build(knobs)
        step = knobs.factors(2)
        # Finite differences cannot see so short a step. Repair takes the magnification back.
        return paired(point, 2**16 * step), np.append(loads, _length(point.target, step) ** 2)

    return Cases(BlockPair, strategy(), require_hypotheses, repair, 0.3, Blocks(build))


def _points(hypotheses: _Hypotheses, curved: bool) -> Cases[BlockPoint]:
    @st.composite
    def strategy(draw: st.DrawFn) -> BlockPoint:
        target, mask = draw(_designs(hypotheses, KAPPAS))
        along, tilt = draw(_hostile_offsets(target, mask))
        offset = hypotheses.ball(mask.rate).scaled(target, tilt + along if curved else tilt)
        return BlockPoint(_frames(target), target.mu, mask, offset)

    blocks = Blocks(hypotheses.build)
    return Cases(BlockPoint, strategy(), hypotheses.require, hypotheses.repair, 0.3, blocks)


@st.composite
def _designs(
    draw: st.DrawFn, hypotheses: _Hypotheses, kappas: tuple[float, ...]
) -> tuple[TiledTarget, BlockMask]:
    """A target, and a mask as uneven as the events allow, most of all in the first group."""
    rank, rng = draw(st.sampled_from([1, 2, 3])), draw(generators())
    groups, rate = 2 + rank * (rank + 3) // 2, draw(st.sampled_from(_RATES))
    shares = rng.uniform(1, 2, groups)
    shares[0] *= draw(st.sampled_from([1, 0.01]))
    mask = BlockMask(shares, np.ones((groups, groups)), rate, hypotheses.tile).on_whole_tiles()

    u, v = np.sqrt(mask.shares)[:, None] * rng.standard_normal((2, groups, rank))
    u[0] *= draw(st.sampled_from([0, 1]))
    kappa, scale = draw(st.sampled_from(kappas)), draw(st.sampled_from(SCALES))
    frames = LowRank(u, scale * kappa ** -np.linspace(0, 1, rank), v)
    target = mask.target(frames, draw(st.sampled_from([1.0, 1.0, 8.0]))).repaired()

    # The first group's rows get a pattern that their own tangent directions do not feel.
    felt = (target.v[:, :, None] * target.v[:, None, :]).reshape(groups, -1)
    pattern = rng.standard_normal(groups)
    pattern -= felt @ np.linalg.lstsq(felt, pattern)[0]
    weights = 1 + draw(st.sampled_from([-ISOMETRY, ISOMETRY])) * rng.uniform(
        0.5, 1, mask.density.shape
    )
    if draw(st.booleans()):
        weights = 1 + (weights - 1) * rng.choice([-4, 4], weights.shape)
    else:
        weights[0] = weights[0, 0] * (1 + pattern / np.abs(pattern).max())
    mask = replace(mask, density=rate * weights)
    if draw(st.booleans()):
        target, mask = (
            replace(target, u=target.v, v=target.u),
            replace(mask, density=mask.density.T),
        )
    return target, mask.fitted(target, ISOMETRY, hypotheses.degree)


@st.composite
def _hostile_offsets(draw: st.DrawFn, target: TiledTarget, mask: BlockMask) -> tuple[Array, Array]:
    """Unit offsets: a tangent matrix, and the tilt that changes its sampled share fastest."""
    frame, first = TangentFrame(target), np.eye(len(target.u))[0]
    vectors = np.linalg.eigh(frame.gram(mask.weights))[1]
    row, column = np.outer(first, target.v[:, -1]), np.outer(target.u[:, -1], first)
    line = row if np.ptp(mask.weights[0]) > np.ptp(mask.weights[:, 0]) else column
    matrix = [line, line, *frame.matrix(vectors.T[[0, -1]])][draw(st.integers(0, 3))]
    along = np.vstack([matrix @ target.v, matrix.T @ target.u])
    tilt = tilting_offset(target, mask.weights, matrix)
    # An even mask has no such tilt; the small random part stands in for it.
    tilt += 1e-9 * draw(generators()).standard_normal(tilt.shape)
    sign = np.sign(np.sum((mask.weights - 1) * matrix**2)) or 1.0
    return along / frobenius(along), sign * tilt / frobenius(tilt)


def _frames(target: LowRank) -> LowRank:
    return LowRank(target.u, target.s, target.v)


def _length(target: LowRank, offset: Array) -> float:
    """The norm of the tangent matrix that an offset names."""
    a, b = np.split(offset, 2)
    return frobenius(a @ target.v.T + target.u @ b.T)
