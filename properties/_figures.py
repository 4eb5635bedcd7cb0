"""The figures by which `mcverify compare` tells a worse solver from an equal one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mcverify.harness import Claim, Size, Trial
from mcverify.harness.claims.solvers import Answer, Solver
from mcverify.strategies.problems import ACCURACY, Problem, random_problem

Choose = Callable[[Any], Solver]

# One size, so that counts vary little between trials and unpaired runs can be compared.
TYPICAL = [Size(100, 3, kappa=2, rate=0.4)]
# 2 and 2.5 samples per degree of freedom, where solvers begin to fail.
NEAR_THRESHOLD = [Size(40, 2, kappa=2, rate=rate) for rate in (0.195, 0.244)]
ILL_CONDITIONED = [Size(64, 3, kappa=1e5, rate=0.4)]
SHAPES = {"tall": (1.5, 0.5), "wide": (0.5, 1.5)}
# Well below the 30% that must be seen, and well above what rounding does to a count.
MORE_WORK = 1.15
COUNTS = {
    "iterations": "Iterations after the start",
    "cg_iterations": "CG steps",
    "operations": "Arithmetic operations, the start's included",
}


def problem_of(trial: Trial) -> Problem:
    size = trial.size
    rows, cols = (round(share * size.n) for share in SHAPES.get(size.variant, (1, 1)))
    problem = random_problem((rows, cols), size.r, size.kappa, trial.rate, trial.rng)
    if size.variant != "heavy":
        return problem
    left, right = (trial.rng.lognormal(0, 1.5, (n, 1)) for n in (rows, cols))
    return replace(problem, left=left * problem.left, right=right * problem.right)


def _run(trial: Trial, solver: Solver) -> tuple[Problem, Answer]:
    problem = problem_of(trial)
    (answer,) = solver(problem.observed, problem.rank, problem.seed).values()
    return problem, answer


def add_figures(claim: Claim, choose: Choose, who: str, prefix: str, counts: list[str]) -> None:
    """Accuracy, recovery rate and `counts` of the one method that `choose` picks."""

    def error(trial: Trial, subject: Any) -> float:
        problem, answer = _run(trial, choose(subject))
        return problem.error(answer.matrix)

    error.__doc__ = f"Relative error: {who}."
    # Below the floor the error only tells by how much the last step overshot a tolerance.
    name = f"{prefix}error"
    claim.figure(TYPICAL, scale="ratio", matters=10, floor=1e-11, repeats=8, name=name)(error)
    where = f"at 2 and 2.5 samples per degree of freedom: {who}"
    add_rate(claim, choose, where, f"{prefix}near-threshold", NEAR_THRESHOLD, matters=0.15)
    where = f"at condition number 1e5: {who}"
    add_rate(claim, choose, where, f"{prefix}ill-conditioned", ILL_CONDITIONED, matters=0.25)
    for key in counts:
        add_count(claim, choose, who, prefix, key, TYPICAL)


def add_rate(
    claim: Claim, choose: Choose, where: str, name: str, sizes: list[Size], matters: float
) -> None:
    """The recovery rate at these sizes."""

    def recovered(trial: Trial, subject: Any) -> float:
        problem, answer = _run(trial, choose(subject))
        return float(problem.error(answer.matrix) <= ACCURACY)

    recovered.__doc__ = f"Recovery rate {where}."
    claim.figure(sizes, scale="success", matters=matters, repeats=16, name=name)(recovered)


def add_count(
    claim: Claim, choose: Choose, who: str, prefix: str, key: str, sizes: list[Size]
) -> None:
    """One of `COUNTS`, at these sizes."""

    def count(trial: Trial, subject: Any) -> float | None:
        return _run(trial, choose(subject))[1].counts[key]

    count.__doc__ = f"{COUNTS[key]}: {who}."
    name = prefix + key.replace("_", "-")
    claim.figure(sizes, scale="ratio", matters=MORE_WORK, floor=1, repeats=24, name=name)(count)
