"""The contract of `step_size`: RGD's step is the best one along the gradient."""

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import LowRank, Pipeline, Tangent
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "optimal_step",
    kind="Property",
    title="Optimal step",
    plain="No other step along the gradient fits the observations better.",
    statement=r"""Let $R=\mathcal P_\Omega(X_\star-X)$ and $g=\mathcal P_{T_X}R$. RGD retracts the
    step $\xi=t_\star g$, where $t_\star$ minimises $\|R-t\,\mathcal P_\Omega g\|_F$.""",
    tested=TESTED + " The step is read where RGD hands it to the retraction.",
)


@claim.for_all(
    CASES, r"\xi=t_\star g", control=Control.broken("half the step", step_size=faults.half_step)
)
def line_search(case: PartInputs, solver: Pipeline) -> Bound:
    """The step solves the least-squares problem along the gradient."""
    taken = np.zeros(case.point.shape)

    def record(step: Tangent) -> LowRank:
        taken[:] = step.to_dense()
        return step.point

    residual = case.mask * case.z
    solver.replace(retract=record).rgd_step(case.point, case.observations, residual[case.mask])
    gradient = case.tangent(residual).to_dense()
    best = gradient * np.sum(gradient * residual) / np.sum((case.mask * gradient) ** 2)
    # A gradient much shorter than the residual has lost digits, and the step loses them again.
    lost = (frobenius(residual) / frobenius(gradient)) ** 2
    return Bound.equal(taken, best, frobenius(best), case.rounding_of(lost * frobenius(best)))
