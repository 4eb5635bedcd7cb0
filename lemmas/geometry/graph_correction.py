"""Lemma 5.4: the retraction passes a small correction on almost unchanged."""

from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline
from mcverify.strategies import SHARP
from mcverify.strategies.block_cases import corrected_points_with_blocks
from mcverify.strategies.corrections import CorrectedPoint

from ._operations import SIZES, WRONG_RETRACTION, remainder

claim = Claim(
    "5.4",
    title="Perturbed retraction",
    plain="A small mistake in the ideal step gives nearly the same mistake in the next iterate.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent. Take $X$ of rank $r$ with
    $e=\|X-X_\star\|_\sharp\le\sigma_r/8$, its tangent error $t_X=\mathcal P_{T_X}(X_\star-X)$, and
    a tangent matrix $\eta$ at $X$ with $\|\eta\|_\sharp\le\sigma_r/16$. Then the retraction of
    $t_X+\eta$ exists, and
    $$\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_\sharp
    \le13\frac{e\|\eta\|_\sharp}{\sigma_r}+6\frac{\|\eta\|_\sharp^2}{\sigma_r}.$$""",
    tested=f"""The lemma is checked as stated, with the solver's projection and retraction. {SIZES}
    A retraction that breaks down counts as a counterexample.""",
    uses=["5.1", "5.2", "5.3"],
)


@claim.for_all(
    corrected_points_with_blocks(SHARP, radius=1 / 8, correction=1 / 16),
    r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_\sharp"
    r"\le\frac{13e\|\eta\|_\sharp+6\|\eta\|_\sharp^2}{\sigma_r}",
    control=WRONG_RETRACTION,
)
def sharp_remainder(case: CorrectedPoint, solver: Pipeline) -> Bound:
    """The nonlinear remainder is of second order in the sharp norm."""
    base, eta = case.base, case.size(SHARP)
    allowed = (13 * base.sharp_error * eta + 6 * eta**2) / base.sigma_r
    return Bound(base.target.sharp(remainder(case, solver)), at_most=allowed)
