"""Putting the fits of blocks together in one matrix of the full shape."""

from collections.abc import Sequence

import numpy as np

from mcverify.completion.blocks import Block
from mcverify.solver import Array, LowRank, Observations
from mcverify.solver.arrays import Indices

# A guess that leaned on weaker directions could grow until it cost the other lines their digits.
_WEAKEST = 1e-3
_BATCH = 2**20


def placed(fit: LowRank, block: Block, shape: tuple[int, int]) -> LowRank:
    """`fit` in its block, and zero elsewhere."""
    if block.shape == shape:
        return fit
    u, v = (np.zeros((size, fit.rank)) for size in shape)
    u[block.rows], v[block.cols] = fit.u, fit.v
    return LowRank(u, fit.s, v)


def joined(fits: Sequence[tuple[Block, LowRank]], observations: Observations) -> LowRank:
    """One matrix that equals each fit on its block, and has the largest of their ranks.

    A line in no block is the least combination of the fits' directions that meets its entries.
    """
    shape = observations.shape
    rank = max((fit.rank for _, fit in fits), default=0)
    if rank == 0:
        return LowRank.zero(shape)
    if fits[0][0].shape == shape:
        return fits[0][1]
    left, right = (np.zeros((size, rank)) for size in shape)
    solved_rows, solved_cols = (np.zeros(size, bool) for size in shape)
    for block, fit in fits:
        root, found = np.sqrt(fit.s), slice(fit.rank)
        left[block.rows, found], right[block.cols, found] = fit.u * root, fit.v * root
        solved_rows[block.rows] = solved_cols[block.cols] = True

    mask = observations.mask
    row_inside, col_inside = solved_rows[mask.rows], solved_cols[mask.cols]
    for lines, others, factor, design, chosen in (
        (mask.rows, mask.cols, left, right, col_inside & ~row_inside),
        (mask.cols, mask.rows, right, left, row_inside & ~col_inside),
    ):
        _guess(factor, design, lines[chosen], others[chosen], observations.values[chosen])
    return LowRank.from_factors(left, right)


def _guess(factor: Array, design: Array, lines: Indices, others: Indices, values: Array) -> None:
    """Set these lines of `factor` by least squares, in batches with equally many entries."""
    order = np.argsort(lines, kind="stable")
    counts = np.bincount(lines, minlength=len(factor))
    starts = np.cumsum(counts) - counts
    floor = _WEAKEST * np.sqrt(np.mean(design**2))
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for batch in np.array_split(alike, 1 + len(alike) * count * design.shape[1] // _BATCH):
            stored = order[starts[batch, None] + np.arange(count)]
            u, s, vt = np.linalg.svd(design[others[stored]], full_matrices=False)
            along = np.einsum("lek,le->lk", u, values[stored])
            factor[batch] = np.einsum("lk,lkr->lr", along / np.where(s > floor, s, np.inf), vt)
