"""Lemma 5.7: an isometry on the target's tangent space carries over to all nearby ones."""

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Mask, Observations, Pipeline
from mcverify.solver.manifold import project
from mcverify.strategies.block_samplings import BlockPoint, transfer_points
from mcverify.strategies.isometric_masks import MaskedPoint, residue_masks, thinned_masks
from mcverify.theory.mask_spectrum import extreme_eigenpairs

from .._distance_controls import larger_ball
from .._run_figures import worst_ratio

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
    tested=r"""The lemma is checked as stated, with at most half of the entries observed, and with
    $X$ chosen after seeing the mask. Each of the four bounds is searched on targets of ranks 1 to 3
    and condition numbers up to $10^6$ that are constant on a few groups of rows and columns. There
    $n=2^{52}$, and the mask has its own density in each block, with $p$ from below $1/100$ to
    $1/2$. Such a mask is not written out: the quadratic form is computed on the blocks, and a
    Fourier bound on the pattern within them is charged to the $1/16$. These checks fail in a ball 4
    to 7 times as large.

    Two more checks write out quadratic-residue masks of order 263 to 293, at rank 1 and $p$ near
    $1/2$, and apply the solver's operator to the extreme eigenvectors. They fail if the $1/16$ is
    raised to $1/2$, and say little about the radius.""",
    untested=r"""The solver's operator is tried only at flat targets of rank 1. No check has a rank
    above 3.""",
    uses=["5.5"],
)


@claim.finding
def sharpness(result: ClaimResult) -> str | None:
    wide, narrow = (worst_ratio(result, name) for name in ("wide-gain", "narrow-gain"))
    if not wide or not narrow:
        return None
    return rf"""In the worst cases found, the form exceeds 1 by {wide:.2g} of what the wider ball
    allows, and by {narrow:.2g} of what the narrower one allows. At the distance
    $c\sqrt p\,\sigma_r$, its extremes approach $(\sqrt{{17/16}}+c)^2$ and
    $(\sqrt{{15/16}}-c)^2$ in one family of rank 1.
    The target is flat but for a few zero rows. Those rows are observed only in about $pn$ columns,
    and $X$ moves the right singular vector towards those columns, or away from them. So the radii
    $1/40$ and $1/128$ cannot be made four times as large."""


FORM = r"\langle\zeta,p^{-1}\mathcal P_\Lambda\zeta\rangle"
WIDE, NARROW = 1 / 40, 1 / 128


def loss(case: BlockPoint, allowed: float) -> Bound:
    return Bound(case.reach(-1), allowed, case.rounding / case.target.sigma_r)


def gain(case: BlockPoint, allowed: float) -> Bound:
    return Bound(case.reach(1), allowed, case.rounding / case.target.sigma_r)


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


@claim.for_all(
    transfer_points(WIDE),
    rf"1-{FORM}\le1/3",
    control=larger_ball(7, lambda case, solver: loss(case, 1 / 3)),
)
def wide_loss(case: BlockPoint, solver: Pipeline) -> Bound:
    """In the wider ball, every tangent direction keeps two thirds of its weight."""
    return loss(case, 1 / 3)


@claim.for_all(
    transfer_points(WIDE),
    rf"{FORM}-1\le1/4",
    control=larger_ball(4, lambda case, solver: gain(case, 1 / 4)),
)
def wide_gain(case: BlockPoint, solver: Pipeline) -> Bound:
    """In the wider ball, no tangent direction gains more than a quarter."""
    return gain(case, 1 / 4)


@claim.for_all(
    transfer_points(NARROW),
    rf"1-{FORM}\le1/8",
    control=larger_ball(5, lambda case, solver: loss(case, 1 / 8)),
)
def narrow_loss(case: BlockPoint, solver: Pipeline) -> Bound:
    """In the narrower ball, every tangent direction keeps seven eighths of its weight."""
    return loss(case, 1 / 8)


@claim.for_all(
    transfer_points(NARROW),
    rf"{FORM}-1\le1/8",
    control=larger_ball(4, lambda case, solver: gain(case, 1 / 8)),
)
def narrow_gain(case: BlockPoint, solver: Pipeline) -> Bound:
    """In the narrower ball, no tangent direction gains more than an eighth."""
    return gain(case, 1 / 8)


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


# Nearly full masks cannot tell these balls from far larger ones.
for ball, radius, low, high in (("wide", WIDE, 2 / 3, 5 / 4), ("narrow", NARROW, 7 / 8, 9 / 8)):
    claim.retired(f"{ball}-lower", thinned_masks(radius))(
        lambda case, solver, low=low: Bound(low, form_range(case, solver)[0])
    )
    claim.retired(f"{ball}-upper", thinned_masks(radius))(
        lambda case, solver, high=high: Bound(form_range(case, solver)[1], high)
    )
