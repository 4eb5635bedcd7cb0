"""Points and pairs near a target, with a mask on which the events of Lemmas 7.1 and 7.2 hold.

The half-sampled families use a quadratic-residue mask. The others have a small n, at which these
events leave room for few holes; they suit identities, and tests of all 2n + 1 operators.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.solver.arrays import Indices
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.isometric_masks import residue_mask
from mcverify.strategies.pairs import NearbyPair, nearby_pairs, pairs_at
from mcverify.strategies.points import FRACTIONS, NearbyPoint, nearby_points
from mcverify.strategies.targets import KAPPAS, SCALES
from mcverify.theory.balls import RGN_BALL, SHARP, point_at, random_offset, rgn_radius
from mcverify.theory.completed import ISOMETRY, Sampling, largest_deviation
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import frobenius
from mcverify.theory.tangent_frame import TangentFrame, entry_leverage
from mcverify.theory.targets import Target, random_target

# A prime of the form 4m + 3 whose quadratic residues meet the events.
RESIDUE_ORDER = 331


@dataclass(frozen=True, eq=False)
class SampledPoint:
    near: NearbyPoint
    sampling: Sampling

    @property
    def rounding(self) -> float:
        return self.near.rounding

    def summary(self) -> str:
        return f"{self.near.summary()}, {self.sampling.summary()}"


@dataclass(frozen=True, eq=False)
class SampledPair:
    pair: NearbyPair
    sampling: Sampling

    @property
    def operators(self) -> dict[str, Array]:
        """The weights of each operator, by its label."""
        return {self.sampling.label(k): one for k, one in enumerate(self.sampling.all_weights)}

    @property
    def rounding(self) -> float:
        return self.pair.rounding

    def summary(self) -> str:
        return f"{self.pair.summary()}, {self.sampling.summary()}"


@dataclass(frozen=True, eq=False)
class HalfSampledPoint:
    """A point near the constant target, and one operator of the quadratic-residue mask."""

    offset: Array
    alpha: int

    @cached_property
    def near(self) -> NearbyPoint:
        return NearbyPoint(_residue_design()[0], self.offset)

    @property
    def sampling(self) -> Sampling:
        return _residue_design()[1]

    @property
    def rounding(self) -> float:
        return self.near.rounding

    def summary(self) -> str:
        return f"{self.near.summary()}, {self.sampling.summary()}"


@dataclass(frozen=True, eq=False)
class HalfSampledPair:
    """Two close points near the constant target, with rho at its limit, and the same mask."""

    offset: Array
    step: Array

    @cached_property
    def pair(self) -> NearbyPair:
        target = _residue_design()[0]
        return NearbyPair(target, rgn_radius(target), self.offset, self.step)

    @property
    def sampling(self) -> Sampling:
        return _residue_design()[1]

    @property
    def operators(self) -> dict[str, Array]:
        """The actual operator, and those that complete the lines where X and Y differ most."""
        indices = telling_operators(self.pair.x.error - self.pair.y.error)
        return {self.sampling.label(k): self.sampling.weights(k) for k in indices}

    def apart(self, factor: float) -> "HalfSampledPair":
        """The same with Y that many times as far from X."""
        return replace(self, step=factor * self.step)

    @property
    def rounding(self) -> float:
        return self.pair.rounding

    def summary(self) -> str:
        return f"{self.pair.summary()}, {self.sampling.summary()}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        # Hypothesis warns if it has to print this many numbers.
        printer.text(self.summary())


def telling_operators(matrix: Array) -> tuple[int, int, int]:
    """The indices of the actual operator, and of the matrix's longest row and column."""
    row, column = (int(np.linalg.norm(matrix, axis=axis).argmax()) for axis in (1, 0))
    return 0, 1 + row, 1 + len(matrix) + column


def curved_offset(target: Target, rng: np.random.Generator, fraction: float = 1.0) -> Array:
    """An offset in RGN's ball that turns both factors. If one stays, N and eta are zero."""
    kind = str(rng.choice(["weakest", "gaussian", "entry", "cross", "signs"]))
    return RGN_BALL.scaled(target, random_offset(target, kind, rng), fraction)


def curved_start(target: Target, rng: np.random.Generator) -> LowRank:
    """The point of such an offset on the boundary, asserted to lie in the ball."""
    point = point_at(target, curved_offset(target, rng))
    RGN_BALL.require_inside(target, point)
    return point


@st.composite
def _sparing_targets(draw: st.DrawFn) -> Target:
    """About the smallest targets that can spare entries: one costs a flat target 2 r / n."""
    n, rank, mu = draw(
        st.sampled_from([(22, 1, 1), (24, 1, 1), (26, 1, 1), (22, 1, 2), (28, 2, 4)])
    )
    kappa = draw(st.sampled_from(KAPPAS)) if rank > 1 else 1.0
    target = random_target(n, rank, float(mu), kappa, draw(generators()))
    return replace(target, s=draw(st.sampled_from(SCALES)) * target.s)


@st.composite
def samplings(
    draw: st.DrawFn, target: Target, focus: Array, deviation: float = ISOMETRY
) -> Sampling:
    """Holes where `focus` is large, where the target is light, along diagonals, or anywhere."""
    rng, n = draw(generators()), target.n
    leverage, lines = entry_leverage(target), np.arange(n)
    keys = {
        "focus": -np.abs(focus) * np.sqrt(leverage),
        "positive focus": -focus,
        "light": leverage,
        "diagonals": (lines[:, None] - rng.permutation(n)) % n,
        "anywhere": rng.random((n, n)),
    }
    holes = np.argsort(keys[draw(st.sampled_from(list(keys)))], axis=None, kind="stable")
    # A single hole costs its leverage, out of a spectrum twice the deviation wide.
    holes = holes[leverage.flat[holes] < 1.8 * deviation]
    share = draw(st.sampled_from([0.5, 0.02, 0.9]))
    return _with_most_holes(target, holes, share, deviation)


def sampled_points(deviation: float = ISOMETRY, effort: float = 0.12) -> Cases[SampledPoint]:
    """Points within sigma_r / (1000 mu r). A larger `deviation` drops the event of Lemma 7.1."""
    points = nearby_points(SHARP, rgn_radius)

    @st.composite
    def strategy(draw: st.DrawFn) -> SampledPoint:
        target = draw(_sparing_targets())
        offset = curved_offset(target, draw(generators()), draw(st.sampled_from(FRACTIONS)))
        near = NearbyPoint(target, offset)
        return SampledPoint(near, draw(samplings(target, _normal(near), deviation)))

    def require_hypotheses(case: SampledPoint) -> None:
        points.require(case.near)
        case.sampling.require_events(case.near.target, deviation)

    def repair(case: SampledPoint) -> SampledPoint:
        near = points.repair(case.near)
        return SampledPoint(near, _repaired(near.target, case.sampling, deviation))

    return Cases(SampledPoint, strategy(), require_hypotheses, repair, effort)


def sampled_pairs() -> Cases[SampledPair]:
    """The close pairs of `nearby_pairs`, each with a mask."""
    pairs = nearby_pairs(close=True)

    @st.composite
    def strategy(draw: st.DrawFn) -> SampledPair:
        target = draw(_sparing_targets())
        pair = draw(pairs_at(target, close=True))
        return SampledPair(pair, draw(samplings(target, _normal(pair.x) - _normal(pair.y))))

    def require_hypotheses(case: SampledPair) -> None:
        pairs.require(case.pair)
        case.sampling.require_events(case.pair.target)

    def repair(case: SampledPair) -> SampledPair:
        pair = pairs.repair(case.pair)
        return SampledPair(pair, _repaired(pair.target, case.sampling, ISOMETRY))

    return Cases(SampledPair, strategy(), require_hypotheses, repair, effort=0.12)


def half_sampled_points() -> Cases[HalfSampledPoint]:
    """Points within sigma_r / 1000 of a target that meets the events with under half observed."""

    @st.composite
    def strategy(draw: st.DrawFn) -> HalfSampledPoint:
        offset = curved_offset(_residue_design()[0], draw(generators()))
        # The operator that completes the heaviest line of the error sees the most of it.
        heaviest = 1 + int(np.argmax(np.abs(offset)))
        return HalfSampledPoint(offset, draw(st.sampled_from([0, heaviest])))

    def require_hypotheses(case: HalfSampledPoint) -> None:
        target = case.near.target
        target.require_assumption()
        RGN_BALL.require_inside(target, case.near.point)
        require(case.alpha in case.sampling.indices, "alpha names an operator")
        case.sampling.require_events(target)

    def repair(case: HalfSampledPoint) -> HalfSampledPoint:
        return HalfSampledPoint(RGN_BALL.clipped(case.near.target, case.offset), case.alpha)

    return Cases(HalfSampledPoint, strategy(), require_hypotheses, repair, effort=0.03)


def half_sampled_pairs() -> Cases[HalfSampledPair]:
    """Close pairs there. Some differ in one row, and have an error with the signs of its mask."""
    pairs = nearby_pairs(close=True)

    @st.composite
    def strategy(draw: st.DrawFn) -> HalfSampledPair:
        (target, sampling), rng = _residue_design(), draw(generators())
        offset, step = curved_offset(target, rng), curved_offset(target, rng)
        if draw(st.booleans()):
            row = int(rng.integers(target.n))
            signs = np.append(np.zeros(target.n), sampling.weights(0)[row] - 1)[:, None]
            offset, step = RGN_BALL.scaled(target, signs), np.eye(2 * target.n, 1, -row)
        step *= 2 * target.leverage**0.5 * rgn_radius(target) / frobenius(step)
        return repair(HalfSampledPair(offset - step / 2, step))

    def require_hypotheses(case: HalfSampledPair) -> None:
        pairs.require(case.pair)
        case.sampling.require_events(case.pair.target)

    def repair(case: HalfSampledPair) -> HalfSampledPair:
        pair = pairs.repair(case.pair)
        return HalfSampledPair(pair.offset, pair.step)

    return Cases(HalfSampledPair, strategy(), require_hypotheses, repair, effort=0.03)


@cache
def _residue_design() -> tuple[Target, Sampling]:
    n = RESIDUE_ORDER
    mask, flat = residue_mask(n), np.full((n, 1), n**-0.5)
    return Target(flat, np.ones(1), flat, 1.0), Sampling(mask, float(mask.mean()))


def _normal(near: NearbyPoint) -> Array:
    return normal_part(near.point, near.error)


def _with_most_holes(target: Target, holes: Indices, share: float, deviation: float) -> Sampling:
    """A long run of the first `holes`, with q at that share of the range that the events allow."""
    frame = TangentFrame(target)

    def candidate(count: int) -> Sampling | None:
        """The sampling, if the actual operator meets the events."""
        mask = np.ones(target.shape, dtype=bool)
        mask.flat[holes[:count]] = False
        spectrum = np.linalg.eigvalsh(frame.gram(mask.astype(float)))
        degree = Sampling(mask, 1.0).largest_degree
        low = max(spectrum[-1] / (1 + deviation), degree / (2 * target.n))
        high = min(spectrum[0] / (1 - deviation), 1.0)
        return Sampling(mask, float(low + share * (high - low))) if 0 < low < high else None

    count, too_many = 0, len(holes) + 1
    while too_many - count > 1:
        middle = (count + too_many) // 2
        count, too_many = (middle, too_many) if candidate(middle) else (count, middle)
    # The completed operators may need more room. A full mask always meets the events.
    while not (found := candidate(count)) or (
        count and largest_deviation(target, found) > deviation
    ):
        count = count * 2 // 3
    return found


def _repaired(target: Target, sampling: Sampling, deviation: float) -> Sampling:
    """The sampling if it meets the events; else one with its heaviest holes filled as needed."""
    least = max(sampling.largest_degree, 1) / (2 * target.n)
    kept = Sampling(sampling.mask, min(max(sampling.rate, least), 1.0))
    if largest_deviation(target, kept) <= deviation:
        return kept
    holes = np.flatnonzero(~sampling.mask)
    return _with_most_holes(
        target, holes[np.argsort(entry_leverage(target).flat[holes])], 0.5, deviation
    )
