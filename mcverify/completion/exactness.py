"""Whether data that came without a rank has an exact fit, and where that fit is determined."""

from dataclasses import dataclass, replace

import numpy as np

from mcverify.completion.blocks import Block, solvable_blocks, split
from mcverify.completion.fitting import fit
from mcverify.completion.joining import placed
from mcverify.completion.problem import Problem
from mcverify.completion.running import Runner
from mcverify.completion.uniqueness import freedom
from mcverify.solver import LowRank, Observations
from mcverify.solver.iteration import Stop
from mcverify.solver.noisy import NoisyFit
from mcverify.solver.noisy.columns import Columns

# The median error on hidden cells, in standard deviations, below which data may well be exact.
_NEARLY_EXACT = 0.1
# With few entries validation can miss an exact fit, and trying costs little.
_FEW_ENTRIES, _FEW_RANK = 20_000, 6
_OVERSAMPLING = 1.2
_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class ExactPart:
    block: Block
    point: LowRank  # of the whole shape


def exact_part(
    problem: Problem, columns: Columns, noisy: NoisyFit, runner: Runner
) -> ExactPart | None:
    """A constant column may add a direction that nothing determines, so such columns come last."""
    varying = Block(np.arange(problem.shape[0]), np.flatnonzero(columns.spreads))
    if min(varying.shape) < 2:
        return None
    inner = replace(problem, observations=varying.restrict(problem.observations))
    rank = _exact_rank(inner, _rank_to_try(inner.observations, noisy), runner)
    if not rank or (part := _determined(inner, rank, runner)) is None:
        return None
    if varying.shape == problem.shape:
        return part
    # A few entries can be equal by chance, and their column still follow the others.
    if _exact_rank(problem, rank, runner):
        wider = _determined(problem, rank, runner)
        if wider and wider.block.size > part.block.size:
            return wider
    return ExactPart(part.block.within(varying), placed(part.point, varying, problem.shape))


def _determined(problem: Problem, rank: int, runner: Runner) -> ExactPart | None:
    fitted = fit(problem, split(problem.observations.mask, rank), runner)
    if not fitted.recovery.is_exact or any(fitted.missed.shape):
        return None
    return ExactPart(fitted.recovery.parts[0], fitted.estimate.point)


def _rank_to_try(seen: Observations, noisy: NoisyFit) -> int:
    """Offsets add one to the rank, and validation may have missed a faint direction or two."""
    rank = _FEW_RANK if len(seen.mask) <= _FEW_ENTRIES else 0
    if np.median(np.abs(noisy.errors)) < _NEARLY_EXACT:
        rank = max(rank, noisy.model.rank + 3)
    rank = min(rank, min(seen.shape) - 1)
    while rank > 1 and _OVERSAMPLING * freedom(seen.shape, rank) > len(seen.mask):
        rank -= 1
    return rank


def _exact_rank(problem: Problem, most: int, runner: Runner) -> int:
    """A short run, which spares noisy data the probes and retries of a whole fit. 0 if it fails."""
    if not most:
        return 0
    level = problem.balanced()
    blocks = solvable_blocks(level.observations.mask, 2)
    if not blocks:
        return 1
    limit = min(runner.options.max_iterations, _ITERATIONS)
    brief = replace(runner, options=replace(runner.options, max_iterations=limit))
    most = min(most, min(blocks[0].shape) - 1)
    run = brief.run(level, blocks[0], blocks[0].restrict(level.observations), most)
    runner.cost += brief.cost
    return run.best.point.rank if run.stop is Stop.CONVERGED else 0
