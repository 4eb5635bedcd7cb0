"""Running a step until the residual is small, or until it is plain that it will not be."""

import enum
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcverify.solver.arrays import Breakdown, norm
from mcverify.solver.lowrank import LowRank
from mcverify.solver.observations import Observations
from mcverify.solver.pipeline import Step

# A residual this many times the data's norm is taken for divergence.
_DIVERGED = 1e8
# So many residuals in a row that agree to this relative difference mark a stationary point.
_SETTLED_FOR, _SETTLED = 10, 1e-9


class Stop(enum.Enum):
    CONVERGED = "converged"
    STATIONARY = "stationary"
    ITERATION_LIMIT = "iteration limit"
    DIVERGED = "diverged"
    BREAKDOWN = "breakdown"
    LOW_RANK_START = "low-rank start"
    UNDETERMINED = "undetermined"
    UNBALANCED = "unbalanced"
    VALIDATED = "validated"


@dataclass(frozen=True)
class Iterate:
    index: int
    point: LowRank
    residual: float  # on the mask, relative to the observed values


@dataclass(frozen=True)
class Run:
    """The iterate with the least residual, and why the method stopped.

    At a stationary point the adaptive method gives its last iterate instead.
    """

    best: Iterate
    iterations: int
    stop: Stop
    detail: str = ""


Observer = Callable[[Iterate], None]


def iterates(step: Step, observations: Observations, start: LowRank) -> Iterator[Iterate]:
    """X_0, X_1, ... without end. Raises `Breakdown` where the next is not defined."""
    scale = norm(observations.values) or 1.0
    point, index = start, 0
    while True:
        residual = observations.residual(point)
        yield Iterate(index, point, norm(residual) / scale)
        point, index = step(point, observations, residual), index + 1


def until_settled(sequence: Iterator[Iterate]) -> Iterator[Iterate]:
    """The same iterates, ending once the residual no longer changes."""
    recent: deque[float] = deque(maxlen=_SETTLED_FOR)
    for iterate in sequence:
        yield iterate
        recent.append(iterate.residual)
        if len(recent) == _SETTLED_FOR and min(recent) >= (1 - _SETTLED) * max(recent):
            return


def minimise(
    step: Step,
    observations: Observations,
    start: LowRank,
    tolerance: float,
    max_iterations: int,
    observer: Observer | None = None,
) -> Run:
    """Iterate until the relative observed residual is at most `tolerance`."""
    return follow(iterates(step, observations, start), tolerance, max_iterations, observer)


def follow(
    sequence: Iterator[Iterate],
    tolerance: float,
    max_iterations: int,
    observer: Observer | None = None,
) -> Run:
    """Draw iterates until one meets `tolerance`. One that repeats or is the last is stationary."""
    best = current = next(sequence)
    previous = None
    while True:
        if observer is not None:
            observer(current)
        if current.residual < best.residual:
            best = current
        if current.residual <= tolerance:
            return Run(best, current.index, Stop.CONVERGED)
        if not current.residual < _DIVERGED:
            return Run(best, current.index, Stop.DIVERGED)
        if current.point is previous:
            return Run(best, current.index, Stop.STATIONARY)
        if current.index >= max_iterations:
            return Run(best, current.index, Stop.ITERATION_LIMIT)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                previous, current = current.point, next(sequence)
        except StopIteration:
            return Run(best, current.index, Stop.STATIONARY)
        except Breakdown as error:
            return Run(best, current.index, Stop.BREAKDOWN, str(error))
