"""The proof of Lemma E.4: what Z loses in the move is three products with a small factor each."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcverify.harness import Bound, Control, Proof
from mcverify.solver import Array
from mcverify.strategies.samplings import SampledPair, sampled_pairs
from mcverify.theory.geometry import graph_factors, tangent_part
from mcverify.theory.norms import frobenius, max_row, operator
from mcverify.theory.subspaces import aligned

from ._setting import EVENT_SYMBOLS, EVENTS, SCALES, setting
from ._weighted_norms import product_factor, pull, spectrum, weighted
from .tangent_transport import worst_directions

LOST = r"(\mathcal P_{T_Y}-\mathcal P_{T_X})Z"
THREE_TERMS = {
    "A1": r"\Delta_UM\Delta_V^T",
    "A2": r"(I-U_XU_X^T)B\Delta_V^T",
    "A3": r"\Delta_UC^T(I-V_XV_X^T)",
}
proof = Proof(
    positive={**SCALES, "q": "q", "least": r"\sigma_r(Y)"},
    nonnegative={
        **EVENT_SYMBOLS,
        "e": r"e_\sharp",
        "d": "d_{X,Y}",
        "h": "h",
        "g": "g",
        "high": r"\lambda_{\max}",
        "frame": r"\|U\|_{2,\infty}",
        "turn": r"\|U_X-U_Y\|_F",
        "gap": r"\|Y-X\|",
        "gaprow": r"\|Y-X\|_{2,\infty}",
        "Z": r"\|Z\|_F",
        "Zrow": r"\|Z\|_{2,\infty}",
        "M": r"\|M\|_F",
        "B": r"\|B\|_F",
        "Brow": r"\|B\|_{2,\infty}",
        "Prow": r"\|(I-U_XU_X^T)B\|_{2,\infty}",
        "D": r"\|\Delta_U\|_F",
        "Drow": r"\|\Delta_U\|_{2,\infty}",
        "AZ": rf"\|\mathcal A^\alpha{LOST}\|_F",
        "pull": rf"\|\mathcal P_{{T_X}}\mathcal R^\alpha{LOST}\|_F",
        **{name: rf"\|\mathcal A^\alpha({term})\|_F" for name, term in THREE_TERMS.items()},
    },
)
CASES = sampled_pairs()


class Side(NamedTuple):
    """The left frames with B, or the right frames with C."""

    at_x: Array
    at_y: Array
    block: Array

    def outside(self, matrix: Array) -> Array:
        return matrix - self.at_x @ (self.at_x.T @ matrix)

    @property
    def delta(self) -> Array:
        return self.outside(self.at_y)


class Transport(NamedTuple):
    z: Array
    core: Array
    sides: tuple[Side, Side]
    terms: tuple[Array, Array, Array]
    lost: Array
    gap: Array  # Y - X, in units of sigma_r


@lru_cache(maxsize=1)
def transport(case: SampledPair) -> Transport:
    """For the Z of norm 1 that is worst for the actual operator. Steps are homogeneous in Z."""
    pair, z = case.pair, next(worst_directions(case.pair, [case.sampling.weights(0)]))
    x, y = pair.x.point, pair.y.point
    u, v = aligned(y.u, x.u), aligned(y.v, x.v)
    core, b, c = graph_factors(u, v, z)
    left, right = Side(x.u, u, b), Side(x.v, v, c)
    terms = (
        left.delta @ core @ right.delta.T,
        left.outside(b) @ right.delta.T,
        left.delta @ right.outside(c).T,
    )
    lost, gap = tangent_part(y, z) - tangent_part(x, z), pair.x.error - pair.y.error
    return Transport(z, core, (left, right), terms, lost, gap / pair.sigma_r)


@proof.measure(CASES)
def norms(case: SampledPair) -> dict[str, float]:
    z, core, sides, terms, lost, gap = transport(case)
    pair, weights = case.pair, case.sampling.all_weights
    return {
        **{f"A{j}": weighted(weights, term) for j, term in enumerate(terms, 1)},
        "least": pair.y.point.s[-1] / pair.sigma_r,
        "d": frobenius(gap),
        "g": product_factor(weights),
        "high": spectrum(weights, pair.x.point)[1],
        "frame": max(max_row(frame) for side in sides for frame in (side.at_x, side.at_y)),
        "turn": max(frobenius(side.at_x - side.at_y) for side in sides),
        "gap": operator(gap),
        "gaprow": max(max_row(gap), max_row(gap.T)),
        "Z": frobenius(z),
        "Zrow": max(max_row(z), max_row(z.T)),
        "M": frobenius(core),
        "B": max(frobenius(side.block) for side in sides),
        "Brow": max(max_row(side.block) for side in sides),
        "Prow": max(max_row(side.outside(side.block)) for side in sides),
        "D": max(frobenius(side.delta) for side in sides),
        "Drow": max(max_row(side.delta) for side in sides),
        "AZ": weighted(weights, lost),
        "pull": pull(weights, pair.x.point, lost),
        "rounding": case.rounding / pair.sigma_r,
    }


sizes, leverage, second_order = setting(proof)
near = proof.hypothesis("e <= rho")
radius = proof.hypothesis("rho <= sigma/(1000*m)")
close = proof.hypothesis("d <= 2*w*rho")
small = proof.hypothesis("Z <= 9*s")
spread = proof.hypothesis("Zrow <= 2*h + 38*w*s")
events = proof.hypothesis(EVENTS)
products = proof.cite("E.1", "g <= sqrt(3*n)")
weyl = proof.fact("Weyl's inequality", "least >= sigma - e")
triangle = proof.fact("The triangle inequality in the sharp norm", "max(gap, gaprow/(2*w)) <= 2*e")

frames = proof.apply(
    "frames",
    r"""A norm of a left factor stands for the larger of it and its right counterpart, and
    $e_\sharp$ and $U$ for the larger at $X$ and $Y$. Both points are incoherent.""",
    result="5.1",
    requires="e <= sigma/8",
    gives="frame <= 2*w",
    given=[sizes, near, radius],
    twin=radius,
)
blocks = proof.measured(
    "blocks",
    r"Split $Z=U_YMV_Y^T+BV_Y^T+U_YC^T$ orthogonally.",
    "max(M, B) <= Z",
    on=norms,
    twin="max(M, B) <= 0.9*Z",
)
rows_by_parts = proof.measured(
    "rows-by-parts",
    r"The block $B$ is $ZV_Y-U_YM$.",
    "Brow <= Zrow + frame*M",
    on=norms,
    twin="Brow <= 0.9*Zrow",
)
rows = proof.step(
    "rows",
    "So its rows are short.",
    "Brow <= 2*h + 56*w*s",
    given=[small, spread, frames, blocks, rows_by_parts],
    twin="Brow <= 2*h + 55.9*w*s",
)


def by_the_gap(case: SampledPair, projected: bool = True) -> Iterator[Bound]:
    found, sigma = transport(case), case.pair.sigma_r
    left, right = found.sides
    core = left.at_y.T @ case.pair.y.point.to_dense() @ right.at_y / sigma
    for side, other, gap, s in ((left, right, found.gap, core), (right, left, found.gap.T, core.T)):
        moved = gap @ other.at_y @ np.linalg.inv(s)
        moved = side.outside(moved) if projected else moved
        yield Bound.equal(side.delta, moved, frobenius(side.delta), case.rounding / sigma)


@proof.matrices(
    CASES,
    r"\Delta_U=(I-U_XU_X^T)(Y-X)V_YS_Y^{-1},\quad\Delta_V=(I-V_XV_X^T)(Y-X)^TU_YS_Y^{-T}",
    control=Control("without the projectors", measure=lambda case, _: by_the_gap(case, False)),
)
def deltas(case: SampledPair) -> Iterator[Bound]:
    r"""The parts $\Delta_U$ and $\Delta_V$ of the frames of $Y$ that lie outside those of $X$ are
    linear in $Y-X$."""
    return by_the_gap(case)


delta_by_gap = proof.measured(
    "delta-by-gap",
    "That bounds their size.",
    "D <= d/least",
    on=norms,
    twin="D <= 0.9*d/least",
    given=[deltas],
    labels=["eq:tangent-transport-factor-motion"],
)
delta = proof.step(
    "delta",
    "Weyl's inequality goes in.",
    "D <= d/(sigma - rho)",
    given=[sizes, near, radius, weyl, delta_by_gap],
    twin="D <= d/sigma",
    labels=["eq:tangent-transport-factor-motion"],
)
delta_rows_by_gap = proof.measured(
    "delta-rows-by-gap",
    "It also bounds their rows.",
    "Drow <= (gaprow + frame*gap)/least",
    on=norms,
    twin="Drow <= gaprow/least/2",
    given=[deltas],
    labels=["eq:tangent-transport-factor-row"],
)
delta_rows = proof.step(
    "delta-rows",
    "Both points lie in the sharp ball.",
    "Drow <= [9]*w*rho/sigma",
    given=[sizes, near, radius, weyl, triangle, frames, delta_rows_by_gap],
    labels=["eq:tangent-transport-factor-row"],
)
motion = proof.apply(
    "motion",
    "Aligned frames move little.",
    result="C.1",
    requires="e <= rho <= sigma/(1000*m)",
    gives="turn <= 3/2*d/sigma",
    given=[near, radius],
    twin=radius,
)
slight = proof.step(
    "slight",
    r"The points are close, and $\omega\le1$.",
    "turn <= 3/1000",
    given=[sizes, leverage, close, motion],
    twin=close,
)
projected_by_parts = proof.measured(
    "projected-by-parts",
    r"$B$ is orthogonal to $U_Y$, so projecting it away from $U_X$ changes its rows little.",
    "Prow <= Brow + frame*turn*B",
    on=norms,
    twin="Prow <= Brow",
    labels=["eq:tangent-transport-projected-row"],
)
projected = proof.step(
    "projected-rows",
    "So they are still short.",
    "Prow <= 2*h + [57]*w*s",
    given=[small, frames, blocks, rows, slight, projected_by_parts],
    labels=["eq:tangent-transport-projected-row"],
)


def expanded(case: SampledPair, terms: int = 3) -> Bound:
    found, rounding = transport(case), case.rounding / case.pair.sigma_r
    total = np.sum(found.terms[-terms:], axis=0)
    return Bound.equal(found.lost, total, frobenius(found.lost), rounding)


@proof.matrices(
    CASES,
    f"{LOST}=" + "+".join(THREE_TERMS.values()),
    control=Control("without the first term", measure=lambda case, _: expanded(case, 2)),
    gives="AZ <= A1 + A2 + A3",
    labels=["eq:tangent-transport-decomposition"],
)
def decomposition(case: SampledPair) -> Bound:
    """What $Z$ loses is a sum of three products, to which the triangle inequality applies."""
    return expanded(case)


first_product = proof.measured(
    "first-product",
    r"""Lemma E.1 bounds the first with the factor $g$, the root of the largest sum of a line of
    weights.""",
    "A1 <= g*Drow*D*M",
    on=norms,
    twin="A1 <= Drow*D*M",
    rounding="rounding*g*Drow*D*M",
)
first = proof.step(
    "first-term",
    r"The short rows cancel the $\sqrt n$ in $g$.",
    "A1 <= 9*sqrt(3*m)*rho/sigma*D*M",
    given=[leverage, products, delta_rows, first_product],
    twin=products,
)
other_products = proof.measured(
    "other-products",
    "It bounds the other two alike.",
    "max(A2, A3) <= g*D*Prow",
    on=norms,
    twin="max(A2, A3) <= D*Prow",
)
others = proof.step(
    "other-terms",
    "The bounds on their factors go in.",
    "A2 + A3 <= 2*sqrt(3*n)*d/(sigma - rho)*(2*h + 57*w*s)",
    given=[products, delta, projected, other_products],
    twin=products,
)
in_the_ball = proof.step(
    "in-the-ball",
    r"The factor $\mu r$ in the radius pays for both roots.",
    """sqrt(3*m)*rho/sigma <= sqrt(3)/1000 and d/(sigma - rho) <= 2*w/999
    and sqrt(3*n)*d/(sigma - rho) <= 2*sqrt(3)/999""",
    given=[sizes, leverage, radius, close],
    twin=close,
)
first_small = proof.step(
    "first-small",
    "So the first term is negligible.",
    "A1 <= 162*sqrt(3)/999000*w*s",
    given=[small, blocks, delta, first, in_the_ball],
    twin=small,
)
others_small = proof.step(
    "others-small",
    "The other two are small.",
    "A2 + A3 <= 4*sqrt(3)/999*(2*h + 57*w*s)",
    given=[others, in_the_ball],
    twin=in_the_ball,
)
total = proof.step(
    "total",
    "The three terms add up.",
    "AZ <= [2/5]*w*s + [1/45]*h",
    given=[decomposition, first_small, others_small],
    labels=["eq:tangent-transport-weighted"],
)
conditioning = proof.apply(
    "conditioning",
    r"""The events of Lemmas 7.1 and 7.2 bound the deviation $\delta_\star$ at the target and the
    samples in a line. So no eigenvalue at $X$ is large.""",
    result="7.4",
    requires=f"{EVENTS} and e <= sigma/(1000*m)",
    gives="high <= 11/10",
    given=[events, near, radius],
    twin=near,
)
adjoint = proof.measured(
    "adjoint",
    r"The operator $\mathcal R^\alpha$ is the square of $\mathcal A^\alpha$.",
    "pull <= sqrt(high)*AZ",
    on=norms,
    twin="pull <= sqrt(high)*AZ/100",
)
result = proof.step(
    "result",
    "That gives the lemma's bound.",
    "pull <= sqrt(11/10)*AZ <= [1/2]*w*s + 1/40*h",
    given=[total, conditioning, adjoint],
)
proof.constant("the first factor of the bound", paper="$1/2$", value=result)
