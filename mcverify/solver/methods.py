"""Whole methods, from observations to an estimate: the paper's as Section 8 runs them, and ours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mcverify.solver.adaptive import adaptive
from mcverify.solver.arrays import Breakdown
from mcverify.solver.initialisation import reused_start
from mcverify.solver.iteration import Observer, Run, Stop, follow, iterates, until_settled
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations
from mcverify.solver.pipeline import Pipeline, Step
from mcverify.solver.steps import SECTION_8_CG


@dataclass(frozen=True)
class Options:
    """What every method takes besides the data."""

    tolerance: float = 1e-12
    max_iterations: int = 1000
    pipeline: Pipeline = field(default_factory=Pipeline)
    observer: Observer | None = None


Method = Callable[[Observations, int, np.random.Generator, Options], Run]

PAPER_STEPS: dict[str, Callable[[Pipeline], Step]] = {
    "rgd": lambda parts: parts.rgd_step,
    "rgn": lambda parts: partial(parts.rgn_step, accuracy=SECTION_8_CG),
    "regularized-rgn": lambda parts: partial(
        parts.rgn_step, regularized=True, accuracy=SECTION_8_CG
    ),
}


def _paper_method(
    name: str, observations: Observations, rank: int, rng: np.random.Generator, options: Options
) -> Run:
    step = PAPER_STEPS[name](options.pipeline)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            start = reused_start(options.pipeline, observations, rank, rng).point
    except Breakdown as error:
        start = LowRank.zero(observations.shape)
        failure = Stop.BREAKDOWN, f"the start broke down, as {error}"
    else:
        failure = Stop.LOW_RANK_START, f"the start found only {start.rank} of {rank} directions"
    # No step is defined below rank r, but such a start may already fit, as zero fits zeros.
    limit = options.max_iterations if start.rank == rank else 0
    sequence = until_settled(iterates(step, observations, start))
    run = follow(sequence, options.tolerance, limit, options.observer)
    if start.rank == rank or run.stop is Stop.CONVERGED:
        return run
    return Run(run.best, 0, *failure)


def _adaptive_method(
    observations: Observations, rank: int, rng: np.random.Generator, options: Options
) -> Run:
    """It has none of the paper's replaceable parts, so `options.pipeline` has no effect."""
    return adaptive(
        observations, rank, rng, options.tolerance, options.max_iterations, options.observer
    )


METHODS: dict[str, Method] = {
    **{name: partial(_paper_method, name) for name in PAPER_STEPS},
    "adaptive": _adaptive_method,
}
