"""Lemma 5.3: retracting the tangent part of the error lands on the target."""

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies import SHARP, NearbyPoint
from mcverify.strategies.block_cases import points_with_blocks
from mcverify.theory.norms import frobenius

from ._operations import WRONG_RETRACTION

claim = Claim(
    "5.3",
    title="Population-exact retraction",
    plain="With every entry observed, one step from a nearby point recovers the matrix exactly.",
    statement=r"""Take $X$ of rank $r$ with $\|X-X_\star\|_\sharp\le\sigma_r/4$, and let
    $t_X=\mathcal P_{T_X}(X_\star-X)$ be the tangent part of its error. Then
    $$\operatorname{Retr}_X(t_X)=X_\star.$$""",
    tested=r"""The identity is checked as stated, up to rounding, with the solver's projection and
    retraction. The cases are dense matrices with $n\le32$, of any rank, coherence and scale, with
    condition numbers up to $10^6$, and mostly on the edge of the ball.""",
)


@claim.for_all(
    points_with_blocks(SHARP, radius=1 / 4),
    r"\operatorname{Retr}_X(t_X)=X_\star",
    control=WRONG_RETRACTION,
)
def exact_recovery(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The retraction of the tangent error is the target."""
    landed = solver.retract(solver.project(case.point, case.error))
    return Bound.equal(landed.to_dense(), case.target.dense, effect=frobenius(case.error))
