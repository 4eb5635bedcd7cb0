"""Lemma 7.4: near the target every tangent problem is well conditioned, with a small correction."""

from collections.abc import Iterator
from math import inf

import numpy as np

from mcverify.harness import Bound, Claim
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.strategies import NearbyPoint
from mcverify.strategies.block_samplings import BlockPoint, rgn_points
from mcverify.strategies.samplings import (
    HalfSampledPoint,
    SampledPoint,
    half_sampled_points,
    sampled_points,
)
from mcverify.theory.norms import frobenius
from mcverify.theory.stopped import state_at
from mcverify.theory.tangent_frame import TangentFrame

from .._controls import WRONG_PROJECTION
from .._distance_controls import larger_ball
from .._run_figures import worst_ratio

claim = Claim(
    "7.4",
    title="Local conditioning and correction size",
    plain="Near the target, each sampled Gauss-Newton step is well posed and nearly the ideal one.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, let the conclusions of Lemmas 7.1 and 7.2
    hold, and let $X$ have rank $r$ and error $e=\|X-X_\star\|_\sharp\le\sigma_r/(1000\mu r)$. Then
    for each of the $2n+1$ operators and every $\zeta$ tangent at $X$,
    $$\frac{9}{10}\|\zeta\|_F^2\le\langle\zeta,\mathcal R^\alpha\zeta\rangle
    \le\frac{11}{10}\|\zeta\|_F^2.$$
    So one tangent $\xi$ minimises $\langle E,\mathcal R^\alpha E\rangle$ with $E=X+\xi-X_\star$. It
    differs from $t=\mathcal P_{T_X}(X_\star-X)$ by $\eta=\xi-t$, where
    $$\|\eta\|_F\le9\mu r\frac{e^2}{\sigma_r}.$$""",
    tested=r"""The lemma is checked as stated. Every case is verified to meet both events, and has
    at most half of the entries observed. Each inequality is searched on the block-constant targets
    and masks of Lemma 5.7, at ranks 1 to 3, with $X$ on the edge of the ball and chosen after
    seeing the mask. These checks use the actual operator. The isometry fails there in a ball 8
    times as large. The correction comes from the solver's projection and CG, and fails with a wrong
    projection. One more check writes out the quadratic-residue mask of order 331, at the constant
    target. It takes the actual operator or the one that completes the heaviest line of the
    error.""",
    untested=r"""Completed operators are checked only at that constant target of rank 1. Unit tests
    try all $2n+1$ operators at ranks 1 and 2, on masks that are nearly full.""",
    uses=["5.1", "5.2", "7.1", "7.2", "E.1"],
)


@claim.finding
def slack(result: ClaimResult) -> str | None:
    ratio = worst_ratio(result, "sparse-correction")
    if not ratio:
        return None
    return rf"""The correction reaches {ratio:.2g} of its bound in the worst case found. That takes
    an uneven mask, which is dense where the normal error has one sign."""


def allowed_correction(near: NearbyPoint) -> float:
    return 9 * near.target.mu_r * near.sharp_error**2 / near.sigma_r


def correction_bound(case: SampledPoint | HalfSampledPoint, solver: Pipeline, alpha: int) -> Bound:
    near = case.near
    state = state_at(solver, near.target, near.point, case.sampling, alpha)
    size = frobenius(state.correction) if state.unique else inf
    return Bound(size, allowed_correction(near), label=case.sampling.label(alpha))


@claim.for_all(
    half_sampled_points(),
    r"\|\mathcal R^\alpha|_{T_X}-\mathcal I\|\le\frac{1}{10},\quad"
    r"\|\eta\|_F\le9\mu r\frac{e^2}{\sigma_r}",
    control=WRONG_PROJECTION,
)
def half_observed(case: HalfSampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """Both conclusions hold on a mask that has under half of the entries."""
    gram = TangentFrame(case.near.point).gram(case.sampling.weights(case.alpha))
    yield Bound(np.abs(np.linalg.eigvalsh(gram) - 1).max(), 1 / 10, label="isometry")
    yield correction_bound(case, solver, case.alpha)


def reach(case: BlockPoint, sign: int) -> Bound:
    return Bound(case.reach(sign), 1 / 10, case.rounding / case.target.sigma_r)


@claim.for_all(
    rgn_points(curved=False),
    r"1-\lambda_{\min}(\mathcal R^0|_{T_X})\le\frac{1}{10}",
    control=larger_ball(8, lambda case, solver: reach(case, -1)),
)
def sparse_lower_isometry(case: BlockPoint, solver: Pipeline) -> Bound:
    """A sparse, uneven mask shrinks no tangent direction below nine tenths."""
    return reach(case, -1)


@claim.for_all(
    rgn_points(curved=False),
    r"\lambda_{\max}(\mathcal R^0|_{T_X})-1\le\frac{1}{10}",
    control=larger_ball(8, lambda case, solver: reach(case, 1)),
)
def sparse_upper_isometry(case: BlockPoint, solver: Pipeline) -> Bound:
    """A sparse, uneven mask stretches no tangent direction beyond eleven tenths."""
    return reach(case, 1)


@claim.for_all(
    rgn_points(curved=True), r"\|\eta\|_F\le9\mu r\frac{e^2}{\sigma_r}", control=WRONG_PROJECTION
)
def sparse_correction(case: BlockPoint, solver: Pipeline) -> Bound:
    """The correction is of second order even if the mask follows the signs of the normal error."""
    near = case.near
    eta = case.mask.correction(solver, near.point, near.error)
    return Bound(frobenius(eta), allowed_correction(near))


def eigenvalue_bounds(case: SampledPoint, sign: int) -> Iterator[Bound]:
    """How far each spectrum reaches above 1, or for `sign` -1 below it."""
    sampling = case.sampling
    spectra = np.linalg.eigvalsh(TangentFrame(case.near.point).gram(sampling.all_weights))
    for alpha, extent in enumerate((sign * (spectra - 1)).max(axis=1)):
        yield Bound(extent, 1 / 10, case.rounding / case.near.sigma_r, sampling.label(alpha))


# On nearly full masks, the three inequalities show little.
claim.retired("lower-isometry", sampled_points())(lambda case, _: eigenvalue_bounds(case, -1))
claim.retired("upper-isometry", sampled_points())(lambda case, _: eigenvalue_bounds(case, 1))
claim.retired("correction", sampled_points())(
    lambda case, solver: (correction_bound(case, solver, k) for k in case.sampling.indices)
)
