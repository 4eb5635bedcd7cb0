"""One trial of the phase diagram, and the rules that end its runs early."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mcverify.completion.uniqueness import shortage
from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.solver import Iterate, LowRank, Observations, Pipeline
from mcverify.solver.initialisation import reused_start, spectral_start
from mcverify.solver.iteration import minimise
from mcverify.solver.methods import PAPER_STEPS
from mcverify.solver.sampling import uniform_mask
from mcverify.studies.experiments._error import RECOVERED, relative_error
from mcverify.theory.targets import haar_frame

Ending = Literal["recovered", "given up", "ran out", "no start", "undetermined"]

RGD_LIMIT = 1000
RGD_STRIDE = 10
RGD_GRACE = 2000  # divided by the rank: low ranks can sit on a plateau and still finish
RGD_SPEED_UP = 2
RGN_LIMIT = 50
RGN_PATIENCE = 8
RGN_BLOW_UP = 3


def rgd_is_hopeless(errors: list[float], rank: int) -> bool:
    """Even at a multiple of its pace over the last half of the run, it would miss the limit."""
    looks = len(errors) - 1
    if looks * RGD_STRIDE * rank < RGD_GRACE:
        return False
    pace = math.log(errors[looks // 2] / errors[looks]) / (looks - looks // 2)
    return RGD_SPEED_UP * pace * (RGD_LIMIT / RGD_STRIDE - looks) < math.log(errors[-1] / RECOVERED)


def rgn_is_hopeless(errors: list[float], rank: int) -> bool:
    """Its error has grown to a multiple of the start's, or set no new low for many steps."""
    since_low = len(errors) - 1 - int(np.argmin(errors))
    return errors[-1] > RGN_BLOW_UP * errors[0] or since_low >= RGN_PATIENCE


@dataclass(frozen=True)
class Contender:
    """A method's settings, and the paper's reference line m / n = slope r + intercept for it."""

    label: str
    slope: float
    intercept: float
    tolerance: float
    limit: int
    stride: int  # iterations between two looks at the error
    is_hopeless: Callable[[list[float], int], bool]

    def line(self, rank: float) -> float:
        return self.slope * rank + self.intercept

    @property
    def formula(self) -> str:
        return f"m = ({self.slope:g}r + {self.intercept:g})n"


CONTENDERS = {
    "rgn": Contender("RGN", 2, 9, 1e-8, RGN_LIMIT, 1, rgn_is_hopeless),
    "rgd": Contender("RGD", 2.5, 10, 1e-12, RGD_LIMIT, RGD_STRIDE, rgd_is_hopeless),
}


class Trial(Record):
    rank: int
    per_row: int  # m / n
    index: int
    endings: dict[str, Ending]
    # These two are None for a mask that cannot determine the matrix.
    kept: int | None = None  # the rank of the first reconstruction
    start_error: float | None = None

    def recovered(self, method: str) -> bool:
        return self.endings[method] == "recovered"

    @property
    def lost_directions(self) -> bool:
        return self.kept is not None and self.kept < self.rank


class _Decided(Exception):
    """Raised by an observer to end a run whose outcome is plain."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


def trials(
    seed: int,
    n: int,
    rank: int,
    per_row: int,
    indices: list[int],
    methods: list[str],
    spectral: bool = False,
    early: bool = True,
) -> list[dict[str, Any]]:
    """The task: some trials of one cell. A trial's problem depends on its names alone."""
    done = []
    for index in indices:
        rng = generator(seed, "phase", n, rank, per_row, index)
        target = LowRank(haar_frame(n, rank, rng), np.ones(rank), haar_frame(n, rank, rng))
        observations = Observations.of(target, uniform_mask((n, n), per_row * n, rng))
        trial = Trial(rank=rank, per_row=per_row, index=index, endings={})
        if shortage(observations.mask, rank):
            trial.endings = dict.fromkeys(methods, "undetermined")
        else:
            if spectral:
                start = spectral_start(Pipeline(), observations, rank, rng)
            else:
                multiscale = reused_start(Pipeline(), observations, rank, rng)
                start, trial.kept = multiscale.point, multiscale.levels[1].point.rank
            trial.start_error = relative_error(target, start)
            trial.endings = {
                name: _run(name, target, observations, start, early) for name in methods
            }
        done.append(trial.model_dump())
    return done


def _run(
    method: str, target: LowRank, observations: Observations, start: LowRank, early: bool
) -> Ending:
    if start.rank < target.rank:
        return "no start"
    contender = CONTENDERS[method]
    errors: list[float] = []

    def look(iterate: Iterate) -> None:
        if iterate.index % contender.stride:
            return
        errors.append(relative_error(target, iterate.point))
        if errors[-1] <= RECOVERED:
            raise _Decided("recovered")
        if iterate.index < contender.limit and contender.is_hopeless(errors, target.rank):
            raise _Decided("given up")

    step, observer = PAPER_STEPS[method](Pipeline()), look if early else None
    try:
        run = minimise(step, observations, start, contender.tolerance, contender.limit, observer)
    except _Decided as decided:
        return decided.ending
    return "recovered" if relative_error(target, run.best.point) <= RECOVERED else "ran out"
