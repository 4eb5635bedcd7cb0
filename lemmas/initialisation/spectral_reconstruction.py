"""Lemma 6.2: approximate singular factors of a perturbed target are accurate in the sharp norm."""

from dataclasses import replace
from math import inf

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.strategies.reconstructions import (
    Reconstruction,
    large_reconstructions,
    reconstructions,
)
from mcverify.theory.norms import sharp_of_terms

claim = Claim(
    "6.2",
    title="Sharp reconstruction",
    plain="Roughly right singular vectors of a slightly noisy matrix are right in every entry too.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent and $Y=X_\star+W$. Write $\mathcal W$ for the
    symmetric dilation of $W$, and $Q_\star$ for the block-diagonal matrix of $U_\star$ and
    $V_\star$. Assume, for some $\tau>0$ and all $j\ge0$,
    $$\|W\|_{\mathrm{op}}\le\frac{\tau}{512},\qquad
    \|\mathcal W^jQ_\star\|_{2,\infty}\le2\sqrt{\frac{\mu r}{n}}\left(\frac{\tau}{64}\right)^j.$$
    Let $Z$ have rank at most $r$ and $\|Y-Z\|_{\mathrm{op}}\le7\tau/32$. Unless $Z=0$, let its
    compact singular value decomposition $U\Sigma V^T$ satisfy
    $$\sigma_{\min}(\Sigma)\ge\frac{\tau}{8},\qquad Y^TU=V\Sigma,\qquad
    \|YV-U\Sigma\|_{\mathrm{op}}\le\frac{\tau}{64}\sqrt{\frac{\mu r}{n}}.$$
    Then $\|Z-X_\star\|_\sharp\le\tau/4$.""",
    tested=r"""The lemma is checked as stated. $W$ is scaled until the power bounds just hold;
    finitely many $j$ decide them. $Z$ is not the solver's output, which Lemma 6.3 covers: singular
    values between $\tau/8$ and $7\tau/32$ are kept or dropped at will, and the singular vectors are
    tilted as far as the hypotheses allow.

    Two checks take dense matrices with $n\le32$, where the bound on $Y-Z$ decides. The bounds on
    the powers matter only at far larger sizes. So a third check takes matrices that are constant on
    a few groups of rows and columns, with $n$ from $2^{15}$ to $2^{24}$ and ranks 1 to 3. Without
    those bounds it fails.""",
    findings=[
        r"""The hypothesis that powers of the noise have short rows follows from
        $\|W\|_{\mathrm{op}}\le\tau/512$ while $n\le256\mu r$. At large $n$ it cannot be dropped: a
        $W$ of that norm that lies in one row passes into $Z$, and breaks the conclusion once $n$ is
        well past $2^{16}\mu r$.""",
        r"""The constant $1/4$ can be lowered to $113/512$, as the proof shows, and no further. That
        is the error if the target has a singular value of $113\tau/512$, the noise lowers it to
        $7\tau/32$, and $Z$ drops it.""",
    ],
)

SOME, NONE = (replace(reconstructions(zero), effort=0.5) for zero in (False, True))
FORMULA = r"\|Z-X_\star\|_\sharp\le\tau/4"


def any_left_over(zero: bool) -> Control:
    cases = replace(reconstructions(zero, leftover=inf), effort=3)  # it stops at the first failure
    return Control("no bound on Y - Z", cases=cases)


@claim.for_all(SOME, FORMULA, control=any_left_over(zero=False))
def some_retained(case: Reconstruction, solver: Pipeline) -> Bound:
    """A nonzero reconstruction is within a quarter of tau of the target."""
    return Bound(case.target.sharp_error(case.estimate), at_most=case.tau / 4)


@claim.for_all(NONE, FORMULA, control=any_left_over(zero=True))
def none_retained(case: Reconstruction, solver: Pipeline) -> Bound:
    """If zero is an admissible reconstruction, the target itself is that small."""
    return Bound(case.target.sharp_error(case.estimate), at_most=case.tau / 4)


@claim.for_all(
    large_reconstructions(),
    r"\max\left\{\frac{\|Z-X_\star\|_{2,\infty}}{2\sqrt{\mu r/n}},"
    r"\frac{\|(Z-X_\star)^T\|_{2,\infty}}{2\sqrt{\mu r/n}},"
    r"\frac{\|Z-X_\star\|_\infty}{4\mu r/n}\right\}\le\tau/4",
    control=Control("no bounds on the powers of W", cases=large_reconstructions(powers=False)),
)
def rows_and_entries(case: Reconstruction, solver: Pipeline) -> Bound:
    """At large n, the error is also small in each row, column and entry."""
    target = case.target
    _, line, entry = target.terms_of_product(*target.error_factors(case.estimate))
    return Bound(sharp_of_terms(0.0, line, entry, target.leverage), at_most=case.tau / 4)
