"""Lemma 5.2: the normal part of the error is quadratic in the error."""

from dataclasses import replace
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Array, Pipeline
from mcverify.strategies import SHARP, NearbyPoint, nearby_points
from mcverify.strategies.block_cases import points_with_blocks
from mcverify.theory.norms import frobenius, operator, sharp_of_terms

from .._controls import WRONG_PROJECTION
from ._operations import FAR_ROW, SIZES

claim = Claim(
    "5.2",
    title="Quadratic normal component",
    plain="Near the target, the part of the error that a tangent step misses is of second order.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and let $X=USV^T$ have rank $r$ and error
    $e=\|X-X_\star\|_\sharp\le\sigma_r/8$. Put $G=U^TX_\star V$, $L=(I-UU^T)X_\star V$,
    $R=(I-VV^T)X_\star^TU$ and $N=\mathcal P_{T_X^\perp}(X_\star-X)$. Then $G$ is invertible,
    $N=LG^{-1}R^T$, and
    $$\|G^{-1}\|_{\mathrm{op}}\le\frac{4}{3\sigma_r},\qquad
    \|L\|_{\mathrm{op}},\|R\|_{\mathrm{op}}\le e,\qquad
    \|L\|_{2,\infty},\|R\|_{2,\infty}\le4\sqrt{\frac{\mu r}{n}}\,e,$$
    $$\|N\|_\sharp\le\frac{16}{3}\frac{e^2}{\sigma_r},\qquad
    \|N\|_{2,\infty},\|N^T\|_{2,\infty}\le\frac{16}{3}\sqrt{\frac{\mu r}{n}}\frac{e^2}{\sigma_r},
    \qquad\|N\|_\infty\le\frac{64\mu r}{3n}\frac{e^2}{\sigma_r}.$$""",
    tested=rf"""The lemma is checked as stated. {SIZES} $N$ comes from the solver's projection,
    while $G$, $L$ and $R$ are computed without the solver.""",
    findings=[
        r"""The constant 4 for the rows of $L$ and $R$ cannot go below $24/7$. A flat target of rank
        1, with one row multiplied by $5/4$ and all the others by about $7/8$, reaches $6/7$ of the
        bound as $n$ grows.""",
        r"""The bound on the norms of $L$ and $R$ is attained when $X$ is the projection of a target
        of rank 1 on a slightly turned left singular vector.""",
    ],
    uses=["5.1"],
)

CASES = replace(points_with_blocks(SHARP, radius=1 / 8), effort=0.5)


def normal(case: NearbyPoint, solver: Pipeline) -> Array:
    return case.error - solver.project(case.point, case.error).to_dense()


def second_order(case: NearbyPoint) -> float:
    return case.sharp_error**2 / case.sigma_r


@claim.for_all(CASES, r"N=LG^{-1}R^T", control=WRONG_PROJECTION)
def factorisation(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The normal component is a product of the graph factors."""
    core, left, right = case.graph
    product = left @ np.linalg.solve(core, right.T)
    return Bound.equal(normal(case, solver), product, effect=frobenius(case.error))


@claim.for_all(
    CASES,
    r"\|G^{-1}\|_{\mathrm{op}}\le\frac{4}{3\sigma_r}",
    control=Control("errors up to 0.9 sigma_r", cases=nearby_points(SHARP, radius=0.9)),
)
def core_inverse(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The core is invertible, with a bounded inverse.

    At the target itself the ratio is already 3/4.
    """
    smallest = np.linalg.svd(case.graph.core, compute_uv=False)[-1]
    return Bound(1 / smallest, 4 / (3 * case.sigma_r), rounding=case.rounding / case.sigma_r**2)


def without_operator_term(case: NearbyPoint, solver: Pipeline) -> Bound:
    target, error = case.target, case.error
    e = sharp_of_terms(0.0, target.max_line(error), target.max_entry(error), target.leverage)
    return Bound(max(operator(case.graph.left), operator(case.graph.right)), at_most=e)


@claim.for_all(
    CASES,
    r"\max\{\|L\|_{\mathrm{op}},\|R\|_{\mathrm{op}}\}\le e",
    control=Control(
        "an e that bounds only the rows, columns and entries of the error",
        measure=without_operator_term,
        kind="constant",
    ),
)
def factor_norms(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The off-diagonal graph factors are no larger than the error."""
    return Bound(max(operator(case.graph.left), operator(case.graph.right)), case.sharp_error)


@claim.for_all(
    CASES,
    r"\max\{\|L\|_{2,\infty},\|R\|_{2,\infty}\}\le4\sqrt{\mu r/n}\,e",
    control=FAR_ROW,
)
def factor_rows(case: NearbyPoint, solver: Pipeline) -> Bound:
    """No row of those factors is heavy."""
    longest = max(map(case.target.max_row, (case.graph.left, case.graph.right)))
    return Bound(longest, at_most=4 * sqrt(case.target.leverage) * case.sharp_error)


@claim.for_all(CASES, r"\|N\|_\sharp\le\frac{16}{3}\frac{e^2}{\sigma_r}", control=WRONG_PROJECTION)
def sharp_bound(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The normal component is quadratic in the sharp norm."""
    return Bound(case.target.sharp(normal(case, solver)), at_most=16 / 3 * second_order(case))


@claim.for_all(
    CASES,
    r"\max\{\|N\|_{2,\infty},\|N^T\|_{2,\infty}\}"
    r"\le\frac{16}{3}\sqrt{\mu r/n}\,\frac{e^2}{\sigma_r}",
    control=WRONG_PROJECTION,
)
def row_bound(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The normal component is quadratic in each row and column."""
    longest = case.target.max_line(normal(case, solver))
    return Bound(longest, at_most=16 / 3 * sqrt(case.target.leverage) * second_order(case))


@claim.for_all(
    CASES, r"\|N\|_\infty\le\frac{64\mu r}{3n}\frac{e^2}{\sigma_r}", control=WRONG_PROJECTION
)
def entry_bound(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The normal component is quadratic in each entry."""
    largest = case.target.max_entry(normal(case, solver))
    return Bound(largest, at_most=64 / 3 * case.target.leverage * second_order(case))
