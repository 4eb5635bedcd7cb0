"""Rank-r points at a chosen distance from a target.

A point is named by an offset, a 2n x r array [A; B] in units of sigma_r: it is the rank-r matrix
whose error has the tangent part `A V^T + U B^T` at the target. Every rank-r matrix within
sigma_r of the target has such a name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.theory import norms
from mcverify.theory.targets import Target

Norm = Literal["sharp", "frobenius"]
SHARP: Norm = "sharp"
FROBENIUS: Norm = "frobenius"

OFFSET_KINDS = ("weakest", "gaussian", "row", "column", "entry", "cross", "core", "left", "signs")


def random_offset(target: LowRank, kind: str, rng: np.random.Generator) -> Array:
    """An offset of one of `OFFSET_KINDS`, of no particular size."""
    n, u, v = len(target.u), target.u, target.v
    offset = rng.standard_normal((2 * n, target.rank))
    i, j = (_heavy_or_any_row(frame, rng) for frame in (u, v))
    keep = np.zeros((2 * n, 1))
    match kind:
        case "gaussian":
            return offset
        case "signs":
            # Signs can cancel exactly, as in A = U and B = -V; turning B round prevents that.
            a, b = np.split(np.sign(offset), 2)
            return np.vstack([a, b * np.copysign(1, np.sum((u.T @ a) * (b.T @ v)))])
        case "weakest":
            offset[:, :-1] = 0
            return offset
        case "core":
            return np.vstack([u @ offset[: target.rank], np.zeros_like(v)])
        case "left":
            keep[:n] = 1
        case "row":
            keep[i] = 1
        case "column":
            keep[n + j] = 1
        case "cross":
            offset[:, :-1] = 0
            offset[[i, n + j], -1] = np.copysign(1, [u[i, -1], v[j, -1]]) * np.sign(offset[i, -1])
            keep[[i, n + j]] = 1
        case "entry":
            if v[j].any() or u[i].any():
                offset[i], offset[n + j] = v[j], u[i]
            keep[[i, n + j]] = 1
        case _:
            raise ValueError(f"unknown kind of offset {kind!r}: choose from {OFFSET_KINDS}")
    return offset * keep


def _heavy_or_any_row(frame: Array, rng: np.random.Generator) -> int:
    heaviest = np.argmax(np.linalg.norm(frame, axis=1))
    return int(heaviest if rng.random() < 0.5 else rng.integers(len(frame)))


def _blocks(target: Target, offset: Array) -> tuple[Array, Array, Array, Array]:
    """M, B, C and the inverse of the core S + M."""
    a, b = np.split(target.sigma_r * offset, 2)
    from_a, from_b = target.u.T @ a, target.v.T @ b
    m = from_a + from_b.T
    return m, a - target.u @ from_a, b - target.v @ from_b, np.linalg.inv(np.diag(target.s) + m)


def point_at(target: Target, offset: Array) -> LowRank:
    m, b, c, inverse = _blocks(target, offset)
    return LowRank.from_factors(target.u @ (np.diag(target.s) + m) + b, target.v + c @ inverse.T)


@dataclass(frozen=True)
class Ball:
    """The rank-r matrices within `radius` times sigma_r of a target."""

    norm: Norm
    radius: float | Callable[[Target], float]

    def reach(self, target: Target) -> float:
        """The radius in the units of the target."""
        return target.sigma_r * (self.radius(target) if callable(self.radius) else self.radius)

    def error(self, target: Target, point: LowRank) -> float:
        return self._measure(target, *target.error_factors(point))

    def require_inside(self, target: Target, point: LowRank) -> None:
        require(point.rank == target.rank and point.s[-1] > 0, "the point has rank r")
        inside = self.error(target, point) <= self.reach(target) + target.rounding
        require(inside, f"the {self.norm} error is within the radius")

    def scaled(self, target: Target, offset: Array, fraction: float = 1.0) -> Array:
        """The multiple of `offset` whose point lies at that fraction of the radius."""
        goal = fraction * self.reach(target)
        low, high, low_size, high_size = 0.0, np.inf, 0.0, np.inf
        factor = goal / target.sigma_r / norms.frobenius(offset)
        # The error is nearly linear in the factor, so false position needs few steps.
        for _ in range(40):
            size = self._size(target, factor * offset)
            if size <= goal:
                low, low_size = factor, size
                if size >= goal * (1 - 1e-9):
                    break
            else:
                high, high_size = factor, size
            aim = goal * (1 - 5e-10)
            if high == np.inf:
                factor *= aim / size
            else:
                factor = low + (high - low) * (aim - low_size) / (high_size - low_size)
        return low * offset

    def clipped(self, target: Target, offset: Array) -> Array:
        """`offset`, pulled back to the boundary if its point lies outside."""
        inside = self._size(target, offset) <= self.reach(target)
        return offset if inside else self.scaled(target, offset)

    def point(self, target: Target, offset: Array, fraction: float = 1.0) -> LowRank:
        """The point in the direction of `offset` at that fraction of the radius."""
        point = point_at(target, self.scaled(target, offset, fraction))
        self.require_inside(target, point)
        return point

    def random_point(
        self, target: Target, rng: np.random.Generator, fraction: float = 1.0
    ) -> LowRank:
        """A point in a direction of a random kind, by default on the boundary."""
        kind = OFFSET_KINDS[rng.integers(len(OFFSET_KINDS))]
        return self.point(target, random_offset(target, kind, rng), fraction)

    def _size(self, target: Target, offset: Array) -> float:
        m, b, c, inverse = _blocks(target, offset)
        left = np.hstack([target.u @ m + b, target.u + b @ inverse])
        return self._measure(target, left, np.hstack([target.v, c]))

    def _measure(self, target: Target, left: Array, right: Array) -> float:
        if self.norm == SHARP:
            return target.sharp_of_product(left, right)
        return norms.frobenius_of_product(left, right)


def rgn_radius(target: Target) -> float:
    """The radius 1 / (1000 mu r) of the sharp ball in which RGN is analysed."""
    return 1 / (1000 * target.mu_r)


RGN_BALL = Ball(SHARP, rgn_radius)
