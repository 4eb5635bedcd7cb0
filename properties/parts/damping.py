"""The contract of `damping`: regularised RGN's shift."""

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "damping",
    kind="Property",
    title="Damping",
    plain="The damping shrinks with the gradient, so that convergence stays quadratic.",
    statement=r"""For the projected residual $g$ at $X$, Algorithm 3 shifts the normal equation by
    $\lambda=\|g\|_F/\sigma_r(X)$.""",
    tested=TESTED + r" Each $g$ is tried at full length and $10^{-9}$ times as long.",
)


@claim.for_all(
    CASES,
    r"\lambda=\|g\|_F/\sigma_r(X)",
    control=Control.broken("constant damping", damping=lambda right_side: 0.1),
)
def formula(case: PartInputs, solver: Pipeline) -> list[Bound]:
    """The damping is the gradient's norm over the least singular value."""

    def compare(length: float) -> Bound:
        gradient = case.tangent(length * case.z)
        wanted = frobenius(gradient.to_dense()) / case.sigma_r
        rounding = case.rounding_of(length * frobenius(case.z) / case.sigma_r)
        given = solver.damping(gradient)
        return Bound.equal(np.asarray(given), np.asarray(wanted), wanted, rounding)

    return [compare(1.0), compare(1e-9)]
