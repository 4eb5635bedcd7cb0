"""The figures by which `mcverify compare` tells a worse solver from an equal one."""

from collections.abc import Callable
from typing import Any

from mcverify.harness import Claim, Size, Trial
from mcverify.harness.properties import Answer, BadAnswer, Solver
from mcverify.strategies.problems import ACCURACY, Problem, random_problem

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
    return random_problem((rows, cols), size.r, size.kappa, trial.rate, trial.rng)


def add_figures(
    claim: Claim, choose: Callable[[Any], Solver], who: str, prefix: str, counts: list[str]
) -> None:
    """Accuracy, recovery rate and `counts` of the one method that `choose` picks."""

    def run(trial: Trial, subject: Any) -> tuple[Problem, Answer]:
        problem = problem_of(trial)
        (answer,) = choose(subject)(problem.observed, problem.rank, problem.seed).values()
        return problem, answer

    def error(trial: Trial, subject: Any) -> float:
        problem, answer = run(trial, subject)
        return problem.error(answer.matrix)

    def recovered(trial: Trial, subject: Any) -> float:
        try:
            return float(error(trial, subject) <= ACCURACY)
        except BadAnswer:
            return 0.0

    def recovered_if_ill_conditioned(trial: Trial, subject: Any) -> float:
        return recovered(trial, subject)

    def counter(key: str) -> Callable[[Trial, Any], float | None]:
        def count(trial: Trial, subject: Any) -> float | None:
            return run(trial, subject)[1].counts[key]

        count.__doc__ = f"{COUNTS[key]}: {who}."
        return count

    error.__doc__ = f"Relative error: {who}."
    recovered.__doc__ = f"Recovery rate at 2 and 2.5 samples per degree of freedom: {who}."
    # Below the floor the error only tells by how much the last step overshot a tolerance.
    name = f"{prefix}error"
    claim.figure(TYPICAL, scale="ratio", matters=10, floor=1e-11, repeats=8, name=name)(error)
    name = f"{prefix}near-threshold"
    claim.figure(NEAR_THRESHOLD, scale="success", matters=0.15, repeats=16, name=name)(recovered)
    recovered_if_ill_conditioned.__doc__ = f"Recovery rate at condition number 1e5: {who}."
    name = f"{prefix}ill-conditioned"
    claim.figure(ILL_CONDITIONED, scale="success", matters=0.25, repeats=16, name=name)(
        recovered_if_ill_conditioned
    )
    for key in counts:
        name = prefix + key.replace("_", "-")
        claim.figure(TYPICAL, scale="ratio", matters=MORE_WORK, floor=1, repeats=24, name=name)(
            counter(key)
        )
