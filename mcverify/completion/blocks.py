"""The parts of a matrix that can be solved: connected, with enough entries in every line."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mcverify.solver import Mask, Observations
from mcverify.solver.arrays import Indices

_HOPS = 4


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows and some columns, both ascending."""

    rows: Indices
    cols: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.cols)

    def within(self, outer: "Block") -> "Block":
        """This block of `outer`, numbered as `outer` is."""
        return Block(outer.rows[self.rows], outer.cols[self.cols])

    def restrict(self, observations: Observations) -> Observations:
        """The observations in this block, at a cost in proportion to those in its rows."""
        if self.shape == observations.shape:
            return observations
        mask = observations.mask
        counts = mask.row_counts[self.rows]
        chosen = np.repeat(mask.row_starts[self.rows] - (np.cumsum(counts) - counts), counts)
        chosen += np.arange(len(chosen))
        renumbered = np.full(mask.shape[1], -1, np.int32)
        renumbered[self.cols] = np.arange(len(self.cols))
        cols = renumbered[mask.offsets[chosen] % mask.shape[1]]
        inside = cols >= 0
        offsets = np.repeat(np.arange(len(self.rows)) * len(self.cols), counts)
        offsets += cols
        part = Mask(self.shape, offsets[inside])
        return Observations(part, observations.values[chosen[inside]], part.density)


@dataclass(frozen=True)
class Split:
    """The blocks to fit, largest first."""

    blocks: list[Block]
    rank: int  # that they have enough entries for
    rank_asked: int


def split(mask: Mask, rank: int) -> Split:
    """The blocks for this rank or, if it has none, for the highest rank that has some."""
    if blocks := solvable_blocks(mask, rank):
        return Split(blocks, rank, rank)
    lower = bisect_left(range(1, rank), True, key=lambda k: not solvable_blocks(mask, k))
    return Split(solvable_blocks(mask, lower) if lower else [], lower, rank)


def cells(blocks: list[Block]) -> int:
    return sum(block.size for block in blocks)


def solvable_blocks(mask: Mask, rank: int) -> list[Block]:
    """The connected blocks in which each line has `rank` entries or more, largest first.

    A block only `rank` lines wide is full, has nothing to complete, and is left out.
    """
    height, width = mask.shape
    if min(height, width) > rank and _is_plainly_whole(mask, rank):
        return [Block(np.arange(height), np.arange(width))]
    # The mask's own cached indices would stay in memory beside those of its blocks.
    indices = (mask.offsets % width).astype(np.int32), mask.row_starts.astype(np.int32)
    pattern = csr_array((np.ones(len(mask), np.int8), *indices), mask.shape)
    rows, cols = _well_observed(pattern, rank)
    if not len(rows):
        return []
    if (len(rows), len(cols)) != mask.shape:
        pattern, height = pattern[rows][:, cols], len(rows)
    parts = _components(pattern)
    sizes = [np.bincount(side, minlength=parts.max() + 1) for side in np.split(parts, [height])]
    members = [
        np.split(lines[np.argsort(side, kind="stable")], np.cumsum(size)[:-1])
        for lines, side, size in zip((rows, cols), np.split(parts, [height]), sizes, strict=True)
    ]
    wide_enough = np.flatnonzero(np.minimum(*sizes) > rank)
    blocks = [Block(members[0][part], members[1][part]) for part in wide_enough]
    # SciPy promises no order of components, and the random stream follows that of the blocks.
    return sorted(blocks, key=lambda block: (-block.size, block.rows[0]))


def _is_plainly_whole(mask: Mask, rank: int) -> bool:
    """The usual case, seen cheaply: no line is short, and a few hops lead from row 0 to all."""
    height, width = mask.shape
    # Not `mask.cols`, which would stay in memory beside the indices of the blocks.
    cols = mask.offsets - (np.arange(height) * width).repeat(mask.row_counts)
    if min(mask.row_counts.min(), np.bincount(cols, minlength=width).min()) < rank:
        return False
    reached_rows, reached_cols = np.arange(height) == 0, np.zeros(width, bool)
    for _ in range(_HOPS):
        reached_cols[cols[reached_rows.repeat(mask.row_counts)]] = True
        reached_rows = np.logical_or.reduceat(reached_cols.take(cols), mask.row_starts[:-1])
        if reached_rows.all():
            return True
    return False


def _well_observed(pattern: Any, rank: int) -> tuple[Indices, Indices]:
    """Remove short lines until none is left, as each removal can shorten others."""
    counts = [np.diff(pattern.indptr), np.bincount(pattern.indices, minlength=pattern.shape[1])]
    kept = [count >= rank for count in counts]
    removed = [np.flatnonzero(~side) for side in kept]
    lines = [pattern, pattern.T.tocsr()] if any(map(len, removed)) else []
    while any(map(len, removed)):
        crossing = [lines[1][removed[1]].indices, lines[0][removed[0]].indices]
        for side, touched in enumerate(crossing):
            np.subtract.at(counts[side], touched, 1)
            removed[side] = np.unique(touched[kept[side][touched] & (counts[side][touched] < rank)])
            kept[side][removed[side]] = False
    return np.flatnonzero(kept[0]), np.flatnonzero(kept[1])


def _components(pattern: Any) -> NDArray[np.int32]:
    """The component of each row, then of each column, in the graph whose edges are entries."""
    height, width = pattern.shape
    starts = np.pad(pattern.indptr, (0, width), mode="edge")
    edges: Any = (np.ones(pattern.nnz), pattern.indices + np.int32(height), starts)
    return connected_components(csr_array(edges, (height + width,) * 2), directed=False)[1]
