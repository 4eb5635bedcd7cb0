"""Masks that are provably near-isometries on a target's tangent space, with a point nearby."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.solver import Array
from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.points import NearbyPoint, offsets
from mcverify.strategies.targets import KAPPAS, SCALES, targets
from mcverify.theory import norms
from mcverify.theory.balls import FROBENIUS, Ball
from mcverify.theory.geometry import normal_part
from mcverify.theory.mask_spectrum import Pattern, eigenvalue_range, extreme_eigenpairs
from mcverify.theory.tangent_frame import entry_leverage
from mcverify.theory.targets import Target, flat_frame, random_target

# 263 is the least prime whose quadratic residues reach a deviation of 1/16.
RESIDUE_ORDERS = (263, 271, 283, 293)
Masked = tuple[Target, Pattern]


@dataclass(frozen=True, eq=False)
class MaskedPoint:
    """X_star and X, an index set, and the rate p by which its sampling operator is divided."""

    base: NearbyPoint
    mask: Pattern
    rate: float

    @cached_property
    def deviation(self) -> float:
        """The norm of `P_T P_mask P_T / p - P_T` at the target."""
        return max(abs(x / self.rate - 1) for x in eigenvalue_range(self.base.target, self.mask))

    @property
    def rounding(self) -> float:
        return self.base.rounding / self.base.sigma_r

    def summary(self) -> str:
        sampling = f"p={self.rate:.3g}, {self.mask.mean():.1%} observed"
        return f"{self.base.target.summary()}, {sampling}, deviation {self.deviation:.3g}"


def residue_mask(order: int) -> Pattern:
    """The entries whose row minus column is a nonzero square modulo a prime."""
    index = np.arange(order)
    return np.isin((index[:, None] - index) % order, index[1:] ** 2 % order)


def residue_masks(
    radius: float, deviation: float = 1 / 16, orders: Sequence[int] = RESIDUE_ORDERS
) -> Cases[MaskedPoint]:
    """Half-full masks at flat targets of rank 1; X is within `radius` sqrt(p) sigma_r."""

    @st.composite
    def masked(draw: st.DrawFn) -> Masked:
        order, rng = draw(st.sampled_from(orders)), draw(generators())
        u, v = flat_frame(order, 1, rng), flat_frame(order, 1, rng)
        return Target(u, np.array([draw(st.sampled_from(SCALES))]), v, 1.0), residue_mask(order)

    def flattened(target: Target) -> Target:
        u, v = (np.copysign(target.n**-0.5, frame) for frame in (target.u, target.v))
        return Target(u, target.s, v, 1.0)

    return _family(masked(), flattened, radius, deviation, effort=0.05)


def thinned_masks(radius: float, deviation: float = 1 / 16) -> Cases[MaskedPoint]:
    """Full masks less as many entries as the deviation allows, at targets of rank up to 4."""

    @st.composite
    def spread_out(draw: st.DrawFn) -> Target:
        # A flat target can spare an entry only from n = 17 r on.
        rank = draw(st.sampled_from([1, 1, 2, 2, 3]))
        n, mu = 18 * rank + draw(st.integers(0, 12 // rank)), draw(st.sampled_from([1, 1, 1.5, 4]))
        kappa = draw(st.sampled_from(KAPPAS)) if rank > 1 else 1.0
        return random_target(n, rank, float(mu), kappa, draw(generators()))

    @st.composite
    def masked(draw: st.DrawFn) -> Masked:
        target = draw(spread_out() | targets(max_n=20, max_rank=4))
        kind = draw(st.sampled_from(["diagonal", "lightest", "row"]))
        return target, _thinned(target, kind, deviation, draw(generators()))

    return _family(masked(), Target.repaired, radius, deviation, effort=0.2)


def _rates(target: Target, mask: Pattern, deviation: float) -> tuple[float, float]:
    """The least and greatest admissible p. If there is none, the first is the larger."""
    low, high = eigenvalue_range(target, mask)
    return high / (1 + deviation), min(1.0, low / (1 - deviation))


def _thinned(target: Target, kind: str, deviation: float, rng: np.random.Generator) -> Pattern:
    n = target.n
    weight = entry_leverage(target).ravel()
    dropped = {
        "diagonal": n * np.arange(n) + rng.permutation(n),
        "lightest": np.argsort(weight, kind="stable"),
        "row": n * rng.integers(n) + rng.permutation(n),
    }[kind]
    dropped = dropped[weight[dropped] <= 2 * deviation / (1 + deviation)]
    while True:
        mask = np.ones((n, n), dtype=bool)
        mask.flat[dropped] = False
        least, greatest = _rates(target, mask, deviation)
        if 0 < least <= greatest:
            return mask
        dropped = dropped[: len(dropped) // 4]


def tilting_offset(target: Target, weights: Array, matrix: Array) -> Array:
    """The move that raises the weighted norm of a tangent matrix fastest as it is carried along."""
    leak = normal_part(target, weights * matrix)
    moves = np.vstack([leak @ (matrix.T @ target.u), leak.T @ (matrix @ target.v)])
    offset: Array = moves * target.s[-1] / target.s
    return offset


def _hostile_offset(target: Target, mask: Pattern, kind: str, rng: np.random.Generator) -> Array:
    """The move that changes the sampled share of one tangent matrix fastest, up or down."""
    if kind == "row":
        matrix = np.outer(np.eye(target.n)[rng.integers(target.n)], target.v[:, -1])
    else:
        matrix = extreme_eigenpairs(target, mask)[kind == "greatest"].matrix
    gradient = tilting_offset(target, mask.astype(float), matrix)
    sign = {"least": -1, "greatest": 1, "row": rng.choice([-1, 1])}[kind]
    # A full mask has no such move; the small random part stands in for it.
    offset: Array = sign * gradient + 1e-9 * rng.standard_normal(gradient.shape)
    return offset


def _family(
    masked: st.SearchStrategy[Masked],
    mend: Callable[[Target], Target],
    radius: float,
    deviation: float,
    effort: float,
) -> Cases[MaskedPoint]:
    def ball(rate: float) -> Ball:
        return Ball(FROBENIUS, radius * math.sqrt(rate))

    @st.composite
    def strategy(draw: st.DrawFn) -> MaskedPoint:
        target, mask = draw(masked)
        # Either end puts the hypothesis on its boundary, unless p = 1 comes first.
        rate = draw(st.sampled_from(_rates(target, mask, deviation)))
        kind = draw(st.sampled_from(["row", "least", "greatest", "any"]))
        if kind == "any":
            offset = draw(offsets(target, ball(rate)))
        else:
            direction = _hostile_offset(target, mask, kind, draw(generators()))
            offset = ball(rate).scaled(target, direction)
        return MaskedPoint(NearbyPoint(target, offset), mask, rate)

    def require_hypotheses(case: MaskedPoint) -> None:
        target = case.base.target
        target.require_assumption()
        require(0 < case.rate <= 1, "0 < p <= 1")
        isometric = case.deviation <= deviation + norms.rounding(target.n, 1.0)
        require(isometric, "the mask is a near-isometry at the target")
        ball(case.rate).require_inside(target, case.base.point)

    def repair(case: MaskedPoint) -> MaskedPoint:
        target = mend(case.base.target)
        least, greatest = _rates(target, case.mask, deviation)
        rate = max(min(case.rate, greatest), least)
        offset = ball(rate).clipped(target, case.base.offset)
        return MaskedPoint(NearbyPoint(target, offset), case.mask, rate)

    return Cases(MaskedPoint, strategy(), require_hypotheses, repair, effort)
