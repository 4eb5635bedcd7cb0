"""Fitting at most a given rank: one attempt, and further ones where they may determine more.

An attempt probes each block's fit for what the data determines, as that decides whether to try
again.
"""

from dataclasses import replace

import numpy as np

from mcverify.completion.balance import has_faint_lines, missed_lines
from mcverify.completion.blocks import Block, Split, cells, solvable_blocks, split
from mcverify.completion.joining import joined
from mcverify.completion.outcome import Estimate
from mcverify.completion.problem import Problem
from mcverify.completion.recovery import BlockFit, Fitted, Recovery
from mcverify.completion.running import Runner
from mcverify.completion.uniqueness import Determined, determined_parts, freedom, shortage
from mcverify.solver.iteration import Stop


def fit(problem: Problem, blocks: Split, runner: Runner) -> Fitted:
    """Fit the data as it is, and again balanced if lines of very different sizes spoil that."""
    seen, rank, tolerance = problem.observations, blocks.rank_asked, runner.options.tolerance
    recovery = _recover(problem, blocks, runner)
    point = joined(recovery.estimates, seen)
    missed = missed_lines(seen, recovery.converged_blocks, point, tolerance)
    if any(missed.shape) or (recovery.fell_short and has_faint_lines(seen)):
        level = problem.balanced()
        again = _recover(level, split(level.observations.mask, rank), runner)
        if again.is_exact:
            recovery = again
            point = level.without_scales(joined(again.estimates, level.observations))
            missed = missed_lines(seen, again.converged_blocks, point, tolerance)
    estimate = Estimate(point, rank, recovery.residual, runner.method, runner.cost)
    return Fitted(estimate, recovery, missed, rank)


def _recover(problem: Problem, chosen: Split, runner: Runner) -> Recovery:
    """Lines too short for the rank asked for may suffice if the data's rank is lower.

    Any k entries of a line fit rank k, so it takes one more to show that it shares that rank.
    """
    mask, blocks, tried = problem.observations.mask, chosen.blocks, chosen.rank
    first = Recovery(tried, [_fit_block(problem, block, tried, runner) for block in blocks])
    found = max(1, first.rank_found)
    if not (first.is_exact and found < tried):
        if tried == chosen.rank_asked:
            return first
        return Recovery(chosen.rank_asked, [replace(each, parts=[]) for each in first.fits])

    if found + 1 < tried and blocks[0].shape != mask.shape:
        wider = solvable_blocks(mask, found + 1)
        if cells(wider) > cells(blocks):
            fits = [_fit_block(problem, block, found, runner) for block in wider]
            second = Recovery(found + 1, fits)
            if second.is_exact and cells(second.parts) > cells(first.parts):
                return second
    return first


def _fit_block(problem: Problem, block: Block, rank: int, runner: Runner) -> BlockFit:
    known = block.restrict(problem.observations)
    run = runner.run(problem, block, known, rank)
    point = run.best.point
    if shortage(known.mask, point.rank if run.stop is Stop.CONVERGED else rank):
        found = Determined([])
    elif run.stop in (Stop.CONVERGED, Stop.STATIONARY):
        # Levelling would magnify an exact fit's error in faint lines. Those get a fit of their own.
        level = run.stop is Stop.STATIONARY or not has_faint_lines(known)
        found = determined_parts(point, known, runner.rng, level=level).within(block)
    else:
        found = Determined([block])  # as far as counting shows: there is no fit to probe
    spare = len(known.mask) - freedom(known.shape, point.rank)
    size = float(np.linalg.norm(known.values))
    return BlockFit(block, run, size, spare, found.blocks, found.slack)
