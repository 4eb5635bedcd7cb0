"""The paper's methods converge on a pipeline's parts; the figures of RGD, RGN and the start."""

from collections.abc import Iterator

from mcverify.completion.inputs import observe
from mcverify.harness import Bound, Claim, Control, Trial
from mcverify.harness.claims.solvers import Solver
from mcverify.solver import Pipeline
from mcverify.solver.initialisation import reused_start
from mcverify.solver.methods import Options
from mcverify.strategies.problems import Problem, plentiful_problems
from mcverify.theory.norms import frobenius, rounding

from .._figures import TYPICAL, add_count, add_figures, problem_of

claim = Claim(
    "convergence",
    kind="Property",
    title="Convergence to full accuracy",
    plain="With plenty of samples, the paper's methods reach twelve digits on these parts.",
    statement=r"""RGD and regularised RGN, from the multiscale start, reach
    $\|\mathcal P_\Omega(\hat X-X_\star)\|_F\le10^{-12}\|\mathcal P_\Omega(X_\star)\|_F$.""",
    tested="""On well-conditioned matrices with half of their entries observed, within 500
    iterations of RGD and 80 of regularised RGN.""",
)


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\mathcal P_\Omega(\hat X)=\mathcal P_\Omega(X_\star)",
    control=Control.broken("a fixed step of 0.01", step_size=lambda direction, data: 0.01),
)
def full_accuracy(case: Problem, solver: Pipeline) -> Iterator[Bound]:
    """The observed residual, measured densely, meets the default tolerance."""
    given = case.matrix[case.mask]
    size = frobenius(given)
    allowed = Options.tolerance * size + rounding(max(case.mask.shape), size)
    for method, answer in Solver.of(solver)(case.observed, case.rank, case.seed).items():
        yield Bound.equal(answer.matrix[case.mask], given, size, allowed, method)


def rgd(parts: Pipeline) -> Solver:
    return Solver.of(parts, ["rgd"])


def rgn(parts: Pipeline) -> Solver:
    return Solver.of(parts, ["rgn"])


add_figures(claim, rgd, "RGD", "rgd-", ["iterations", "operations"])
add_count(claim, rgn, "plain RGN", "rgn-", "iterations", TYPICAL)


@claim.figure(TYPICAL, scale="ratio", matters=1.5, floor=1e-11, repeats=24)
def start_error(trial: Trial, solver: Pipeline) -> float:
    """Relative error of the multiscale start."""
    problem = problem_of(trial)
    start = reused_start(solver, observe(problem.observed), problem.rank, trial.solver_rng)
    return problem.error(start.point.to_dense())
