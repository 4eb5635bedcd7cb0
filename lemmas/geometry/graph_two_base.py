"""Lemma 7.6: corrected steps from two nearby points land close together."""

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies.block_cases import corrected_pairs_with_blocks
from mcverify.strategies.corrections import CorrectedPair
from mcverify.theory.norms import frobenius

from .._controls import WRONG_PROJECTION
from ._operations import SIZES, retracted

claim = Claim(
    "7.6",
    title="Retractions from two base points",
    plain="After a step, two nearby iterates differ by little more than their steps' mistakes do.",
    statement=r"""Let $X$ and $Y$ have rank $r$ and lie within $\rho\le\sigma_r/(1000\mu r)$ of
    $X_\star$ in the sharp norm, with tangent errors $t_X$ and $t_Y$. Let $\eta_X$ and $\eta_Y$ be
    tangent at them, with Frobenius norms at most $9\mu r\rho^2/\sigma_r$. Then both retractions
    below exist, and
    $$\|\operatorname{Retr}_X(t_X+\eta_X)-\operatorname{Retr}_Y(t_Y+\eta_Y)\|_F
    \le\frac{5}{4}\|\eta_X-\eta_Y\|_F+19\frac{\mu r\rho^2}{\sigma_r^2}\|X-Y\|_F.$$""",
    tested=f"""The lemma is checked as stated, with the solver's projection and retraction. {SIZES}
    The cases include corrections that are as equal as the two tangent spaces allow, so that the
    second term matters. The bound is of third order there, and falls below rounding for close
    pairs, small radii and ill-conditioned targets. Those cases count as unresolved.""",
    findings=[
        r"""The factor $5/4$ cannot go below 1. When $X=Y$, two small corrections land almost
        exactly as far apart as they are, which is $4/5$ of the bound."""
    ],
    uses=["5.3", "C.1"],
)


@claim.for_all(
    corrected_pairs_with_blocks(),
    r"\|\operatorname{Retr}_X(t_X+\eta_X)-\operatorname{Retr}_Y(t_Y+\eta_Y)\|_F"
    r"\le\frac{5}{4}\|\eta_X-\eta_Y\|_F+19\frac{\mu r\rho^2}{\sigma_r^2}\|X-Y\|_F",
    control=WRONG_PROJECTION,
)
def landing_distance(case: CorrectedPair, solver: Pipeline) -> Bound:
    """The distance of the base points survives only with a tiny factor."""
    pair, corrections = case.pair, frobenius(case.x.eta - case.y.eta)
    allowed = 5 / 4 * corrections + 19 * pair.target.mu_r * pair.radius**2 * pair.distance
    return Bound(frobenius(retracted(case.x, solver) - retracted(case.y, solver)), at_most=allowed)
