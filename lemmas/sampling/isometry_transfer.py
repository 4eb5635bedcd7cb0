"""Lemma 5.7: an isometry on the target's tangent space carries over to all nearby ones."""

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Mask, Observations, Pipeline
from mcverify.solver.manifold import project
from mcverify.strategies.isometric_masks import MaskedPoint, residue_masks, thinned_masks
from mcverify.theory.mask_spectrum import extreme_eigenpairs

claim = Claim(
    "5.7",
    title="Uniform transfer of the isometry",
    plain="Entries that preserve tangent directions at the target do so at every point nearby.",
    statement=r"""Let $T$ be the tangent space at $X_\star$. Take any index set $\Lambda$ and any
    $0<p\le1$ with $\|\mathcal P_T\,p^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T\|_{F\to F}
    \le1/16$. For every $X$ of rank $r$ with $\|X-X_\star\|_F\le\sqrt p\,\sigma_r/40$ and every
    tangent matrix $\zeta$ at $X$ of unit Frobenius norm,
    $$\frac{2}{3}\le\langle\zeta,p^{-1}\mathcal P_\Lambda\zeta\rangle\le\frac{5}{4}.$$
    Within the smaller distance $\sqrt p\,\sigma_r/128$,
    $$\frac{7}{8}\le\langle\zeta,p^{-1}\mathcal P_\Lambda\zeta\rangle\le\frac{9}{8}.$$""",
    tested=r"""As stated. Hypothesis and conclusion are both read from the extreme eigenvalues of a
    dense matrix, and the solver's operator is applied to the extreme eigenvectors. Most points are
    chosen against the mask. Quadratic-residue masks of order 263 to 293 meet the hypothesis with
    $p$ near $1/2$, at rank 1. Ranks up to 4 use full masks less the entries that can be spared,
    with $p$ near 1; a small or coherent target can spare none. The ratios overstate how tight the
    bounds are, since a perfect isometry already gives $2/3$, $4/5$, $7/8$ and $8/9$.""",
    uses=["5.5"],
)

FORM = r"\langle\zeta,p^{-1}\mathcal P_\Lambda\zeta\rangle"
WIDE, NARROW = 1 / 40, 1 / 128


def dropped_isometry(radius: float) -> Control:
    return Control("masks with a deviation up to 1/2", cases=thinned_masks(radius, deviation=1 / 2))


def small_order(radius: float) -> Control:
    cases = residue_masks(radius, deviation=1 / 2, orders=(11, 19))
    return Control("residue masks of order 11 and 19, with a deviation of 1/2", cases=cases)


def form_range(case: MaskedPoint, solver: Pipeline) -> tuple[float, float]:
    """The least and greatest value of the quadratic form, exactly and as the solver applies it."""
    point, mask = case.base.point, Mask(case.base.target.shape, np.flatnonzero(case.mask))
    sampled = solver.normal_operator(Observations.of(case.base.target, mask, case.rate))
    least, greatest = extreme_eigenpairs(point, case.mask)
    values = [least.value, greatest.value]
    # The eigenvectors can miss the core, so it has a probe of its own.
    for matrix in (least.matrix, greatest.matrix, np.outer(point.u[:, -1], point.v[:, -1])):
        zeta = project(point, matrix)
        values.append(float(np.sum(matrix * sampled(zeta).to_dense())))
    return float(np.min(values)) / case.rate, float(np.max(values)) / case.rate


@claim.for_all(thinned_masks(WIDE), rf"2/3\le{FORM}", control=dropped_isometry(WIDE))
def wide_lower(case: MaskedPoint, solver: Pipeline) -> Bound:
    """In the wider ball, sampling loses no tangent direction."""
    return Bound(2 / 3, at_most=form_range(case, solver)[0])


@claim.for_all(thinned_masks(WIDE), rf"{FORM}\le5/4", control=dropped_isometry(WIDE))
def wide_upper(case: MaskedPoint, solver: Pipeline) -> Bound:
    """In the wider ball, sampling inflates no tangent direction."""
    return Bound(form_range(case, solver)[1], at_most=5 / 4)


@claim.for_all(thinned_masks(NARROW), rf"7/8\le{FORM}", control=dropped_isometry(NARROW))
def narrow_lower(case: MaskedPoint, solver: Pipeline) -> Bound:
    """In the narrower ball, every tangent direction keeps seven eighths of its weight."""
    return Bound(7 / 8, at_most=form_range(case, solver)[0])


@claim.for_all(thinned_masks(NARROW), rf"{FORM}\le9/8", control=dropped_isometry(NARROW))
def narrow_upper(case: MaskedPoint, solver: Pipeline) -> Bound:
    """In the narrower ball, no tangent direction gains more than an eighth."""
    return Bound(form_range(case, solver)[1], at_most=9 / 8)


@claim.for_all(residue_masks(WIDE), rf"2/3\le{FORM}\le5/4", control=small_order(WIDE))
def wide_half_observed(case: MaskedPoint, solver: Pipeline) -> list[Bound]:
    """Both bounds of the wider ball hold with half of the entries observed."""
    least, greatest = form_range(case, solver)
    return [Bound(2 / 3, least, label="lower bound"), Bound(greatest, 5 / 4, label="upper bound")]


@claim.for_all(residue_masks(NARROW), rf"7/8\le{FORM}\le9/8", control=small_order(NARROW))
def narrow_half_observed(case: MaskedPoint, solver: Pipeline) -> list[Bound]:
    """Both bounds of the narrower ball hold with half of the entries observed."""
    least, greatest = form_range(case, solver)
    return [Bound(7 / 8, least, label="lower bound"), Bound(greatest, 9 / 8, label="upper bound")]
