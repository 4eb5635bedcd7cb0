"""Lemma 5.5: the local geometry in the Frobenius norm."""

from dataclasses import replace

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies import FROBENIUS, NearbyPoint
from mcverify.strategies.block_cases import corrected_points_with_blocks, points_with_blocks
from mcverify.strategies.corrections import CorrectedPoint
from mcverify.theory.norms import frobenius

from .._controls import WRONG_PROJECTION
from ._operations import SIZES, WRONG_RETRACTION, projectors_within, remainder

claim = Claim(
    "5.5",
    title="Frobenius geometry",
    plain="Measured over all entries, the rank-r matrices near the target are almost flat.",
    statement=r"""Take $X$ of rank $r$, and put $e=\|X-X_\star\|_F$. (i) If $e\le\sigma_r/4$, then
    $$\|\mathcal P_{T_X^\perp}(X_\star-X)\|_F\le2\frac{e^2}{\sigma_r},\qquad
    \|\mathcal P_{T_X}-\mathcal P_{T_{X_\star}}\|_{F\to F}\le3\frac{e}{\sigma_r}.$$
    (ii) If $e\le\sigma_r/40$, and $\eta$ is tangent at $X$ with $\|\eta\|_F\le\sigma_r/320$, then
    the retraction of $t_X+\eta$ exists, where $t_X=\mathcal P_{T_X}(X_\star-X)$, and
    $$\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_F
    \le\frac{11}{5}\frac{e\|\eta\|_F}{\sigma_r}+\frac{11}{10}\frac{\|\eta\|_F^2}{\sigma_r}.$$""",
    tested=f"""The lemma is checked as stated, with the solver's projection and retraction. {SIZES}
    The distance of the projectors is measured on the matrix that attains it, and on two others.""",
    findings=[
        r"""Small turns of the singular vectors of a rank-1 target come close to the worst cases
        known. Turning both by one angle gives $1/4$ of the bound on the normal part and $1/3$ of
        that on the tangent projector. If the error turns the left vector and a far smaller $\eta$
        the right one, the remainder is $5/11$ of its bound."""
    ],
)

CASES = replace(points_with_blocks(FROBENIUS, radius=1 / 4), effort=0.5)


@claim.for_all(
    CASES,
    r"\|\mathcal P_{T_X^\perp}(X_\star-X)\|_F\le2\frac{e^2}{\sigma_r}",
    control=WRONG_PROJECTION,
)
def normal_component(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The normal part of the error is quadratic in the error."""
    normal = case.error - solver.project(case.point, case.error).to_dense()
    return Bound(frobenius(normal), at_most=2 * frobenius(case.error) ** 2 / case.sigma_r)


@claim.for_all(
    CASES,
    r"\|\mathcal P_{T_X}-\mathcal P_{T_{X_\star}}\|_{F\to F}\le3\frac{e}{\sigma_r}",
    control=WRONG_PROJECTION,
)
def tangent_motion(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The tangent space turns in proportion to the error."""
    return projectors_within(case, solver, at_most=3 * frobenius(case.error) / case.sigma_r)


@claim.for_all(
    corrected_points_with_blocks(FROBENIUS, radius=1 / 40, correction=1 / 320),
    r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_F"
    r"\le\frac{11}{5}\frac{e\|\eta\|_F}{\sigma_r}+\frac{11}{10}\frac{\|\eta\|_F^2}{\sigma_r}",
    control=WRONG_RETRACTION,
)
def retraction_remainder(case: CorrectedPoint, solver: Pipeline) -> Bound:
    """The nonlinear remainder of the retraction is of second order."""
    error, eta = frobenius(case.base.error), frobenius(case.eta)
    allowed = (11 / 5 * error * eta + 11 / 10 * eta**2) / case.base.sigma_r
    return Bound(frobenius(remainder(case, solver)), at_most=allowed)
