"""The families of points, pairs and corrections, with their block-constant cases.

`knobs.py` says how those are searched, and what a check on them must observe.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcverify.solver import Array
from mcverify.strategies.cases import Cases
from mcverify.strategies.corrections import (
    CorrectedPair,
    CorrectedPoint,
    corrected_pairs,
    corrected_points,
    correction_limit,
)
from mcverify.strategies.knobs import Blocks, Knobs, sharp_loads
from mcverify.strategies.pairs import NearbyPair, nearby_pairs
from mcverify.strategies.points import NearbyPoint, nearby_points
from mcverify.theory.balls import FROBENIUS, SHARP, Norm, rgn_radius
from mcverify.theory.block_targets import BlockTarget


# A sharp norm has a kink at each extremal case. While the optimiser runs, a check is given an
# upper bound in its place, which is a knob. Repair turns these two into ordinary cases.
@dataclass(frozen=True, eq=False)
class _BoundedPoint(NearbyPoint):
    bound: float

    @property
    def sharp_error(self) -> float:
        return self.bound


@dataclass(frozen=True, eq=False)
class _BoundedCorrection(CorrectedPoint):
    bound: float

    def size(self, norm: Norm) -> float:
        return self.bound


def points_with_blocks(norm: Norm, radius: float) -> Cases[NearbyPoint]:
    blocks = Blocks(lambda knobs: _point(knobs, norm, radius))
    return replace(nearby_points(norm, radius), blocks=blocks)


def corrected_points_with_blocks(
    norm: Norm, radius: float, correction: float
) -> Cases[CorrectedPoint]:
    def build(knobs: Knobs) -> tuple[CorrectedPoint, Array]:
        base, loads = _point(knobs, norm, radius)
        bound = correction * knobs.share()
        case = _BoundedCorrection(base, bound * knobs.factors(2), bound)
        return case, np.append(loads, _loads(base, norm, case.eta / bound))

    return replace(corrected_points(norm, radius, correction), blocks=Blocks(build))


def pairs_with_blocks() -> Cases[NearbyPair]:
    return replace(nearby_pairs(), blocks=Blocks(_pair))


def corrected_pairs_with_blocks() -> Cases[CorrectedPair]:
    def build(knobs: Knobs) -> tuple[CorrectedPair, Array]:
        pair, loads = _pair(knobs)
        limit = correction_limit(pair)
        push, step = limit * knobs.factors(2), limit * knobs.share() * knobs.factors(2)
        case = CorrectedPair(pair, push, step)
        sizes = [_loads(one.base, FROBENIUS, one.eta / limit) for one in (case.x, case.y)]
        return case, np.concatenate([loads, *sizes])

    return replace(corrected_pairs(), blocks=Blocks(build))


def one_row_up(n: int, error: float) -> NearbyPoint:
    """A flat target of rank 1, with one row scaled up and the others down, for n >= 5.

    The sharp error is `error`: both its operator term and its row term attain it.
    """
    sizes = np.array([1, n - 1])
    flat = np.sqrt(sizes / n)[:, None]
    scales = error * np.array([[2.0], [-math.sqrt((n - 4) / (n - 1))]])
    target = BlockTarget(flat, np.ones(1), flat, 1.0, sizes)
    return NearbyPoint(target, np.vstack([scales * flat, 0 * flat]))


def _point(knobs: Knobs, norm: Norm, radius: float) -> tuple[NearbyPoint, Array]:
    target, loads = knobs.target()
    bound = radius * knobs.share()
    case = _BoundedPoint(target, bound * knobs.factors(2), bound)
    return case, np.append(loads, _loads(case, norm, case.error / bound))


def _pair(knobs: Knobs) -> tuple[NearbyPair, Array]:
    target, loads = knobs.target()
    rho = rgn_radius(target) * knobs.share()
    case = NearbyPair(target, rho, rho * knobs.factors(2), rho * knobs.share() * knobs.factors(2))
    errors = [sharp_loads(target, one.error / rho) for one in (case.x, case.y)]
    return case, np.concatenate([loads, *errors])


def _loads(base: NearbyPoint, norm: Norm, matrix: Array) -> Array:
    assert isinstance(base.target, BlockTarget)
    return sharp_loads(base.target, matrix) if norm == SHARP else np.square(matrix).sum()[None]
