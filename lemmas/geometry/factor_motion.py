"""Lemma C.1: in Procrustes gauges, the factors of two nearby points are close."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from mcverify.harness import Bound, Claim, Control
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Array, Pipeline
from mcverify.strategies.block_cases import pairs_with_blocks
from mcverify.strategies.pairs import NearbyPair, nearby_pairs
from mcverify.theory.balls import rgn_radius
from mcverify.theory.geometry import GraphFactors, graph_factors
from mcverify.theory.norms import frobenius, operator
from mcverify.theory.subspaces import aligned, projector_gap
from mcverify.theory.targets import Target

from .._run_figures import worst_ratio
from ._operations import SIZES

claim = Claim(
    "C.1",
    title="Motion of aligned factors",
    plain="Once their bases are turned to match, two nearby matrices have nearby factors.",
    statement=r"""Let $X$ and $Y$ have rank $r$ and lie within $\rho\le\sigma_r/(1000\mu r)$ of
    $X_\star$ in the sharp norm, and put $d=\|X-Y\|_F$. Choose their bases so that $U_X^TU_Y$ and
    $V_X^TV_Y$ are positive semidefinite, and form $G$, $L$ and $R$ of Lemma 5.2 in them. Then
    $$\|U_X-U_Y\|_F,\ \|U_XU_X^T-U_YU_Y^T\|_F\le\frac{3}{2}\frac{d}{\sigma_r},$$
    likewise for $V$, and
    $$\|L_X-L_Y\|_F,\|R_X-R_Y\|_F\le\left(1+3\frac{\rho}{\sigma_r}\right)d,\qquad
    \|G_X-G_Y\|_F\le5d,$$
    $$\|G_X^{-1}\|_{\mathrm{op}},\|G_Y^{-1}\|_{\mathrm{op}}\le\frac{1}{\sigma_r-2\rho},\qquad
    \|G_X^{-1}-G_Y^{-1}\|_F\le\frac{5d}{(\sigma_r-2\rho)^2}.$$""",
    tested=f"The lemma is checked as stated. {SIZES} No part of the solver is involved.",
    findings=[
        r"""If $Y$ is $X$ with its weakest left singular vector slightly turned, the bases move by
        $2/3$ of their bound, the projectors by $2\sqrt2/3$ of theirs, and $L$ by almost all of
        its bound."""
    ],
)

CASES = replace(pairs_with_blocks(), effort=0.4)
# The target diag(1, 0), and two points that are both shorter than it and turned from it.
SHORT = NearbyPair(
    Target(np.eye(2, 1), np.ones(1), np.eye(2, 1), mu=2.0),
    radius=1 / 2,
    offset=np.array([[-0.3], [0.2], [0], [0]]),
    step=np.array([[0], [0.05], [0], [0]]),
)
FAR = replace(nearby_pairs(radius=lambda target: 1 / 2), strategy=st.just(SHORT))
Gauge = Callable[[NearbyPair], tuple[Array, Array]]


def procrustes(case: NearbyPair) -> tuple[Array, Array]:
    """The bases of Y, each aligned with that of X."""
    x, y = case.x.point, case.y.point
    return aligned(y.u, x.u), aligned(y.v, x.v)


def opposed(case: NearbyPair) -> tuple[Array, Array]:
    u, v = procrustes(case)
    return u, -v


def unaligned(name: str) -> Control:
    """The named check, with the hypothesis on the right bases dropped."""

    def measure(case: NearbyPair, solver: Pipeline) -> Bound:
        check: Callable[..., Bound] = claim.check(name).measure
        return check(case, solver, gauge=opposed)

    return Control("right bases that point against each other", measure=measure, kind="hypothesis")


def with_admissible_rho(case: NearbyPair, solver: Pipeline) -> Bound:
    check: Callable[..., Bound] = claim.check("inverse-norm").measure
    return check(replace(case, radius=rgn_radius(case.target)), solver)


def graphs(case: NearbyPair, gauge: Gauge) -> tuple[GraphFactors, GraphFactors]:
    return case.x.graph, graph_factors(*gauge(case), case.target.dense)


@claim.for_all(
    CASES,
    r"\max\{\|U_X-U_Y\|_F,\|V_X-V_Y\|_F\}\le\frac{3}{2}\frac{d}{\sigma_r}",
    control=unaligned("frames"),
)
def frames(case: NearbyPair, solver: Pipeline, gauge: Gauge = procrustes) -> Bound:
    """The aligned bases move in proportion to the distance."""
    u, v = gauge(case)
    moved = max(frobenius(case.x.point.u - u), frobenius(case.x.point.v - v))
    return Bound(moved, 3 / 2 * case.distance / case.sigma_r, case.rounding / case.sigma_r)


@claim.for_all(
    CASES,
    r"\max\{\|U_XU_X^T-U_YU_Y^T\|_F,\|V_XV_X^T-V_YV_Y^T\|_F\}\le\frac{3}{2}\frac{d}{\sigma_r}",
    control=Control("a rho of sigma_r / 2", cases=FAR),
)
def projectors(case: NearbyPair, solver: Pipeline) -> Bound:
    """The singular projectors move in proportion to the distance."""
    x, y = case.x.point, case.y.point
    moved = max(frobenius(projector_gap(x.u, y.u)), frobenius(projector_gap(x.v, y.v)))
    return Bound(moved, 3 / 2 * case.distance / case.sigma_r, case.rounding / case.sigma_r)


@claim.for_all(
    CASES,
    r"\max\{\|L_X-L_Y\|_F,\|R_X-R_Y\|_F\}\le(1+3\rho/\sigma_r)\,d",
    control=unaligned("side-factors"),
)
def side_factors(case: NearbyPair, solver: Pipeline, gauge: Gauge = procrustes) -> Bound:
    """The off-diagonal graph factors move hardly more than the points."""
    x, y = graphs(case, gauge)
    moved = max(frobenius(x.left - y.left), frobenius(x.right - y.right))
    return Bound(moved, at_most=(1 + 3 * case.radius) * case.distance)


@claim.for_all(
    CASES,
    r"\|G_X-G_Y\|_F\le5d",
    control=unaligned("core"),
)
def core(case: NearbyPair, solver: Pipeline, gauge: Gauge = procrustes) -> Bound:
    """The core moves in proportion to the distance."""
    x, y = graphs(case, gauge)
    return Bound(frobenius(x.core - y.core), at_most=5 * case.distance)


@claim.for_all(
    CASES,
    r"\max\{\|G_X^{-1}\|_{\mathrm{op}},\|G_Y^{-1}\|_{\mathrm{op}}\}\le\frac{1}{\sigma_r-2\rho}",
    control=Control(
        "points up to sigma_r / 2 away, whatever rho is",
        cases=FAR,
        measure=with_admissible_rho,
        kind="hypothesis",
    ),
)
def inverse_norm(case: NearbyPair, solver: Pipeline) -> Bound:
    """Both cores have bounded inverses.

    The ratio is no measure of tightness: at the target itself it is already 0.998 or more.
    """
    largest = max(operator(np.linalg.inv(graph.core)) for graph in graphs(case, procrustes))
    return Bound(largest, 1 / (case.sigma_r - 2 * case.rho), case.rounding / case.sigma_r**2)


@claim.for_all(
    CASES,
    r"\|G_X^{-1}-G_Y^{-1}\|_F\le\frac{5d}{(\sigma_r-2\rho)^2}",
    control=unaligned("inverse-motion"),
)
def inverse_motion(case: NearbyPair, solver: Pipeline, gauge: Gauge = procrustes) -> Bound:
    """The inverse of the core moves in proportion to the distance."""
    x, y = (np.linalg.inv(graph.core) for graph in graphs(case, gauge))
    allowed = 5 * case.distance / (case.sigma_r - 2 * case.rho) ** 2
    return Bound(frobenius(x - y), allowed, rounding=case.rounding / case.sigma_r**2)


@claim.finding
def slack_in_the_core(result: ClaimResult) -> str | None:
    ratios = [worst_ratio(result, name) or 0.0 for name in ("core", "inverse-motion")]
    if not all(ratios):
        return None
    return rf"""The core $G=U^TX_\star V$ and its inverse move by at most {max(ratios):.2g} of their
    bounds in this run. In Procrustes gauges a basis moves, to first order, at right angles to
    itself, where $X_\star$ has size $\rho$. So $\|G_X-G_Y\|_F$ is of order $\rho d/\sigma_r$, not
    $d$, and $\rho/\sigma_r\le1/1000$."""
