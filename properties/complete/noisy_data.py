"""`complete` on noisy data, with the rank given."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcverify.completion import Completion, complete
from mcverify.harness import Bound, Claim, Size, Trial
from mcverify.solver import Array
from mcverify.solver.iteration import Stop
from mcverify.strategies.problems import Problem, random_problem
from mcverify.theory.noise import oracle_error, with_noise
from mcverify.theory.norms import frobenius

from .._figures import MORE_WORK
from .._listed import ROUNDS, Situations, at_most, for_each, holds, same
from ._tables import Complete

claim = Claim(
    "noisy_data",
    kind="Property",
    title="Noisy data of a given rank",
    plain="On noisy data the default method finds the best fit, unless that fit is worthless.",
    statement=r"""With plentiful samples the answer is a least-squares fit, it is called
    stationary, and its error in the gaps is at most 1.5 times that of least squares in the
    tangent space of the truth, the oracle. With 1.7 samples per degree of freedom and noise of
    half a typical entry, least squares runs away; the median error is then below the oracle's.""",
    tested="""The noise is Gaussian, from 1e-8 to 0.2 of a typical entry. A least-squares fit is
    one whose residual has at most 1% of its norm in the span of the fit's rows or columns. The
    median is over five matrices. """
    + ROUNDS,
    untested="Heavy noise with 2 to 3 samples per degree of freedom, which only figures follow.",
)


@dataclass(frozen=True, eq=False)
class Noisy:
    problem: Problem
    noise: Array  # in units of a typical entry

    @property
    def data(self) -> Any:
        return with_noise(self.problem.observed, self.noise)

    def over_the_oracle(self, result: Completion) -> float:
        """The error in the gaps, in units of the oracle's."""
        truth, mask = self.problem.matrix, self.problem.mask
        error = frobenius((result.to_dense() - truth)[~mask]) / frobenius(truth[~mask])
        return error / oracle_error(truth, self.problem.rank, mask, self.noise)


def noisy(
    shape: tuple[int, int], rank: int, rate: float, level: float, rng: np.random.Generator
) -> Noisy:
    problem = random_problem(shape, rank, 2.0, rate, rng)
    return Noisy(problem, level * rng.standard_normal(int(problem.mask.sum())))


PLENTIFUL: Situations[Noisy] = {
    f"{shape[0]} x {shape[1]}, rank {rank}, noise {level:g}": partial(
        noisy, shape, rank, 0.5, level
    )
    for level in (0.2, 1e-2, 1e-5, 1e-8)
    for shape, rank in (((60, 45), 3), ((35, 70), 1))
}
SCARCE: Situations[list[Noisy]] = {
    "square": lambda rng: [noisy((50, 50), 3, 0.198, 0.5, rng) for _ in range(5)],
    "wide": lambda rng: [noisy((40, 60), 4, 0.272, 0.5, rng) for _ in range(5)],
}


@for_each(
    claim,
    PLENTIFUL,
    r"\|\hat X-X_\star\|\le1.5\|X_o-X_\star\|",
    of=complete,
    control=("a run cut off after two steps", partial(complete, max_iterations=2)),
)
def least_squares(case: Noisy, solve: Complete) -> Iterator[Bound]:
    """The fit, its status and its residual. A tolerance above that residual accepts the fit."""
    data, rank = case.data, case.problem.rank
    result = solve(data, rank)
    yield at_most(case.over_the_oracle(result), 1.5, "error over the oracle's")
    residual = data.toarray() - case.problem.mask * result.to_dense()
    pull = max(frobenius(residual @ result.v), frobenius(residual.T @ result.u))
    yield at_most(pull / frobenius(residual), 0.01, "share of the residual that a step would see")
    yield same(result.residual, frobenius(residual) / frobenius(data.data), "the residual", 1e-6)
    yield holds(result.stop is Stop.STATIONARY and not result.converged, "called stationary")
    yield holds(np.isfinite(result.filled()).all(), "every gap is filled")
    yield same(result.filled()[case.problem.mask], data.data, "the observed cells", 0.0)
    yield holds(solve(data, rank, tolerance=1.5 * result.residual).converged, "a wider tolerance")


def least_residual(data: Any, rank: int) -> Completion:
    """The iterate that fits the observed entries best, as if nothing guarded against a runaway."""
    residuals: list[float] = []
    complete(data, rank, observer=lambda iterate: residuals.append(iterate.residual))
    return complete(data, rank, max_iterations=int(np.argmin(residuals)))


@for_each(
    claim,
    SCARCE,
    r"\operatorname{median}\|\hat X-X_\star\|/\|X_o-X_\star\|\le1",
    of=complete,
    control=("the iterate of least residual", least_residual),
)
def no_runaway(cases: list[Noisy], solve: Complete) -> Bound:
    """With much noise and few samples, the penalised fit is kept."""
    ratios = [case.over_the_oracle(solve(case.data, case.problem.rank)) for case in cases]
    return at_most(float(np.median(ratios)), 1.0, "median error over the oracle's")


def _run(trial: Trial, level: float) -> tuple[Noisy, Completion]:
    size = trial.size
    case = noisy((size.n, size.n), size.r, trial.rate, level, trial.rng)
    return case, complete(case.data, size.r, seed=trial.solver_rng)


@claim.figure([Size(40, 2, kappa=2, rate=0.195)], scale="ratio", matters=1.1, repeats=24)
def error(trial: Trial, _: Any) -> float:
    """Relative error, at noise 0.5 and 2 samples per degree of freedom."""
    case, result = _run(trial, 0.5)
    return case.problem.error(result.to_dense())


@claim.figure([Size(40, 2, kappa=2, rate=0.4)], scale="ratio", matters=MORE_WORK, repeats=12)
def operations(trial: Trial, _: Any) -> float:
    """Arithmetic operations, at noise 0.05."""
    return _run(trial, 0.05)[1].operations
