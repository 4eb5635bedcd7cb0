"""The loop that all methods share stops when it should, for the reason that it gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from mcverify.harness import Bound, Claim
from mcverify.solver import Breakdown, Iterate, LowRank
from mcverify.solver.iteration import Run, Stop, follow, until_settled

from .._listed import Situations, for_each, holds, same

claim = Claim(
    "stopping_rules",
    kind="Property",
    title="Stopping rules",
    plain="A run ends for the reason that it gives, and returns its best iterate.",
    statement=r"""A run has converged at the first residual within the tolerance, and has diverged
    at the first that is not below $10^8$. It is stationary if an iterate repeats, if the method
    ends, or if ten residuals in a row agree to $10^{-9}$. Otherwise it ends at a breakdown or at
    its iteration limit. It returns the iterate of least residual.""",
    tested="On scripted residuals, since a sound method rarely meets most of these endings.",
)

TOLERANCE, LIMIT = 1e-3, 14


@dataclass(frozen=True)
class Script:
    """The residuals, or what happens in their place, and how the run must end."""

    events: list[float | str]
    stop: Stop
    iterations: int
    best: int

    def play(self) -> Iterator[Iterate]:
        for index, event in enumerate(self.events):
            if isinstance(event, float):
                last = Iterate(index, LowRank.zero((2, 2)), event)
            elif event == "breakdown":
                raise Breakdown(event)
            yield replace(last, index=index)


def creeping(step: float) -> list[float | str]:
    return [1.0, *(0.5 * (1 - step * k) for k in range(20))]


SCRIPTS = {
    "the tolerance is met exactly": Script([1.0, 1.1e-3, TOLERANCE, 0.0], Stop.CONVERGED, 2, 2),
    "the start fits": Script([0.0, 1.0], Stop.CONVERGED, 0, 0),
    "divergence": Script([1.0, 0.5, 9e7, 1e8, 0.0], Stop.DIVERGED, 3, 1),
    "a residual of NaN": Script([1.0, math.nan, 0.0], Stop.DIVERGED, 1, 0),
    "an iterate repeats": Script([1.0, 0.5, "repeat", 0.0], Stop.STATIONARY, 2, 1),
    "the method ends": Script([1.0, 0.2, 0.3], Stop.STATIONARY, 2, 1),
    "a breakdown": Script([1.0, 0.2, 0.3, "breakdown"], Stop.BREAKDOWN, 2, 1),
    "the residual settles": Script(creeping(1e-10), Stop.STATIONARY, 10, 10),
    "the residual creeps on": Script(creeping(2e-10), Stop.ITERATION_LIMIT, LIMIT, LIMIT),
}
SITUATIONS: Situations[Script] = {name: partial(lambda s, _: s, x) for name, x in SCRIPTS.items()}


def one_step_more(sequence: Iterator[Iterate], tolerance: float, limit: int) -> Run:
    return follow(sequence, tolerance, limit + 1)


@for_each(
    claim,
    SITUATIONS,
    r"\text{stop}=\text{cause}",
    of=follow,
    control=("one step past the limit", one_step_more),
)
def endings(script: Script, loop: Callable[..., Run]) -> Iterator[Bound]:
    """The reason, the number of iterations and the iterate returned."""
    run = loop(until_settled(script.play()), TOLERANCE, LIMIT)
    yield holds(run.stop is script.stop, f"it ends as {script.stop.value}, not {run.stop.value}")
    yield same(run.iterations, script.iterations, "iterations")
    yield same(run.best.index, script.best, "the iterate returned")
