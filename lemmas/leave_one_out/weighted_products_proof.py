"""The proof of Lemma E.1: no line has much weight, and Cauchy-Schwarz bounds each entry."""

from dataclasses import replace

import numpy as np

from mcverify.harness import Proof
from mcverify.strategies.products import SampledProduct, sampled_products
from mcverify.theory import norms

proof = Proof(
    positive={"n": "n", "q": "q"},
    nonnegative={
        "degree": r"d_{\max}",
        "W": "W",
        "A": r"\|\mathcal A^\alpha(FH^T)\|_F",
        "total": r"\sum_{i,j}w_{ij}^\alpha\|f_i\|^2\|h_j\|^2",
        **{name: rf"\|{name}\|_F" for name in "FH"},
        **{f"{name}row": rf"\|{name}\|_{{2,\infty}}" for name in "FH"},
    },
)
CASES = replace(sampled_products(), effort=0.1)


@proof.measure(CASES)
def sizes(case: SampledProduct) -> dict[str, float]:
    """Sums are taken at the operator that weighs the product most, with factors of norm 1."""
    sampling, weights = case.sampling, case.sampling.all_weights
    f, h = (one / (norms.frobenius(one) or 1.0) for one in (case.left, case.right))
    squares = np.sum(weights * (f @ h.T) ** 2, axis=(1, 2))
    return {
        "n": sampling.n,
        "q": sampling.rate,
        "degree": sampling.largest_degree,
        "W": max(weights.sum(axis=1).max(), weights.sum(axis=2).max()),
        "A": np.sqrt(squares.max()),
        "total": np.sum(f**2, axis=1) @ weights[squares.argmax()] @ np.sum(h**2, axis=1),
        "F": norms.frobenius(f),
        "H": norms.frobenius(h),
        "Frow": norms.max_row(f),
        "Hrow": norms.max_row(h),
        "rounding": norms.rounding(sampling.n, sampling.n / sampling.rate),
    }


degrees = proof.hypothesis("n >= 2 and degree <= 2*q*n")

completion = proof.measured(
    "completion",
    r"""Let $W$ be the largest weight of a line under any operator, and $d_{\max}$ the largest
    degree. A completed line has weight $n$, and adds at most 1 to each line across it.""",
    "W <= max(degree/q + 1, n)",
    on=sizes,
    twin="W <= max(degree/q, n)",
)
light = proof.step("weights", "So no line is heavy.", "W <= [3]*n", given=[degrees, completion])
entries = proof.measured(
    "entries",
    "Each entry of the product is bounded by a row of each factor.",
    "A**2 <= total",
    on=sizes,
    twin="A**2 <= 0.9*total",
)
lines = proof.measured(
    "lines",
    "The sum can be taken by rows or by columns.",
    "total <= W*F**2*Hrow**2 and total <= W*Frow**2*H**2",
    on=sizes,
    twin="total <= W*Frow**2*Hrow**2",
)
squared = proof.step(
    "squares",
    "The bound on the weights goes in.",
    "A**2 <= 3*n*F**2*Hrow**2 and A**2 <= 3*n*Frow**2*H**2",
    given=[light, entries, lines],
    twin=light,
)
proof.step(
    "roots",
    "Take roots, and the smaller bound.",
    "A <= sqrt(3*n)*min(F*Hrow, Frow*H)",
    given=[squared],
    twin=squared,
)
proof.constant("the factor of $n$", paper="3", value=light, note="It is set by $n=2$.")
