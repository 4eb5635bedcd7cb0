"""The contract of `schedule`: the scales of the multiscale start."""

from collections.abc import Iterator
from math import sqrt

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Observations, Pipeline, steps
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "schedule",
    kind="Property",
    title="Schedule of scales",
    plain="The start's scale begins at twice the matrix's estimated norm and falls fourfold.",
    statement=r"""From observations at rate $q$, level $\ell$ of Algorithm 4 has the scale
    $\tau_\ell=2\cdot4^{-\ell}q^{-1/2}\|\mathcal P_\Omega(X_\star)\|_F$.""",
    tested=TESTED + " Levels 0 to 24.",
)


def halving(observations: Observations, level: int) -> float:
    return steps.schedule(observations, 0) / 2.0**level


@claim.for_all(
    CASES,
    r"\tau_\ell=2\cdot4^{-\ell}q^{-1/2}\|\mathcal P_\Omega(X_\star)\|_F",
    control=Control.broken("a scale that halves at each level", schedule=halving),
)
def formula(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """Each level has the scale that Algorithm 4 gives it."""
    for level in range(25):
        wanted = 2 * frobenius(case.mask * case.z) / sqrt(case.rate) / 4**level
        gap = abs(solver.schedule(case.observations, level) - wanted)
        yield Bound(gap, 0.0, case.rounding_of(wanted), f"level {level}", effect=wanted)
