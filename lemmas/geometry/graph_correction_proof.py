"""The proof of Lemma 5.4: expand the retraction exactly, then bound its four terms."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mcverify.harness import Bound, Proof, Step
from mcverify.solver import Array, Pipeline
from mcverify.strategies import SHARP
from mcverify.strategies.corrections import CorrectedPoint, corrected_points
from mcverify.theory.geometry import graph_factors
from mcverify.theory.norms import frobenius, max_row, operator

from ._operations import WRONG_RETRACTION, remainder

FOUR_TERMS = {
    "T1": r"B_\eta S_\eta^{-1}R_X^T",
    "T2": r"L_XS_\eta^{-1}C_\eta^T",
    "T3": r"B_\eta S_\eta^{-1}C_\eta^T",
    "T4": r"L_XG_X^{-1}M_\eta S_\eta^{-1}R_X^T",
}
proof = Proof(
    positive={"sigma": r"\sigma_r", "w": r"\sqrt{\mu r/n}"},
    nonnegative={
        "e": r"e_\sharp",
        "eta": r"\|\eta\|_\sharp",
        "Ginv": r"\|G_X^{-1}\|",
        "Sinv": r"\|S_\eta^{-1}\|",
        "Smin": r"\sigma_{\min}(S_\eta)",
        "M": r"\|M_\eta\|",
        "basis": r"\max(\|U\|_{2,\infty},\|V\|_{2,\infty})",
        "rest": r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_\sharp",
        **{name: rf"\|{name}_X\|" for name in "LR"},
        **{name: rf"\|{name}_\eta\|" for name in "BC"},
        **{f"{name}row": rf"\|{name}_X\|_{{2,\infty}}" for name in "LR"},
        **{f"{name}row": rf"\|{name}_\eta\|_{{2,\infty}}" for name in "BC"},
        **{name: rf"\|{term}\|_\sharp" for name, term in FOUR_TERMS.items()},
    },
)
CASES = corrected_points(SHARP, radius=1 / 8, correction=1 / 16)


class Blocks(NamedTuple):
    factors: dict[str, Array]
    terms: dict[str, Array]


def blocks(case: CorrectedPoint) -> Blocks:
    g, left, right = case.base.graph
    m, b, c = graph_factors(case.base.point.u, case.base.point.v, case.eta)
    g_inv, s_inv = np.linalg.inv(g), np.linalg.inv(g + m)
    terms = b @ s_inv @ right.T, left @ s_inv @ c.T, b @ s_inv @ c.T
    return Blocks(
        {"L": left, "R": right, "M": m, "B": b, "C": c, "Ginv": g_inv, "Sinv": s_inv},
        dict(zip(FOUR_TERMS, (*terms, left @ g_inv @ m @ s_inv @ right.T), strict=True)),
    )


@proof.measure(CASES)
def norms(case: CorrectedPoint) -> dict[str, float]:
    target, (factors, terms) = case.base.target, blocks(case)
    return {
        "eta": case.size(SHARP),
        "w": sqrt(target.mu_r / target.n),
        "basis": max(max_row(case.base.point.u), max_row(case.base.point.v)),
        **{name: operator(factor) for name, factor in factors.items()},
        **{f"{name}row": max_row(factors[name]) for name in "LRBC"},
        **{name: target.sharp(term) for name, term in terms.items()},
    }


near = proof.hypothesis("e <= sigma/8")
small = proof.hypothesis("eta <= sigma/16")
factors = proof.cite("5.2", "Ginv <= 4/(3*sigma) and max(L, R) <= e and max(Lrow, Rrow) <= 4*w*e")
incoherent = proof.cite("5.1", "basis <= 2*w")
weyl = proof.fact("Weyl's inequality", "Smin >= 1/Ginv - M")
inverse = proof.fact("The norm of an inverse", "implies(Smin > 0, Sinv == 1/Smin)")

coordinates = proof.measured(
    "coordinates",
    r"The tangent coordinates of $\eta$ are no larger than $\eta$.",
    "max(M, B, C) <= eta",
    on=norms,
    twin="max(M, B, C) <= 0.9*eta",
)
row_parts = proof.measured(
    "row-parts",
    r"A row of $B_\eta=\eta V-UM_\eta$ has a part from each term, and so has a row of $C_\eta$.",
    "max(Brow, Crow) <= 2*w*eta + basis*M",
    on=norms,
    twin="max(Brow, Crow) <= w*eta",
)
rows = proof.step(
    "rows",
    "The current factors are incoherent, so those rows are short.",
    "max(Brow, Crow) <= [4]*w*eta",
    given=[incoherent, coordinates, row_parts],
)
core = proof.step(
    "core",
    "The perturbed core is invertible, so the retraction is well defined.",
    "Smin > 0 and Sinv <= [16/11]/sigma",
    given=[small, factors, weyl, inverse, coordinates],
)
exact = proof.apply(
    "exact",
    "The unperturbed step is exact, so the remainder has no term without the correction.",
    result="5.3",
    requires="e <= sigma/[4]",
    gives="implies(eta == 0, rest == 0)",
    given=[near],
)


@proof.matrices(
    CASES,
    r"\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta=" + "{T1}+{T2}+{T3}-{T4}".format_map(FOUR_TERMS),
    control=WRONG_RETRACTION,
    gives="rest <= T1 + T2 + T3 + T4",
    given=[core, exact],
    labels=["eq:tangent-correction-coordinates", "eq:graph-correction-remainder"],
)
def expansion(case: CorrectedPoint, solver: Pipeline) -> Bound:
    """The remainder is a sum of four products, to which the triangle inequality applies."""
    t1, t2, t3, t4 = blocks(case).terms.values()
    total = t1 + t2 + t3 - t4
    return Bound.equal(remainder(case, solver), total, effect=frobenius(total))


def product(f: str, middle: str, h: str, share: str = "") -> str:
    """The paper's bound on the sharp norm of F K H^T."""
    rows = f"{f}row*{h}/(2*w), {f}*{h}row/(2*w), {f}row*{h}row/(4*w**2)"
    return f"{share}{middle}*max({f}*{h}, {rows})"


def term(name: str, f: str, middle: str, h: str, bound: str) -> Step:
    by_factors = proof.measured(
        f"product-{name}",
        "The sharp norm of a product is bounded by the norms and the rows of its factors.",
        f"{name} <= {product(f, middle, h)}",
        on=norms,
        twin=f"{name} <= {product(f, middle, h, share='0.9*')}",
        labels=["eq:sharp-product-bound"],
    )
    return proof.step(
        f"term-{name}",
        "The bounds on the factors go into that.",
        f"{name} <= {bound}",
        given=[factors, coordinates, rows, core, by_factors],
    )


terms = [
    term("T1", "B", "Sinv", "R", "[64/11]*e*eta/sigma"),
    term("T2", "L", "Sinv", "C", "[64/11]*e*eta/sigma"),
    term("T3", "B", "Sinv", "C", "[64/11]*eta**2/sigma"),
    term("T4", "L", "Ginv*M*Sinv", "R", "[256/33]*e**2*eta/sigma**2"),
]
total = proof.step(
    "total",
    "The four terms add up to the lemma's bound.",
    "rest <= [13]*e*eta/sigma + [6]*eta**2/sigma",
    given=[near, expansion, *terms],
)
proof.constant(r"the factor of $e_\sharp\|\eta\|_\sharp/\sigma_r$", paper="13", value=total)
