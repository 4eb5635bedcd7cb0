"""What `complete` says of its own result is true, for every method."""

from collections.abc import Iterator
from functools import partial

from mcverify.completion import complete
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.solver.methods import METHODS, PAPER_STEPS, Options
from mcverify.strategies.problems import Problem, plentiful_problems
from mcverify.theory.norms import frobenius, rounding

claim = Claim(
    "honest_status",
    kind="Property",
    title="An honest status",
    plain="A run that is cut short does not say that it converged.",
    statement=r"""The residual
    $\|\mathcal P_\Omega(\hat X-X_\star)\|_F/\|\mathcal P_\Omega(X_\star)\|_F$ is at most the one
    that mcverify.complete reports, and at most $10^{-12}$ if the result is called converged.""",
    tested="""Each built-in method is stopped after 1 and after 6 iterations, so that some runs
    have converged and most have not. The residual is measured densely.""",
)

LIMITS = (1, 6)


def statuses(case: Problem, parts: Pipeline, trusting: bool = False) -> Iterator[Bound]:
    given = case.matrix[case.mask]
    allowance = rounding(max(case.mask.shape), 1.0)
    for method in METHODS:
        pipeline = parts if method in PAPER_STEPS else None
        run = partial(complete, case.observed, case.rank, method, seed=case.seed, pipeline=pipeline)
        for limit in LIMITS:
            result = run(max_iterations=limit)
            actual = frobenius(result.to_dense()[case.mask] - given) / frobenius(given)
            promised = Options.tolerance if result.converged or trusting else result.residual
            yield Bound(actual, promised, allowance, f"{method}, limit {limit}")


@claim.for_all(
    plentiful_problems(effort=0.07),
    r"\text{residual}\le\text{residual claimed}",
    control=Control(
        "every run taken for converged",
        measure=lambda case, solver: statuses(case, solver, trusting=True),
    ),
)
def residual_as_claimed(case: Problem, solver: Pipeline) -> Iterator[Bound]:
    """The residual is at most the tolerance if converged, and else at most the one reported."""
    return statuses(case, solver)
