"""The contract of `should_stop`: the start ends when its residual rises."""

from collections.abc import Iterator

from mcverify import faults
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES

claim = Claim(
    "stopping_test",
    kind="Property",
    title="Stopping test",
    plain="The start stops if its residual rises, and goes on if it falls.",
    statement=r"""With residuals $R_j$ before and $R_\ell$ now, Algorithm 4 stops if $R_\ell>R_j$
    and goes on if $R_\ell<R_j$.""",
    tested=r"""For changes from one part in $10^9$ to a hundredfold, at scales from $10^{-8}$ to
    $10^8$. A tie may go either way, since rounding decides whether there is one.""",
)


@claim.for_all(
    CASES,
    r"\text{stop}\iff R_\ell>R_j",
    control=Control.broken("the test inverted", should_stop=faults.inverted_stopping_test),
)
def stops_on_a_rise(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The decision is right for small and for large changes."""
    previous = frobenius(case.z)
    for factor in (0.0, 0.01, 0.5, 1 - 1e-9, 1 + 1e-9, 2.0, 100.0):
        wrong = bool(solver.should_stop(previous, factor * previous)) != (factor > 1)
        label = f"wrong decisions when the residual changes by the factor {factor:.10g}"
        yield Bound(wrong, 0.0, 0.0, label, effect=1.0)
