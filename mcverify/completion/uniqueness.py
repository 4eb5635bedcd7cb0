"""Whether the observations pin a fit down, and where. A small residual does not show that."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcverify.completion.balance import balancing_scales
from mcverify.completion.blocks import Block
from mcverify.completion.labels import Labels
from mcverify.completion.probing import unseen_move
from mcverify.completion.slack import Slack
from mcverify.solver import Array, LowRank, Mask, Observations, Tangent
from mcverify.solver.arrays import norm
from mcverify.solver.manifold import retract

# A cell that shifts by less than this share of a typical line's move is still.
_STILL = 1e-6
# A single cell may shift by this many times the error of the move or the fit, but by no more than
# a whole line, and always by this share of that.
_ERROR_MARGIN, _FINEST = 100.0, 1e-3
_NEGLIGIBLE = 1e-11
_STEP = 0.3  # to a second fit, relative to the least singular value
# The search for determined blocks: its tries, and the lines that vote.
_ANCHORS = 8
_VOTERS = 15


def freedom(shape: tuple[int, int], rank: int) -> int:
    """The number of free parameters of a matrix of this rank."""
    return rank * (sum(shape) - rank)


def shortage(mask: Mask, rank: int, labels: Labels | None = None) -> str | None:
    """Why counting shows these positions too few for any matrix of this rank, if it does."""
    # Above rank 1, as many equations as unknowns can have several isolated solutions.
    needed = freedom(mask.shape, rank) + (rank > 1)
    if len(mask) < needed:
        return f"rank {rank} needs at least {needed} observed entries and there are {len(mask)}"
    rows = np.flatnonzero(mask.row_counts < rank)
    cols = np.flatnonzero(mask.col_counts < rank)
    if len(rows) or len(cols):
        short = (labels or Labels()).lines(rows, cols)
        return f"there are fewer observed entries than the rank, {rank}, in {short}"
    return None


@dataclass(frozen=True)
class Determined:
    """Disjoint blocks that are determined whole, and the slack that judges all other cells."""

    blocks: list[Block]
    slack: Slack | None = None

    def __iter__(self) -> Iterator[Block]:
        return iter(self.blocks)

    def within(self, outer: Block) -> "Determined":
        slack = self.slack and replace(self.slack, block=outer)
        return Determined([block.within(outer) for block in self], slack)


def determined_parts(
    fit: LowRank, observations: Observations, rng: np.random.Generator, *, level: bool = True
) -> Determined:
    """Where every small move of `fit` at its rank that changes a cell changes an observed one.

    Units do not change the answer, but columns in very different ones make the probe too slow to
    find it. With `level`, a move must therefore also show with the lines brought to like sizes.
    """
    whole = Block(*map(np.arange, fit.shape))
    move, as_given = unseen_move(fit, observations, rng), fit
    if move is not None and level:
        scales = balancing_scales(observations)
        fit = LowRank.from_factors(
            fit.u * fit.s / scales.rows[:, None], fit.v / scales.cols[:, None]
        )
        move = unseen_move(fit, observations, rng)
    if move is None:
        return Determined([whole])
    # A cell can be still to first order only, so a fit further along the move is probed too.
    further = (
        retract(move.scaled(_STEP * fit.s[-1] / norm(move.coordinates)))
        if _is_regular(fit)
        else fit
    )
    found = move, unseen_move(further, observations, rng)
    moves = [_in_units_of_stillness(each) for each in found if each is not None]
    slack = Slack(whole, moves, _cell_limit(moves, as_given, observations))
    blocks = _still_blocks(slack, fit, observations, rng)
    return Determined(blocks, slack if blocks else None)


def _is_regular(fit: LowRank) -> bool:
    return bool(fit.s[-1] > _NEGLIGIBLE * fit.s[0])


def _in_units_of_stillness(move: Tangent) -> tuple[Array, Array]:
    left, right = move.factors()
    return left * (math.sqrt(len(left) + len(right)) / (_STILL * norm(move.coordinates))), right


def _cell_limit(moves: list[tuple[Array, Array]], fit: LowRank, seen: Observations) -> float:
    """The observed cells are truly still, so their shifts show the error of the moves."""
    of_moves = max(float(np.abs(seen.mask.evaluate(*move)).max()) for move in moves)
    of_fit = norm(seen.residual(fit)) / (_STILL * (seen.size or 1.0))
    return min(max(_ERROR_MARGIN * max(of_moves, of_fit), _FINEST), 1.0)


def _still_blocks(
    slack: Slack, fit: LowRank, observations: Observations, rng: np.random.Generator
) -> list[Block]:
    """Those with more entries than a matrix of their own rank could match by chance."""
    mask, blocks = observations.mask, []
    free_rows, free_cols = (np.ones(size, bool) for size in mask.shape)
    for _ in range(_ANCHORS):
        anchors = mask.rows[free_rows[mask.rows] & free_cols[mask.cols]]
        if not len(anchors):
            break
        free = Block(np.flatnonzero(free_rows), np.flatnonzero(free_cols))
        for block in _pruned(slack, _mostly_still(slack, rng.choice(anchors), free, rng)):
            rank = _rank_on(fit, block) if block.size else 0
            if rank < min(block.shape) and not shortage(block.restrict(observations).mask, rank):
                blocks.append(block)
                free_rows[block.rows] = free_cols[block.cols] = False
                break
    return blocks


def _mostly_still(slack: Slack, row: int, free: Block, rng: np.random.Generator) -> Block:
    """A moving line is still at its observed entries, so a majority of others decides."""
    rows, cols = np.array([row]), free.cols
    for _ in range(2):
        if len(rows):
            cols = free.cols[slack.shares(rng.permutation(rows)[:_VOTERS], free.cols)[1] > 0.5]
        if len(cols):
            rows = free.rows[slack.shares(free.rows, rng.permutation(cols)[:_VOTERS])[0] > 0.5]
    return Block(rows, cols)


def _pruned(slack: Slack, block: Block) -> list[Block]:
    """The block without its columns that move anywhere, and without such rows: the larger first."""
    if not block.size:
        return []
    rows, cols = (np.ones(size, bool) for size in block.shape)
    for left, right in slack.moves:
        a, b = left[block.rows], right[block.cols]
        # A line's norm bounds each of its cells, and needs no dense matrix.
        rows &= np.linalg.norm(a @ np.linalg.qr(b)[1].T, axis=1) <= 1
        cols &= np.linalg.norm(b @ np.linalg.qr(a)[1].T, axis=1) <= 1
    options = Block(block.rows, block.cols[cols]), Block(block.rows[rows], block.cols)
    return sorted(options, key=lambda option: -option.size)


def _rank_on(fit: LowRank, block: Block) -> int:
    inner = LowRank.from_factors(fit.u[block.rows] * fit.s, fit.v[block.cols])
    return int(np.count_nonzero(inner.s > _NEGLIGIBLE * fit.s[0]))
