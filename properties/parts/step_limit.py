"""The other half of the contract of `tangent_solve`: it keeps to its limit on the steps."""

from collections.abc import Iterator

from mcverify import faults
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Accuracy, Pipeline, counting
from mcverify.strategies.parts import PartInputs

from ._parts import CASES

claim = Claim(
    "step_limit",
    kind="Property",
    title="Limit on CG steps",
    plain="The tangent solve takes no more steps than it is allowed.",
    statement=r"""Given a limit of $k$ steps, the tangent solve takes at most $k$ steps of CG, even
    if it has not met its tolerance by then.""",
    tested=r"""With $k$ = 1, 2 and 5 and the tolerance $10^{-11}$. Steps are those that the solve
    counts, so a direct solve, which counts none, passes.""",
)


@claim.for_all(
    CASES,
    r"\text{CG steps}\le k",
    control=Control.broken("the limit ignored", tangent_solve=faults.cg_without_limit),
)
def kept(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """A solve that has not converged stops at its limit."""
    operator = solver.normal_operator(case.observations, 0.1)
    for limit in (1, 2, 5):
        with counting() as work:
            solver.tangent_solve(operator, case.tangent(case.z), Accuracy(1e-11, limit))
        yield Bound(work.cg_iterations, limit, 0.0, f"limit {limit}")
