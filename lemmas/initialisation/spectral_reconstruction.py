"""Lemma 6.2: approximate singular factors of a perturbed target are accurate in the sharp norm."""

from math import inf

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.strategies.reconstructions import Reconstruction, reconstructions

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
    tested=r"""As stated. $W$ is scaled until the power bounds just hold; finitely many $j$ decide
    them. $Z$ is not the solver's output, which Lemma 6.3 covers: singular values between $\tau/8$
    and $7\tau/32$ are kept or dropped at will, and the singular vectors are tilted as far as the
    hypotheses allow.""",
    findings=[
        r"""The hypothesis that powers of the noise have short rows adds nothing until $n>256\mu r$.
        Up to that size it follows from $\|W\|_{\mathrm{op}}\le\tau/512$, so the cases include
        $n=640$."""
    ],
)

FORMULA = r"\|Z-X_\star\|_\sharp\le\tau/4"


def any_left_over(zero: bool) -> Control:
    return Control("no bound on Y - Z", cases=reconstructions(zero, leftover=inf))


@claim.for_all(reconstructions(zero=False), FORMULA, control=any_left_over(zero=False))
def some_retained(case: Reconstruction, solver: Pipeline) -> Bound:
    """A nonzero reconstruction is within a quarter of tau of the target."""
    return Bound(case.target.sharp_error(case.estimate), at_most=case.tau / 4)


@claim.for_all(reconstructions(zero=True), FORMULA, control=any_left_over(zero=True))
def none_retained(case: Reconstruction, solver: Pipeline) -> Bound:
    """If zero is an admissible reconstruction, the target itself is that small."""
    return Bound(case.target.sharp_error(case.estimate), at_most=case.tau / 4)
