"""One stopped leave-one-out sequence on a sparse mask, at sizes that no dense matrix reaches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcverify.errors import require
from mcverify.solver import Array, Breakdown, LowRank, Mask, Observations, Pipeline, Tangent
from mcverify.solver.arrays import Indices
from mcverify.solver.steps import Accuracy
from mcverify.theory import norms
from mcverify.theory.completed import Flags
from mcverify.theory.rates import envelope, prefix_length
from mcverify.theory.targets import Target

# The correction is solved for, not the step, so this is relative to the normal part alone.
_CORRECTION_CG = Accuracy(1e-7, 500)


@dataclass(frozen=True, eq=False)
class Line:
    """Row `index` of an n x n matrix, or that column."""

    index: int
    is_column: bool

    def offsets(self, n: int) -> Indices:
        return self.index + n * np.arange(n) if self.is_column else self.index * n + np.arange(n)

    def holds(self, mask: Mask) -> Flags:
        """For each entry of the mask, whether it lies in this line."""
        inside: Flags = (mask.cols if self.is_column else mask.rows) == self.index
        return inside

    def observed(self, mask: Mask) -> Flags:
        """For each entry of this line, whether it lies in the mask."""
        across = mask.rows if self.is_column else mask.cols
        return np.bincount(across[self.holds(mask)], minlength=mask.shape[0]) > 0


def signed_start(target: Target, rng: np.random.Generator, grow: Flags | None = None) -> LowRank:
    """A point at the edge of RGN's ball: each row of the factors grows or shrinks.

    The entries of its normal part are then as even as the target's own. Which rows of the right
    factor `grow` is random, unless given.
    """
    radius, root = envelope(target, 0), np.sqrt(target.s)
    signs = rng.choice([-1.0, 1.0], (2, target.n, 1))
    if grow is not None:
        signs[1, :, 0] = np.where(grow, 1.0, -1.0)

    def moved(size: float) -> LowRank:
        left, right = 1 + size * signs
        return LowRank.from_factors(left * target.u * root, right * target.v * root)

    guess = radius / float(target.s[0])
    point = moved(0.995 * guess * radius / sharp_error_bound(target, moved(guess)))
    require(sharp_error_bound(target, point) <= radius, "the start lies in the ball")
    return point


def sharp_error_bound(target: Target, point: LowRank) -> float:
    """At least `target.sharp_error`, without visiting n^2 entries. Often equal to it."""
    left, right = target.error_factors(point)
    basis, triangle = np.linalg.qr(right)
    u, s, vt = np.linalg.svd(left @ triangle.T, full_matrices=False)
    v = basis @ vt.T
    longest = max(norms.max_row(u * s), norms.max_row(v * s))
    entry = norms.max_row(u * np.sqrt(s)) * norms.max_row(v * np.sqrt(s))
    leverage = target.leverage
    return max(float(s[0]), longest / (2 * math.sqrt(leverage)), entry / (4 * leverage))


def residual_lines(
    solver: Pipeline, target: Target, start: LowRank, seen: Observations, line: Line
) -> Iterator[tuple[LowRank, Array]]:
    """Each iterate of the sequence with that line completed, and that line of N - eta.

    It ends where the sequence stops or N is lost in rounding. Unlike `stopped.stopped_sequence`
    it takes each tangent problem to have one minimiser, so every line needs many observations.
    """
    others = seen.subset(np.flatnonzero(~line.holds(seen.mask)), seen.rate)
    whole = Observations.of(target, Mask(target.shape, line.offsets(target.n)))
    weighted = [(others, 1 / seen.rate), (whole, 1.0)]

    def projected(point: LowRank, left: Array, right: Array) -> Tangent:
        """`P_T R` of `left @ right.T`."""
        parts = [
            solver.project_sampled(point, part, part.mask.evaluate(weight * left, right))
            for part, weight in weighted
        ]
        return Tangent(point, parts[0].coordinates + parts[1].coordinates)

    point = start
    for k in range(prefix_length(target.n)):
        # N is the product of these, so it keeps its digits as long as they do.
        left = (target.u - point.u @ (point.u.T @ target.u)) * target.s
        right = target.v - point.v @ (point.v.T @ target.v)
        if norms.frobenius(left) <= 100 * target.rounding:
            return
        correction = solver.tangent_solve(
            lambda vector: projected(vector.point, *vector.factors()),
            projected(point, left, right),
            _CORRECTION_CG,
        )
        yield point, whole.mask.evaluate(left, right) - correction.on(whole.mask)
        tangent = _tangent_error(target, point)
        try:
            point = solver.retract(Tangent(point, tangent.coordinates + correction.coordinates))
        except Breakdown:
            return
        limit = envelope(target, k + 1) + target.rounding
        if not (sharp_error_bound(target, point) <= limit or target.sharp_error(point) <= limit):
            return


def _tangent_error(target: Target, point: LowRank) -> Tangent:
    left, right = target.error_factors(point)
    ev, etu = left @ (right.T @ point.v), right @ (left.T @ point.u)
    m = point.u.T @ ev
    return Tangent.of(point, m, ev - point.u @ m, etu - point.v @ m.T)
