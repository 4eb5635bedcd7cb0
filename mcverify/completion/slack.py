"""Cell by cell: which gaps the observations determine, when they do not determine all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcverify.completion.blocks import Block
from mcverify.solver import Array
from mcverify.solver.arrays import Indices
from mcverify.solver.gathering import entries

_VOTERS = 60


@dataclass(frozen=True, eq=False)
class Slack:
    """Moves of the fit in `block` that no observed entry notices.

    Each is a pair of factors, whose product is at most 1 in the cells that it leaves still.
    """

    block: Block
    moves: list[tuple[Array, Array]]
    # Among many cells one may move little by chance, so a single cell must keep within this.
    cell_limit: float

    def is_still(self, rows: Indices, cols: Indices) -> NDArray[np.bool]:
        """For positions in the whole matrix. Those outside the block are not."""
        (i, has_row), (j, has_col) = _find(self.block.rows, rows), _find(self.block.cols, cols)
        still = has_row & has_col
        for left, right in self.moves:
            still[still] = np.abs(entries(left, right, i[still], j[still])) <= self.cell_limit
        return still

    def shares(self, rows: Indices, cols: Indices) -> tuple[Array, Array]:
        """The share of still cells in each row and each column of a part of the block."""
        still = np.all([np.abs(a[rows] @ b[cols].T) <= 1 for a, b in self.moves], axis=0)
        return still.mean(axis=1), still.mean(axis=0)


def _find(ascending: Indices, wanted: Indices) -> tuple[Indices, NDArray[np.bool]]:
    places = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return places, ascending[places] == wanted


def still_cells(
    slacks: Sequence[Slack], rows: Indices, cols: Indices, observed: Indices, width: int
) -> NDArray[np.bool]:
    """Which of these cells, all outside the determined blocks, are determined nonetheless.

    An observed cell never moves. It counts unless most of its row or column does, as then the fit
    there is a guess that merely passes through it.
    """
    still = np.zeros(len(rows), bool)
    is_observed = _find(observed, rows * width + cols)[1]
    for slack in slacks:
        here = slack.is_still(rows, cols)
        if (seen := here & is_observed).any():
            every = [np.arange(size) for size in slack.block.shape]
            voters = [lines[:: 1 + len(lines) // _VOTERS] for lines in every]
            held_rows = slack.block.rows[slack.shares(every[0], voters[1])[0] > 0.5]
            held_cols = slack.block.cols[slack.shares(voters[0], every[1])[1] > 0.5]
            here[seen] = np.isin(rows[seen], held_rows) & np.isin(cols[seen], held_cols)
        still |= here
    return still
