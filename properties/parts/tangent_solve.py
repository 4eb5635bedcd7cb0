"""The contract of `tangent_solve`: it meets the accuracy asked for."""

from collections.abc import Iterator

from mcverify import faults
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Accuracy, Pipeline, Tangent
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "tangent_solve",
    kind="Property",
    title="Tangent solve",
    plain="The Gauss-Newton system is solved to the accuracy asked for.",
    statement=r"""Let $H=\mathcal P_{T_X}\mathcal P_\Omega\mathcal P_{T_X}+\lambda$ with
    $\lambda>0$, and let $g$ be tangent. At tolerance $\eta$ the solution $\xi$ has
    $\|H\xi-g\|_F\le\eta\|g\|_F$.""",
    tested=TESTED
    + r" With $\lambda=0.1$, so that the 200 steps allowed are several times what CG needs.",
)

SHIFT = 0.1


@claim.for_all(
    CASES,
    r"\|H\xi-g\|_F\le\eta\|g\|_F",
    control=Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps),
)
def residual(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The true residual is within the tolerance, be that loose or tight."""
    operator, right_side = solver.normal_operator(case.observations, SHIFT), case.tangent(case.z)
    wanted = right_side.to_dense()
    size = frobenius(wanted)
    for tolerance in (0.05, 1e-6, 1e-11):
        given = Tangent(case.point, right_side.coordinates.copy())
        step = solver.tangent_solve(operator, given, Accuracy(tolerance, 200)).to_dense()
        image = case.tangent(case.mask * step).to_dense() + SHIFT * step
        rounding, label = case.rounding_of(size / SHIFT), f"tolerance {tolerance:g}"
        yield Bound(frobenius(image - wanted), tolerance * size, rounding, label)
