"""Block-constant cases as smooth functions of a few numbers, for a constrained optimiser.

Extremal cases need large n, a special row or two, and often a rank above 1. They lie where several
hypotheses are tight at once, which stops a climb that only repairs its steps. So a family of
`Cases` may have `blocks`: a function that reads `Knobs` and returns a case on a `BlockTarget`,
with its *loads*, smooth figures that are all at most 1 just if the hypotheses hold. The search
maximises the check's ratio under those limits, at ranks 1 to 3. It counts a case only after the
family's own `repair` and `require`. `mcverify tighten` also expands the worst case to n rows, and
stores it only if the ordinary evaluation agrees.

`block_cases.py` has the families. A check on them must take the lengths of rows and the sizes of
entries from its target: see `mcverify.theory.block_targets`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcverify.solver import Array
from mcverify.theory.block_targets import BlockTarget
from mcverify.theory.targets import orthonormal

T = TypeVar("T")
LIMIT = 5.0  # of a knob, either way
_ENOUGH = 1000


@dataclass
class Knobs:
    """Numbers of order 1, handed out in turn, for a case of this rank on groups of these sizes."""

    rank: int
    sizes: NDArray[np.int64]
    values: Array
    used: int = 0

    def take(self, count: int) -> Array:
        self.used += count
        return self.values[self.used - count : self.used]

    def at(self, values: Array) -> "Knobs":
        return Knobs(self.rank, self.sizes, values)

    def share(self) -> float:
        """A number from 2e-4 to 1."""
        return math.exp(-(self.take(1)[0] ** 2) / 3)

    def factors(self, count: int, width: int = 0) -> Array:
        """A stack of factors, by default r wide, whose rows are of order 1 / sqrt(n) if expanded.

        Single rows are longer. They then attain the maxima at the start, and get a gradient.
        """
        lengths = np.sqrt(self.sizes / self.sizes.sum()) * np.where(self.sizes == 1, 3, 1)
        weights = np.tile(lengths, count)[:, None]
        numbers = self.take(len(weights) * (width or self.rank))
        return np.asarray(weights * numbers.reshape(len(weights), -1))

    def target(self) -> tuple[BlockTarget, Array]:
        """A target with sigma_r = 1, and the loads of its incoherence."""
        u, v = orthonormal(self.factors(1)), orthonormal(self.factors(1))
        s = np.cumprod(np.append(1.0, 1 + self.take(self.rank - 1) ** 2))[::-1]
        target = BlockTarget(u, s, v, 1 + float(self.take(1)[0]) ** 2, self.sizes)
        return target, row_loads(target, u, v) / target.leverage


@dataclass(frozen=True)
class Blocks(Generic[T]):
    """The block-constant cases of a family. n is only as large as can still be expanded."""

    build: Callable[[Knobs], tuple[T, Array]]
    n: int = 2048

    def start(self, rank: int, rng: np.random.Generator) -> Knobs:
        """Random knobs, on one or two single rows and r + 1 or r + 2 large groups."""
        singles, large = rng.choice([1, 2, 2]), rank + rng.integers(1, 3)
        sizes = 1 + rng.multinomial(self.n - singles - large, rng.dirichlet(np.full(large, 8.0)))
        sizes = np.append(np.ones(singles, dtype=np.int64), sizes)
        counting = Knobs(rank, sizes, rng.uniform(-1, 1, _ENOUGH))
        self.build(counting)
        return counting.at(counting.values[: counting.used])


def row_loads(target: BlockTarget, *matrices: Array) -> Array:
    """The squared length of a row in each group."""
    return np.concatenate([np.square(target.rows(matrix)).sum(axis=1) for matrix in matrices])


def spectral_loads(matrix: Array) -> Array:
    return np.linalg.svd(matrix, compute_uv=False) ** 2


def sharp_loads(target: BlockTarget, matrix: Array) -> Array:
    """The squares of all the terms whose maximum is the sharp norm."""
    rows = row_loads(target, matrix, matrix.T) / (4 * target.leverage)
    entries = np.square(target.entries(matrix) / (4 * target.leverage))
    return np.concatenate([spectral_loads(matrix), rows, entries.ravel()])
