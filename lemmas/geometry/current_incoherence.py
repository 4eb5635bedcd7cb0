"""Lemma 5.1: a point near the target inherits its incoherence."""

from dataclasses import replace
from math import sqrt

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies import SHARP, NearbyPoint
from mcverify.strategies.block_cases import points_with_blocks
from mcverify.theory.subspaces import projector_gap

from .._controls import WRONG_PROJECTION
from ._operations import FAR_ROW, SIZES, projectors_within

claim = Claim(
    "5.1",
    title="Incoherence of nearby points",
    plain="Near the target, singular vectors stay spread out and the tangent space turns little.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and let $X=USV^T$ have rank $r$ and error
    $e=\|X-X_\star\|_\sharp\le\sigma_r/8$. Then
    $$\|U\|_{2,\infty},\|V\|_{2,\infty}\le2\sqrt{\frac{\mu r}{n}},$$
    $$\|UU^T-U_\star U_\star^T\|_{2,\infty},\|VV^T-V_\star V_\star^T\|_{2,\infty}
    \le\frac{32}{7}\sqrt{\frac{\mu r}{n}}\frac{e}{\sigma_r},$$
    $$\|\mathcal P_{T_X}-\mathcal P_{T_{X_\star}}\|_{F\to F}\le\frac{16}{7}\frac{e}{\sigma_r}.$$""",
    tested=rf"""The lemma is checked as stated. {SIZES} For the last bound the solver's projection
    is applied to the matrix that attains the operator norm, which principal angles give exactly,
    and to two others.""",
    findings=[
        r"""The constants 2 and $32/7$ cannot go below $10/7$ and $24/7$. Take a flat target of rank
        1, and multiply one row by $5/4$ and all the others by about $7/8$. As $n$ grows, that row
        of $U$ reaches $5/7$ of its bound, and that row of the projectors' difference $3/4$.""",
        r"""The tangent projector reaches $7\sqrt2/16$ of its bound when a very small error turns
        a left and a right singular vector by the same angle.""",
    ],
)

CASES = replace(points_with_blocks(SHARP, radius=1 / 8), effort=0.5)


@claim.for_all(
    CASES,
    r"\max\{\|U\|_{2,\infty},\|V\|_{2,\infty}\}\le2\sqrt{\mu r/n}",
    control=FAR_ROW,
)
def frame_rows(case: NearbyPoint, solver: Pipeline) -> Bound:
    """No row of the singular factors is heavy.

    At the target itself the ratio can already be 1/2.
    """
    longest = max(map(case.target.max_row, (case.point.u, case.point.v)))
    return Bound(longest, 2 * sqrt(case.target.leverage), rounding=case.rounding / case.sigma_r)


@claim.for_all(
    CASES,
    r"\max\{\|UU^T-U_\star U_\star^T\|_{2,\infty},\|VV^T-V_\star V_\star^T\|_{2,\infty}\}"
    r"\le\frac{32}{7}\sqrt{\mu r/n}\,\frac{e}{\sigma_r}",
    control=FAR_ROW,
)
def projector_rows(case: NearbyPoint, solver: Pipeline) -> Bound:
    """Each row of the singular projectors moves in proportion to the error."""
    point, target = case.point, case.target
    gaps = projector_gap(point.u, target.u), projector_gap(point.v, target.v)
    allowed = 32 / 7 * sqrt(target.leverage) * case.sharp_error / case.sigma_r
    return Bound(max(map(target.max_row, gaps)), allowed, rounding=case.rounding / case.sigma_r)


@claim.for_all(
    CASES,
    r"\|\mathcal P_{T_X}-\mathcal P_{T_{X_\star}}\|_{F\to F}\le\frac{16}{7}\frac{e}{\sigma_r}",
    control=WRONG_PROJECTION,
)
def tangent_motion(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The tangent space turns in proportion to the error."""
    return projectors_within(case, solver, at_most=16 / 7 * case.sharp_error / case.sigma_r)
