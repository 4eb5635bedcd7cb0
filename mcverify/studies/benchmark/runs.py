"""The benchmark's problems, and one solver's runs on them."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from mcverify.harness.claims.bounds import BadAnswer
from mcverify.harness.claims.costs import least_seconds
from mcverify.harness.claims.solvers import Solver, SolverError
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.evidence.job import Settings
from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.harness.running.scheduling import Fault, Plan, Task
from mcverify.strategies.problems import random_problem
from mcverify.theory.noise import oracle_error, with_noise
from mcverify.theory.norms import frobenius

N, RANK = 100, 3
TRIALS = 12  # in quick; a larger profile multiplies it
PLENTY, USUAL_KAPPA = 7.0, 2.0

Sweep = Literal["samples", "kappa", "noise", "time"]


@dataclass(frozen=True)
class Cell:
    """One setting of one sweep."""

    sweep: Sweep
    x: float = 0.0


CELLS = [
    *(Cell("samples", x) for x in (1.5, 2, 2.5, 3, 4, 6)),
    *(Cell("kappa", x) for x in (1, 10, 100, 1e3, 1e4)),
    *(Cell("noise", x) for x in (1e-4, 1e-3, 1e-2, 1e-1)),
    Cell("time"),
]


class Run(Record):
    """One solver on one problem."""

    error: float | None = None  # under noise, of the unobserved entries only
    oracle: float | None = None
    seconds: float | None = None
    fault: str = ""  # why there is no error


def measure(cell: Cell, settings: Settings) -> Plan[list[Run]]:
    trials = TRIALS * settings.profile.repeats
    arguments = {"solver": settings.solver, "seed": settings.seed, "trials": trials, **asdict(cell)}
    try:
        (done,) = yield [Task(runs, arguments, settings.profile.time_limit)]
    except Fault as fault:
        return [Run(fault=fault.message)] * trials
    return [Run.model_validate(one) for one in done.value]


def runs(solver: str, seed: int, trials: int, sweep: Sweep, x: float) -> list[dict[str, Any]]:
    solve = Solver.under_test(load_solver(solver)).first()
    rngs = (generator(seed, "benchmark", sweep, x, index) for index in range(trials))
    with np.errstate(all="ignore"):
        return [_run(solve, Cell(sweep, x), rng).model_dump(mode="json") for rng in rngs]


def _run(solve: Solver, cell: Cell, rng: np.random.Generator) -> Run:
    samples = (cell.x if cell.sweep == "samples" else PLENTY) * RANK * (2 * N - RANK)
    kappa = cell.x if cell.sweep == "kappa" else USUAL_KAPPA
    problem = random_problem((N, N), RANK, kappa, samples / N**2, rng)
    run, observed, judged = Run(), problem.observed, np.ones((N, N), bool)
    if cell.sweep == "noise":
        noise = cell.x * rng.standard_normal(observed.nnz)
        observed, judged = with_noise(observed, noise), ~problem.mask
        run.oracle = oracle_error(problem.matrix, RANK, problem.mask, noise)
    call = partial(solve, observed, RANK, problem.seed)
    try:
        (answer,) = call().values()
        if cell.sweep == "time":
            run.seconds = least_seconds(call)
    except (SolverError, BadAnswer) as error:
        run.fault = str(error)
        return run
    gap = frobenius((answer.matrix - problem.matrix)[judged]) / frobenius(problem.matrix[judged])
    run.error = min(gap, np.finfo(float).max)
    return run
