"""The manifold of rank-r matrices: tangent coordinates, projection and retraction."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcverify.solver.arrays import EPSILON, Array, Breakdown, small_svd, times
from mcverify.solver.lowrank import LowRank
from mcverify.solver.mask import Mask


class Operator(Protocol):
    """A matrix known through its products. Arrays qualify."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def T(self) -> "Operator": ...

    def __matmul__(self, block: Array, /) -> Array: ...


@dataclass(frozen=True, eq=False)
class Tangent:
    """The matrix `U M V^T + B V^T + U C^T` at the point `U S V^T`, with U^T B = 0 = V^T C.

    `coordinates` stacks M, B and C. The map is an isometry, so norms and inner products of
    tangent matrices are those of their coordinates.
    """

    point: LowRank
    coordinates: Array

    @staticmethod
    def of(point: LowRank, m: Array, b: Array, c: Array) -> "Tangent":
        return Tangent(point, np.concatenate([m, b, c]))

    @property
    def m(self) -> Array:
        return self.coordinates[: self.point.rank]

    @property
    def b(self) -> Array:
        return self.coordinates[self.point.rank : -len(self.point.v)]

    @property
    def c(self) -> Array:
        return self.coordinates[-len(self.point.v) :]

    def scaled(self, factor: float) -> "Tangent":
        return Tangent(self.point, factor * self.coordinates)

    def factors(self) -> tuple[Array, Array]:
        """Factors of width 2r with `left @ right.T` equal to this matrix."""
        u, v = self.point.u, self.point.v
        left = np.concatenate([times(u, self.m) + self.b, u], axis=1)
        return left, np.concatenate([v, self.c], axis=1)

    def on(self, mask: Mask) -> Array:
        return mask.evaluate(*self.factors())

    def to_dense(self) -> Array:
        left, right = self.factors()
        return left @ right.T


def project(point: LowRank, matrix: Operator) -> Tangent:
    """The orthogonal projection of `matrix` on the tangent space at `point`."""
    u, v = point.u, point.v
    zv, ztu = matrix @ v, matrix.T @ u
    m = times(u.T, zv)
    return Tangent.of(point, m, zv - times(u, m), ztu - times(v, m.T))


def retract(step: Tangent) -> LowRank:
    """The orthographic retraction `(U + B K^-1) K (V + C K^-T)^T`, with core K = S + M."""
    point = step.point
    u, s, v = small_svd(np.diag(point.s) + step.m)
    if s[-1] <= EPSILON * s[0]:
        raise Breakdown("the core of the retraction is singular")
    left = times(point.u, u * s) + times(step.b, v)
    right = times(point.v, v) + times(step.c, u / s)
    return LowRank.from_factors(left, right)
