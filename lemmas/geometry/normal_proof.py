"""The proof of Lemma 5.2: the normal part is a product of three factors, each of them bounded."""

from dataclasses import replace

import numpy as np

from mcverify.harness import Proof
from mcverify.strategies import SHARP, NearbyPoint, nearby_points
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import max_entry, max_row, operator

from .._sum_identities import Identities
from ._shared_steps import CORE, INVERSE, WEYL, core_shift, error_sizes, schur_complement

proof = Proof(
    positive={"sigma": r"\sigma_r", "w": r"\sqrt{\mu r/n}"},
    nonnegative={
        "e": r"e_\sharp",
        **CORE,
        "L": r"\|L_X\|",
        "N": r"\|N_X\|",
        "Nentry": r"\|N_X\|_\infty",
        "Nsharp": r"\|N_X\|_\sharp",
        **{f"{one[0]}row": rf"\|{one}\|_{{2,\infty}}" for one in ("E", "U", "L_X", "N_X")},
    },
)
CASES = replace(nearby_points(SHARP, radius=1 / 8), effort=0.1)
identity = Identities(proof, CASES)


@proof.measure(CASES)
def norms(case: NearbyPoint) -> dict[str, float]:
    g, *sides = (factor / case.sigma_r for factor in case.graph)
    error = case.error / case.sigma_r
    normal = normal_part(case.point, error)
    return {
        **error_sizes(case),
        "Ginv": operator(np.linalg.inv(g)),
        "L": max(map(operator, sides)),
        "Lrow": max(map(max_row, sides)),
        "Urow": max(max_row(case.point.u), max_row(case.point.v)),
        "Erow": case.target.max_line(error),
        "N": operator(normal),
        "Nrow": case.target.max_line(normal),
        "Nentry": max_entry(normal),
    }


near = proof.hypothesis("e <= sigma/8")
sharp = proof.fact("The definition of the sharp norm", "E <= e and Erow <= 2*w*e")
weyl = proof.fact("Weyl's inequality", WEYL)
inverse = proof.fact("The norm of an inverse", INVERSE)
sharp_normal = proof.fact(
    "The definition of the sharp norm", "Nsharp == max(N, Nrow/(2*w), Nentry/(4*w**2))"
)

shift = core_shift(identity, norms)
core = proof.step(
    "core",
    "So the core is invertible.",
    "Gmin >= sigma - 2*e >= 3/4*sigma and Ginv <= [4/3]/sigma",
    given=[near, sharp, weyl, inverse, shift],
)
schur = schur_complement(identity, lambda case: case, core, "eq:normal-graph-factorization")
sides = proof.measured(
    "sides",
    """The other factors are blocks of the error. From here on a norm of $L_X$, of $U$ or of rows
    is the larger of it and its like for $R_X$, $V$ or columns.""",
    "L <= E",
    on=norms,
    twin="L <= 0.9*E",
)
product = proof.measured(
    "product",
    "Each norm of the product is bounded by those of its factors.",
    "N <= L*Ginv*L and Nrow <= Lrow*Ginv*L and Nentry <= Lrow*Ginv*Lrow",
    on=norms,
    twin="Nentry <= Lrow*Ginv*Lrow/2",
    given=[schur],
)
spectral = proof.step(
    "operator-norm",
    "That settles the operator norm.",
    "L <= e and N <= 4/3*e**2/sigma",
    given=[sharp, core, sides, product],
    twin="N <= 1.3*e**2/sigma",
)
frames = proof.apply(
    "frames",
    "The frames of $X$ are incoherent.",
    result="5.1",
    requires="e <= sigma/8",
    gives="Urow <= 2*w",
    given=[near],
    twin=near,
)
row_parts = proof.measured(
    "row-parts",
    "A row of $L_X=EV-UU^TEV$ has two parts.",
    "Lrow <= Erow + Urow*E",
    on=norms,
    twin="Lrow <= Urow*E",
    labels=["eq:normal-graph-row-bounds"],
)
rows = proof.step(
    "factor-rows",
    "Both are short.",
    "Lrow <= [4]*w*e",
    given=[sharp, frames, row_parts],
    labels=["eq:normal-graph-row-bounds"],
)
lines = proof.step(
    "normal-rows",
    "So are the rows and columns of the normal part.",
    "Nrow <= 16/3*w*e**2/sigma",
    given=[core, product, spectral, rows],
    twin="Nrow <= 5.3*w*e**2/sigma",
)
entries = proof.step(
    "normal-entries",
    "Its entries are small.",
    "Nentry <= 64/3*w**2*e**2/sigma",
    given=[core, product, rows],
    twin="Nentry <= 21*w**2*e**2/sigma",
)
proof.step(
    "sharp-norm",
    "Of the three, the entries set the sharp norm.",
    "Nsharp <= [16/3]*e**2/sigma",
    given=[sharp_normal, spectral, lines, entries],
)
