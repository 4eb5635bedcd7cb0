"""The figures by which `mcverify compare` tells a worse solver from an equal one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mcverify.harness import Claim, Size, Trial
from mcverify.harness.claims.costs import peak_bytes, relative_time
from mcverify.harness.claims.solvers import Answer, Solver
from mcverify.strategies.problems import Problem, random_problem

Choose = Callable[[Any], Solver]

# One size, so that counts vary little between trials and unpaired runs can be compared.
TYPICAL = [Size(100, 3, kappa=2, rate=0.4)]
# 2 and 2.5 samples per degree of freedom, where solvers begin to fail.
NEAR_THRESHOLD = [Size(40, 2, kappa=2, rate=rate) for rate in (0.195, 0.244)]
ILL_CONDITIONED = [Size(64, 3, kappa=1e5, rate=0.4)]
SHAPES = {"tall": (1.5, 0.5), "wide": (0.5, 1.5)}
# Well below the 30% that must be seen, and well above what rounding does to a count.
MORE_WORK = 1.15
# Far below the tolerance, the error only tells by how much the last step overshot it.
_OVERSHOOT = 1e-5
COUNTS = {
    "iterations": "Iterations after the start",
    "cg_iterations": "CG steps",
    "operations": "Arithmetic operations, the start's included",
}


def problem_of(trial: Trial) -> Problem:
    size = trial.size
    rows, cols = (round(share * size.n) for share in SHAPES.get(size.variant, (1, 1)))
    problem = random_problem((rows, cols), size.r, size.kappa, trial.rate, trial.rng)
    if size.variant == "heavy":
        left, right = (trial.rng.lognormal(0, 1.5, (n, 1)) for n in (rows, cols))
        problem = replace(problem, left=left * problem.left, right=right * problem.right)
    trial.case = problem
    return problem


def _run(trial: Trial, solver: Solver) -> tuple[Problem, Answer]:
    problem = problem_of(trial)
    (answer,) = solver(problem.observed, problem.rank, problem.seed).values()
    return problem, answer


def add_figures(claim: Claim, choose: Choose, who: str, prefix: str, counts: list[str]) -> None:
    """Accuracy, recovery rate and `counts` of the one method that `choose` picks."""

    def error(trial: Trial, subject: Any) -> float:
        solver = choose(subject)
        problem, answer = _run(trial, solver)
        return max(problem.error(answer.matrix), _OVERSHOOT * solver.tolerance)

    error.__doc__ = f"Relative error: {who}."
    name = f"{prefix}error"
    claim.figure(TYPICAL, scale="ratio", matters=10, repeats=8, name=name)(error)
    where = f"at 2 and 2.5 samples per degree of freedom: {who}"
    add_rate(claim, choose, where, f"{prefix}near-threshold", NEAR_THRESHOLD, matters=0.15)
    where = f"at condition number 1e5: {who}"
    add_rate(claim, choose, where, f"{prefix}ill-conditioned", ILL_CONDITIONED, matters=0.25)
    for key in counts:
        add_count(claim, choose, who, prefix, key, TYPICAL)
    add_costs(claim, choose, who, prefix)


def add_rate(
    claim: Claim, choose: Choose, where: str, name: str, sizes: list[Size], matters: float
) -> None:
    """The recovery rate at these sizes."""

    def recovered(trial: Trial, subject: Any) -> float:
        solver = choose(subject)
        problem, answer = _run(trial, solver)
        return float(problem.error(answer.matrix) <= solver.tolerance)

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


def add_costs(claim: Claim, choose: Choose, who: str, prefix: str) -> None:
    """Processor time and peak memory. A factor of 2 lies between machines and a real slowdown."""

    def time(trial: Trial, subject: Any) -> float:
        return relative_time(_call(trial, choose(subject)))

    def memory(trial: Trial, subject: Any) -> float:
        return peak_bytes(_call(trial, choose(subject))) / 2**20

    time.__doc__ = f"Processor time, in units of a fixed workload that is timed beside it: {who}."
    memory.__doc__ = f"Peak memory that Python and NumPy allocate, in MB: {who}."
    common: dict[str, Any] = {"scale": "ratio", "matters": 2, "timed": True}
    claim.figure(TYPICAL, repeats=12, name=f"{prefix}time", **common)(time)
    claim.figure(TYPICAL, repeats=8, name=f"{prefix}memory", **common)(memory)


def _call(trial: Trial, solver: Solver) -> Callable[[], object]:
    problem = problem_of(trial)
    return partial(solver, problem.observed, problem.rank, problem.seed)
