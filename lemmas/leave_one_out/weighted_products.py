"""Lemma E.1: a sampled product of two factors is small if one of them has no heavy row."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Pipeline
from mcverify.strategies.products import SampledProduct, sampled_products
from mcverify.theory.norms import frobenius, max_row

claim = Claim(
    "E.1",
    title="Weighted products",
    plain="If no row or column is oversampled, sampling cannot blow up a product of thin factors.",
    statement=r"""Let no row or column of the mask hold more than $2qn$ entries, and let
    $\mathcal A^\alpha$ be the entrywise square root of any of the $2n+1$ operators
    $\mathcal R^\alpha$. For all $F$ and $H$ with $n$ rows and equally many columns,
    $$\|\mathcal A^\alpha(FH^T)\|_F\le\sqrt{3n}\,\min\{\|F\|_F\|H\|_{2,\infty},\,
    \|F\|_{2,\infty}\|H\|_F\}.$$""",
    tested=r"""The lemma is checked as stated, for all $2n+1$ operators, with $n\le32$ and factors
    of up to four columns. The masks are banded, block-shaped or random, and hold at most half of
    the entries, with $q$ from $1/(2n)$ to $1/2$. Many have a row or column exactly at the limit.
    The check fails if a line may hold $4qn$ entries. No part of the solver is involved.""",
    uses=["7.2"],
    findings=[
        r"""The best constant is $\sqrt{2n+1}$ in place of $\sqrt{3n}$, since no line of any
        operator has weights that sum to more than $2n+1$. It is attained when $F$ has one nonzero
        row, the rows of $H$ are all equal to it, that row of the mask holds $2qn$ entries, and the
        completed column is one that it misses. So the ratio is largest at $n=2$, where it is
        $\sqrt{5/6}$, and falls to $\sqrt{2/3}$ at large $n$, whatever the number of columns."""
    ],
)


@claim.for_all(
    sampled_products(),
    r"\|\mathcal A^\alpha(FH^T)\|_F\le\sqrt{3n}\min\{\|F\|_F\|H\|_{2,\infty},"
    r"\|F\|_{2,\infty}\|H\|_F\}",
    control=Control("up to 4qn entries in a row or column", cases=sampled_products(4)),
)
def product(case: SampledProduct, solver: Pipeline) -> Iterator[Bound]:
    """The weighted norm of a product is bounded by the rows of either factor."""
    f, h, sampling = case.left, case.right, case.sampling
    allowed = sqrt(3 * sampling.n) * min(frobenius(f) * max_row(h), max_row(f) * frobenius(h))
    for alpha, weights in enumerate(sampling.all_weights):
        yield Bound(frobenius(np.sqrt(weights) * (f @ h.T)), allowed, label=sampling.label(alpha))
