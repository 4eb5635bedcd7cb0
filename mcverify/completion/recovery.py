"""Running a method on each solvable block, and finding which cells its fits determine."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcverify.completion.blocks import Block, cells, solvable_blocks
from mcverify.completion.uniqueness import determined_parts, freedom, shortage
from mcverify.solver import LowRank, Observations
from mcverify.solver.iteration import Run, Stop

Solve = Callable[[Observations, int, Block], Run]


@dataclass(frozen=True)
class BlockFit:
    block: Block
    run: Run
    data_norm: float
    spare_samples: int  # beyond the free parameters of the fit
    parts: list[Block]  # where the data determines the fit, numbered as the whole matrix is


@dataclass(frozen=True)
class Recovery:
    rank: int  # the one that chose the blocks
    fits: list[BlockFit]

    @property
    def parts(self) -> list[Block]:
        return sorted((part for fit in self.fits for part in fit.parts), key=lambda p: -p.size)

    @property
    def estimates(self) -> list[tuple[Block, LowRank]]:
        return [(fit.block, fit.run.best.point) for fit in self.fits]

    @property
    def unfinished(self) -> Run | None:
        """A run on a determined block that did not converge; a failure before a noisy fit."""
        runs = [fit.run for fit in self.fits if fit.parts and fit.run.stop is not Stop.CONVERGED]
        return min(runs, key=lambda run: run.stop is Stop.STATIONARY, default=None)

    @property
    def rank_found(self) -> int:
        return max((fit.run.best.point.rank for fit in self.fits if fit.parts), default=0)

    @property
    def residual(self) -> float:
        """Relative, on the entries in the blocks. Without a block the estimate is zero."""
        if len(self.fits) <= 1:
            return self.fits[0].run.best.residual if self.fits else 1.0
        misfit = math.hypot(*(fit.run.best.residual * fit.data_norm for fit in self.fits))
        return misfit / (math.hypot(*(fit.data_norm for fit in self.fits)) or 1.0)

    @property
    def is_exact(self) -> bool:
        """Whether the fits match more entries than a matrix of their rank could by chance."""
        confirmed = any(fit.parts and fit.spare_samples > 0 for fit in self.fits)
        return confirmed and self.unfinished is None


def recover(
    observations: Observations, rank: int, solve: Solve, rng: np.random.Generator
) -> Recovery:
    """Fit at most this rank. Lines too short for it may suffice if the data's rank is lower.

    Any k entries of a line fit rank k, so it takes one more to show that it shares that rank.
    """

    def attempt(least: int, blocks: list[Block], most: int) -> Recovery:
        return Recovery(least, [_fit(observations, block, most, solve, rng) for block in blocks])

    mask, tried = observations.mask, rank
    blocks = solvable_blocks(mask, rank)
    if not blocks:
        tried = bisect_left(range(1, rank), True, key=lambda k: not solvable_blocks(mask, k))
        blocks = solvable_blocks(mask, tried) if tried else []
    first = attempt(tried, blocks, tried)
    found = max(1, first.rank_found)
    if not (first.is_exact and found < tried):
        if tried == rank:
            return first
        return Recovery(rank, [replace(fit, parts=[]) for fit in first.fits])

    if found + 1 < tried and blocks[0].shape != mask.shape:
        wider = solvable_blocks(mask, found + 1)
        if cells(wider) > cells(blocks):
            second = attempt(found + 1, wider, found)
            if second.is_exact and cells(second.parts) > cells(first.parts):
                return second
    return first


def _fit(
    observations: Observations, block: Block, rank: int, solve: Solve, rng: np.random.Generator
) -> BlockFit:
    known = block.restrict(observations)
    run = solve(known, rank, block)
    point = run.best.point
    if shortage(known.mask, point.rank if run.stop is Stop.CONVERGED else rank):
        parts = []
    elif run.stop in (Stop.CONVERGED, Stop.STATIONARY):
        parts = [part.within(block) for part in determined_parts(point, known, rng)]
    else:
        parts = [block]  # as far as counting shows: there is no fit to probe
    spare = len(known.mask) - freedom(known.shape, point.rank)
    return BlockFit(block, run, float(np.linalg.norm(known.values)), spare, parts)
