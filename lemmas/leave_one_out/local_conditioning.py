"""Lemma 7.4: near the target every tangent problem is well conditioned, with a small correction."""

from collections.abc import Iterator
from math import inf

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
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
    tested=r"""As stated, with both events asserted on every case. For $n\le20$ the masks are
    designed and $q$ is near 1: they have about as many holes as the events allow, and none where
    the target is too coherent for one, in which case only $q<1$ sets the operators apart. All
    $2n+1$ operators are checked. One more check takes $q<1/2$, with the quadratic-residue mask of
    order 331, the constant target and one operator a case. The isometry is measured by extreme
    eigenvalues, and its ratios compare their distance from 1 with $1/10$. The solver gives $t$,
    and $\xi$ for the actual operator; the completed problems are solved densely.""",
    uses=["5.1", "5.2", "7.1", "7.2", "E.1"],
    findings=[
        r"""The correction to the ideal step stays far below its bound on the masks tested, most of
        which are nearly full. The proof bounds $\mathcal P_{T_X}\mathcal R^\alpha N$, for the
        normal error $N$, without using that only $\mathcal R^\alpha-\mathcal I$ contributes."""
    ],
)

CASES = sampled_points()
NO_ISOMETRY = Control("masks that deviate by up to 1/4 at the target", cases=sampled_points(1 / 4))


def eigenvalue_bounds(case: SampledPoint, sign: int) -> Iterator[Bound]:
    """How far each spectrum reaches above 1, or for `sign` -1 below it."""
    sampling = case.sampling
    spectra = np.linalg.eigvalsh(TangentFrame(case.near.point).gram(sampling.all_weights))
    for alpha, reach in enumerate((sign * (spectra - 1)).max(axis=1)):
        yield Bound(reach, 1 / 10, case.rounding / case.near.sigma_r, sampling.label(alpha))


def correction_bound(case: SampledPoint | HalfSampledPoint, solver: Pipeline, alpha: int) -> Bound:
    near = case.near
    state = state_at(solver, near.target, near.point, case.sampling, alpha)
    allowed = 9 * near.target.mu_r * near.sharp_error**2 / near.sigma_r
    size = frobenius(state.correction) if state.unique else inf
    return Bound(size, allowed, label=case.sampling.label(alpha))


@claim.for_all(
    CASES, r"1-\lambda_{\min}(\mathcal R^\alpha|_{T_X})\le\frac{1}{10}", control=NO_ISOMETRY
)
def lower_isometry(case: SampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """No operator shrinks a tangent direction below nine tenths."""
    return eigenvalue_bounds(case, -1)


@claim.for_all(
    CASES, r"\lambda_{\max}(\mathcal R^\alpha|_{T_X})-1\le\frac{1}{10}", control=NO_ISOMETRY
)
def upper_isometry(case: SampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """No operator stretches a tangent direction beyond eleven tenths."""
    return eigenvalue_bounds(case, 1)


@claim.for_all(CASES, r"\|\eta\|_F\le9\mu r\frac{e^2}{\sigma_r}", control=WRONG_PROJECTION)
def correction(case: SampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """Each sampled step is the ideal one, up to a correction of second order."""
    return (correction_bound(case, solver, alpha) for alpha in case.sampling.indices)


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
