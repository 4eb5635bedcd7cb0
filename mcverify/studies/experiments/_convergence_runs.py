"""One method on one realisation of Section 8's first problem, timed iterate by iterate."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.solver import Breakdown, LowRank, Observations
from mcverify.solver.baselines import BASELINES
from mcverify.solver.methods import METHODS, Options
from mcverify.solver.sampling import bernoulli_mask
from mcverify.studies.experiments._error import relative_error

RATE = 0.2
TOLERANCE = 1e-14
LIMIT = 1000
_DIVERGED = 1e8


class Trace(Record):
    """The error and the processor time at each iterate. The first time is that of the start."""

    errors: list[float]
    seconds: list[float]
    converged: bool

    def first_below(self, error: float) -> int | None:
        return next((index for index, found in enumerate(self.errors) if found <= error), None)


class Stopwatch:
    """Processor time since its creation, less the time spent paused."""

    def __init__(self) -> None:
        self._origin = time.process_time()

    @contextmanager
    def paused(self) -> Iterator[float]:
        stopped = time.process_time()
        yield stopped - self._origin
        self._origin += time.process_time() - stopped


def problem(seed: int, n: int, rank: int, kappa: float, index: int) -> tuple[LowRank, Observations]:
    """The frame and the mask depend on the realisation alone, not on kappa."""
    rng = generator(seed, "convergence", index)
    frame = np.linalg.svd(rng.choice([-1.0, 1.0], (n, rank)), full_matrices=False)[0]
    target = LowRank(frame, np.linspace(1, 1 / kappa, rank), frame)
    return target, Observations.of(target, bernoulli_mask((n, n), RATE, rng), RATE)


def trace(seed: int, n: int, rank: int, kappa: float, index: int, method: str) -> dict[str, Any]:
    """The task. Methods draw the same random numbers, so those of a kind share their start."""
    target, observations = problem(seed, n, rank, kappa, index)
    rng = generator(seed, "convergence", index, "solver")
    found = Trace(errors=[], seconds=[], converged=False)
    watch = Stopwatch()

    def record(point: Callable[[], LowRank], residual: float) -> None:
        with watch.paused() as elapsed:
            if residual < _DIVERGED:
                found.errors.append(relative_error(target, point()))
                found.seconds.append(elapsed)
            found.converged = residual <= TOLERANCE

    if method in BASELINES:
        with suppress(Breakdown):
            for one in BASELINES[method](observations, rank, rng):
                record(partial(LowRank.from_factors, one.left, one.right), one.residual)
                if one.index == LIMIT or not TOLERANCE < one.residual < _DIVERGED:
                    break
    else:
        options = Options(
            TOLERANCE, LIMIT, observer=lambda it: record(lambda: it.point, it.residual)
        )
        METHODS[method](observations, rank, rng, options)
    return found.model_dump()
