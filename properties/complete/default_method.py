"""The default method of `complete`, which no claim of the paper runs, and its figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcverify.completion import Completion, complete
from mcverify.harness import Bound, Property, Size, Trial
from mcverify.harness.claims.solvers import Solver
from mcverify.harness.claims.subjects import Subject
from mcverify.strategies.problems import Problem
from mcverify.theory.targets import haar_frame

from .._exact import FORMULA, TOLERANCE, errors
from .._faulty import SPECTRAL
from .._figures import add_count, add_figures, add_rate, problem_of


def with_defaults(observed: Any, rank: int, rng: np.random.Generator) -> Completion:
    return complete(observed, rank, seed=rng)


@dataclass(eq=False)
class OfDefaultMethod(Property):
    def subject(self, solver: Subject) -> Any:
        if solver.pipeline is None:
            return None
        return Solver({"the default method": with_defaults}, solver.tolerance)


claim = OfDefaultMethod(
    "default_method",
    title="Recovery by the default method",
    plain="With its defaults, the library recovers hard matrices too.",
    statement=r"""Let $X_\star$ have rank $r$ and be observed at random, so that the entries
    of each row and column determine it given the rest. With high probability,
    mcverify.complete with its default arguments gives
    $$\|\hat X-X_\star\|_F\le\varepsilon\|X_\star\|_F.$$ """
    + TOLERANCE,
    tested="""The default method is this project's adaptive one. It has none of the replaceable
    parts, so a pipeline under test does not change this result. Heavy lines come from scaling each
    row and column by exp(1.5 z), with z standard normal. A trial that misses the hypothesis is not
    counted.""",
)

SCARCE = [Size(80, 4, kappa=1e5, rate=0.225), Size(90, 3, rate=0.2, variant="wide")]
HEAVY = [Size(60, 3, kappa=2, rate=0.4, variant="heavy")]


def every_line_is_determined(problem: Problem) -> bool:
    """The flat frames can repeat their rows, so that many entries of a line say the same."""
    sides = (problem.right, problem.mask), (problem.left, problem.mask.T)
    return all(
        (
            np.linalg.matrix_rank(mask[:, :, None] * np.linalg.qr(factor)[0], 1e-9) == problem.rank
        ).all()
        for factor, mask in sides
    )


def errors_if_determined(trial: Trial, solver: Solver, spare: int = 0) -> Iterator[Bound]:
    problem = problem_of(trial)
    if every_line_is_determined(problem):
        yield from errors(problem, solver, spare)


@claim.with_high_probability(SCARCE, FORMULA, control=SPECTRAL)
def scarce(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """Few samples: a square matrix of condition number 1e5, and a wide one."""
    return errors_if_determined(trial, solver)


@claim.with_high_probability(HEAVY, FORMULA, control=SPECTRAL)
def heavy_lines(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """A few rows and columns are far larger than the rest."""
    return errors_if_determined(trial, solver)


@claim.with_high_probability([Size(60, 3, kappa=10, rate=0.5)], FORMULA, control=SPECTRAL)
def spare_rank(trial: Trial, solver: Solver) -> Iterator[Bound]:
    """The rank asked for is two above the true one."""
    return errors_if_determined(trial, solver, spare=2)


WHO = "the default method"
add_figures(claim, Solver.first, WHO, "", ["iterations", "operations"])
add_count(claim, Solver.first, f"{WHO}, with heavy lines", "heavy-", "iterations", HEAVY)
FEWEST = [Size(100, 4, kappa=100, rate=0.125)]
add_count(claim, Solver.first, f"{WHO}, with few samples", "scarce-", "iterations", FEWEST)
# Without this, giving up early would count as fewer iterations.
add_rate(claim, Solver.first, f"with few samples: {WHO}", "scarce-recovery", FEWEST, matters=0.25)

EDGE_SAMPLES = 1.4
EDGE = [Size(80, 5, kappa=kappa, variant=f"{EDGE_SAMPLES} per unknown") for kappa in (1, 1e3)]
# Over three times what a recovery takes here. A failing run would take up to the default limit.
EDGE_ITERATIONS = 100


def at_the_edge(trial: Trial) -> Problem:
    """Haar frames, and a uniform mask with more than r entries in each line."""
    n, rank, rng = trial.size.n, trial.size.r, trial.rng
    left = haar_frame(n, rank, rng) * trial.size.kappa ** -np.linspace(0, 1, rank)
    while True:
        mask = rng.permutation(n * n).reshape(n, n) < EDGE_SAMPLES * rank * (2 * n - rank)
        if min(mask.sum(axis=0).min(), mask.sum(axis=1).min()) > rank:
            return Problem(left, haar_frame(n, rank, rng), mask, int(rng.integers(2**31)))


# If 4 in 10 of these 64 trials are lost, the paired test's p is under 1e-4 in 99 runs of 100.
@claim.figure(EDGE, scale="success", matters=0.15, repeats=32)
def edge_recovery(trial: Trial, solver: Solver) -> float:
    """Recovery rate at 1.4 samples per degree of freedom: the default method."""
    problem = at_the_edge(trial)
    result = complete(
        problem.observed, problem.rank, seed=problem.seed, max_iterations=EDGE_ITERATIONS
    )
    return float(problem.error(result.to_dense()) <= solver.tolerance)
