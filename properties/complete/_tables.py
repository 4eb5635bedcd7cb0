"""Small tables with gaps, and which of their cells the observed ones determine."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcverify.completion import Completion
from mcverify.solver import Array

Complete = Callable[..., Completion]
Cells = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Table:
    """The matrix `units * (left @ right.T)`, seen where `mask` is true."""

    left: Array
    right: Array
    mask: Cells
    units: Array | float = 1.0  # a column times a row, so that the rank stays
    spare: int = 0  # the rank asked for, less the true one

    @property
    def rank(self) -> int:
        return int(self.left.shape[1])

    @property
    def matrix(self) -> Array:
        return self.units * (self.left @ self.right.T)

    @property
    def data(self) -> Array:
        return np.where(self.mask, self.matrix, np.nan)

    def transposed(self) -> "Table":
        return Table(self.right, self.left, self.mask.T, np.transpose(self.units), self.spare)

    def determined(self) -> Cells:
        """The cells that stay still under every move of the factors that no observed cell sees."""
        (height, width), rank = self.mask.shape, self.rank
        rows, cols = np.indices((height, width)).reshape(2, -1)
        slopes = np.zeros((height * width, height + width, rank))
        slopes[np.arange(len(rows)), rows] = self.right[cols]
        slopes[np.arange(len(rows)), height + cols] = self.left[rows]
        flat = slopes.reshape(len(rows), -1)
        _, s, vt = np.linalg.svd(np.linalg.qr(flat[self.mask.ravel()], mode="r"))
        unseen = vt[np.count_nonzero(s > 1e-11 * s[0]) :]
        still: Cells = np.linalg.norm(flat @ unseen.T, axis=1) < 1e-9
        return still.reshape(height, width)


def plain(
    rng: np.random.Generator, shape: tuple[int, int] = (36, 28), rank: int = 2, rate: float = 0.6
) -> Table:
    """Gaussian factors and a Bernoulli mask."""
    left, right = (rng.standard_normal((n, rank)) for n in shape)
    return Table(left, right, rng.random(shape) < rate)


def keep(line: Cells, count: int) -> None:
    """Leave a line of a mask its last `count` entries."""
    seen = np.flatnonzero(line)
    line[seen[: len(seen) - count]] = False


def short_lines(rng: np.random.Generator, count: int = 1, rank: int = 2) -> Table:
    """Rows 0 and 7 and column 3 have only `count` entries."""
    table = plain(rng, rank=rank, rate=0.7)
    for line in table.mask[0], table.mask[7], table.mask[:, 3]:
        keep(line, count)
    return table


def blocks(rng: np.random.Generator, links: int = 0, rank: int = 2) -> Table:
    """Blocks of 24 x 20 and 16 x 14, with `links` entries between them in distinct lines."""
    table = plain(rng, (40, 34), rank, 0.8)
    table.mask[:24, 20:] = table.mask[24:, :20] = False
    table.mask[np.arange(links), 20 + np.arange(links)] = True
    return table
