"""The 2n + 1 completed sampling operators of Section 7.1, and the events that concern them.

Each operator multiplies entrywise by weights. An index alpha is a number: 0 for the actual
operator, 1 + i for the one with row i completed, and 1 + n + j for the one with column j.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.solver import Array, LowRank
from mcverify.theory import norms
from mcverify.theory.tangent_frame import TangentFrame

Flags = NDArray[np.bool_]

ISOMETRY = 1 / 16
_DENSE_UP_TO = 32
_LANCZOS_STEPS = 24


@dataclass(frozen=True, eq=False)
class Sampling:
    """A mask and the rate q by which its entries are divided."""

    mask: Flags
    rate: float

    @staticmethod
    def bernoulli(n: int, rate: float, rng: np.random.Generator) -> "Sampling":
        return Sampling(rng.random((n, n)) < rate, rate)

    @property
    def n(self) -> int:
        return len(self.mask)

    @property
    def indices(self) -> range:
        return range(2 * self.n + 1)

    @property
    def largest_degree(self) -> int:
        return int(max(self.mask.sum(axis=0).max(), self.mask.sum(axis=1).max()))

    def weights(self, alpha: int) -> Array:
        weights = self.mask / self.rate
        if alpha > self.n:
            weights[:, alpha - self.n - 1] = 1
        elif alpha:
            weights[alpha - 1] = 1
        return weights

    @cached_property
    def all_weights(self) -> Array:
        return np.stack([self.weights(alpha) for alpha in self.indices])

    def label(self, alpha: int) -> str:
        if alpha > self.n:
            return f"column {alpha - self.n - 1} completed"
        return f"row {alpha - 1} completed" if alpha else "the actual operator"

    def summary(self) -> str:
        return f"q={self.rate:.3g}, {np.count_nonzero(~self.mask)} missing"

    def require_degrees(self, factor: float = 2) -> None:
        """Assert the conclusion of Lemma 7.2."""
        require(0 < self.rate <= 1, "0 < q <= 1")
        limit = factor * self.rate * self.n * (1 + norms.rounding(1, 1.0))
        require(self.largest_degree <= limit, "no row or column has over 2qn entries")

    def require_events(self, target: LowRank, deviation: float = ISOMETRY) -> None:
        """Assert the conclusions of Lemmas 7.1 and 7.2."""
        self.require_degrees()
        holds = largest_deviation(target, self) <= deviation
        require(holds, "all 2n + 1 operators are near isometries on the true tangent space")


def completion_price(leverage: float, rate: float) -> float:
    """The most that completing a line adds to the norm of `P_T R P_T - P_T`, for any mask.

    Write a tangent matrix as `A V^T + U C^T` with C orthogonal to V. With row i completed the
    quadratic form ignores row i of A, so set that to zero, which shortens the matrix. The actual
    form then differs by the sum of `(delta_ij / q - 1) (u_i . c_j)^2` over j. Columns are alike.
    """
    return max(1, 1 / rate - 1) * leverage


# Building a case and asserting its hypotheses ask for the same figure.
@lru_cache(maxsize=8)
def largest_deviation(point: LowRank, sampling: Sampling) -> float:
    """The largest norm of `P_T R^alpha P_T - P_T` over all alpha; to about 1% for n above 32."""
    if sampling.n > _DENSE_UP_TO:
        return float(deviations(point, sampling).max())
    return float(
        np.abs(np.linalg.eigvalsh(TangentFrame(point).gram(sampling.all_weights - 1))).max()
    )


def deviations(point: LowRank, sampling: Sampling, completed: float = 1.0) -> Array:
    """That norm for each alpha, if a completed row or column has the weight `completed`.

    The operators differ from the actual one in a single line, so Lanczos iteration on all of them
    side by side takes one matrix product a step. SciPy's would take them one at a time.
    """
    frame, n = TangentFrame(point), sampling.n
    actual = sampling.weights(0)
    shared, change = frame.gram(actual - 1), completed - actual

    def apply(vectors: Array) -> Array:
        image = vectors @ shared
        image[1 : n + 1] += frame.through_rows(vectors[1 : n + 1], change)
        image[n + 1 :] += frame.through_columns(vectors[n + 1 :], change)
        return image

    steps = min(_LANCZOS_STEPS, len(shared))
    tridiagonal = np.zeros((2 * n + 1, steps + 1, steps + 1))
    start = np.random.default_rng(0).standard_normal(len(shared))
    current = np.tile(start / np.linalg.norm(start), (2 * n + 1, 1))
    carried = np.zeros_like(current)
    for k in range(steps):
        image = apply(current) - carried
        tridiagonal[:, k, k] = np.einsum("ad,ad->a", image, current)
        image -= tridiagonal[:, k, k, None] * current
        tridiagonal[:, k + 1, k] = length = np.sqrt(np.einsum("ad,ad->a", image, image))
        carried = length[:, None] * current
        current = image / np.where(length > 0, length, 1)[:, None]
    largest: Array = np.abs(np.linalg.eigvalsh(tridiagonal[:, :-1, :-1])).max(axis=1)
    return largest
