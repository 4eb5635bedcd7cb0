"""Whole methods, from observations to an estimate, as Section 8 runs them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mcverify.solver.initialisation import reused_start
from mcverify.solver.iteration import Observer, Run, Stop, iterates, minimise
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
    start = reused_start(options.pipeline, observations, rank, rng).point
    if start.rank < rank:
        detail = f"the start found only {start.rank} of {rank} directions"
        return Run(next(iterates(step, observations, start)), 0, Stop.LOW_RANK_START, detail)
    return minimise(
        step, observations, start, options.tolerance, options.max_iterations, options.observer
    )


METHODS: dict[str, Method] = {name: partial(_paper_method, name) for name in PAPER_STEPS}
