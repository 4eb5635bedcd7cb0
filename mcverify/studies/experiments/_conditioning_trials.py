"""One problem of the conditioning experiment, solved from each start."""

from itertools import takewhile
from typing import Any

import numpy as np

from mcverify.completion.uniqueness import shortage
from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.solver import LowRank, Observations, Pipeline, counting
from mcverify.solver.initialisation import (
    SECTION_8_LEVELS,
    multiscale_start,
    reused_start,
    spectral_start,
)
from mcverify.solver.iteration import Run, follow, iterates
from mcverify.solver.methods import METHODS, PAPER_STEPS, Options
from mcverify.solver.sampling import uniform_mask
from mcverify.studies.experiments._error import RECOVERED, relative_error
from mcverify.theory.targets import haar_frame

TOLERANCE = 1e-9
LIMIT = 1000
CG_BUDGET = 5000  # a run that fails would otherwise take up to 200 CG steps in each iteration


class Trial(Record):
    kappa: float
    oversampling: float
    recovered: dict[str, bool]  # by way of solving
    # Frobenius, in units of the smallest singular value; empty if the mask cannot determine X.
    start_errors: dict[str, float]


def trial(
    seed: int, n: int, rank: int, kappa: float, oversampling: float, index: int
) -> dict[str, Any]:
    """The task. Each of the paper's starts is followed by regularised RGN."""
    names = (seed, "conditioning", kappa, oversampling, index)
    rng = generator(*names)
    values = np.geomspace(1, 1 / kappa, rank)
    target = LowRank(haar_frame(n, rank, rng), values, haar_frame(n, rank, rng))
    mask = uniform_mask((n, n), round(oversampling * rank * (2 * n - rank)), rng)
    recovered = dict.fromkeys(("spectral", "multiscale", "fresh", "adaptive"), False)
    start_errors = {}
    if not shortage(mask, rank):
        observations, parts = Observations.of(target, mask), Pipeline()
        starts = {
            "spectral": spectral_start(parts, observations, rank, rng),
            "multiscale": reused_start(parts, observations, rank, rng).point,
            "fresh": _from_fresh_subsets(observations, rank, generator(*names, "fresh")),
        }
        start_errors = {name: target.distance(start) * kappa for name, start in starts.items()}
        runs = {
            name: _refine(observations, start)
            for name, start in starts.items()
            if start.rank == rank
        }
        runs["adaptive"] = METHODS["adaptive"](observations, rank, rng, Options(TOLERANCE, LIMIT))
        for name, run in runs.items():
            recovered[name] = relative_error(target, run.best.point) <= RECOVERED
    return Trial(
        kappa=kappa, oversampling=oversampling, recovered=recovered, start_errors=start_errors
    ).model_dump()


def _from_fresh_subsets(observations: Observations, rank: int, rng: np.random.Generator) -> LowRank:
    """The start as analysed, with Section 8's K, on a split of the same sample."""
    parts = Pipeline()
    subsets = parts.split(observations, SECTION_8_LEVELS + 1, rng)
    return multiscale_start(parts, subsets, rank, rng).point


def _refine(observations: Observations, start: LowRank) -> Run:
    sequence = iterates(PAPER_STEPS["regularized-rgn"](Pipeline()), observations, start)
    with counting() as work:
        affordable = takewhile(lambda _: work.cg_iterations <= CG_BUDGET, sequence)
        return follow(affordable, TOLERANCE, LIMIT)
