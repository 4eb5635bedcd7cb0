"""The proof of Lemma 5.1. A norm of U stands for the larger of it and the same norm of V."""

from collections.abc import Iterator
from dataclasses import replace

from mcverify.harness import Proof
from mcverify.solver import Array
from mcverify.strategies import SHARP, NearbyPoint, nearby_points
from mcverify.theory.norms import max_row
from mcverify.theory.subspaces import projector_gap

from .._sum_identities import Identities, Sum
from ._shared_steps import TURNING, angles, error_sizes, frames, outside, tangent_gap

ROWS = {
    "Erow": "E",
    "star": r"U_\star",
    "Urow": "U",
    "inner": r"U_\star U_\star^TU",
    "outer": r"(I-U_\star U_\star^T)U",
    "gaprow": r"UU^T-U_\star U_\star^T",
}
proof = Proof(
    positive={"sigma": r"\sigma_r", "w": r"\sqrt{\mu r/n}"},
    nonnegative={
        "e": r"e_\sharp",
        **TURNING,
        **{name: rf"\|{matrix}\|_{{2,\infty}}" for name, matrix in ROWS.items()},
    },
)
CASES = replace(nearby_points(SHARP, radius=1 / 8), effort=0.1)
identity = Identities(proof, CASES)


@proof.measure(CASES)
def norms(case: NearbyPoint) -> dict[str, float]:
    both = frames(case)
    rows: dict[str, list[Array]] = {
        "star": [true for _, true in both],
        "Urow": [own for own, _ in both],
        "inner": [true @ (true.T @ own) for own, true in both],
        "outer": [outside(true, own) for own, true in both],
        "gaprow": [projector_gap(own, true) for own, true in both],
    }
    longest = {name: max(map(max_row, matrices)) for name, matrices in rows.items()}
    error_row = case.target.max_line(case.error) / case.sigma_r
    return {"Erow": error_row, **longest, **error_sizes(case), **angles(case)}


near = proof.hypothesis("e <= sigma/8")
incoherent = proof.hypothesis("star <= w")
sharp = proof.fact("The definition of the sharp norm", "E <= e and Erow <= 2*w*e")
weyl = proof.fact("Weyl's inequality", "low >= sigma - E")


@identity(
    r"(I-U_\star U_\star^T)U=-(I-U_\star U_\star^T)EVS^{-1},\quad"
    r"(I-V_\star V_\star^T)V=-(I-V_\star V_\star^T)E^TUS^{-T}",
    labels=["eq:current-left-subspace-identity", "eq:current-right-subspace-identity"],
)
def subspaces(case: NearbyPoint) -> Iterator[Sum]:
    r"""Only the error $E=X_\star-X$ takes a frame out of the target's singular space. From here on
    a norm of $U$, or of the rows of $E$, is the larger of it and its like on the other side."""
    point = case.point
    pulls = case.error @ point.v, case.error.T @ point.u
    for (own, true), pull in zip(frames(case), pulls, strict=True):
        yield Sum(
            outside(true, own), [-outside(true, pull) / point.s], case.rounding / case.sigma_r
        )


parts = proof.measured(
    "row-parts",
    "A row of the frame has a part inside that space, which is no longer than the target's row.",
    "Urow <= inner + outer and inner <= star",
    on=norms,
    twin="Urow <= inner",
)
leak = proof.measured(
    "row-outside",
    "The identities bound the other part.",
    "outer <= (Erow + star*E)/low",
    on=norms,
    twin="outer <= star*E/low",
    given=[subspaces],
)
outer = proof.step(
    "row-outside-bound",
    "The sharp norm and incoherence go in.",
    "outer <= [3]*w*e/(sigma - e)",
    given=[near, incoherent, sharp, weyl, leak],
)
rows = proof.step(
    "frame-rows",
    "That is the first conclusion.",
    "Urow <= w*(1 + 3*e/(sigma - e)) <= [10/7]*w < 2*w",
    given=[near, incoherent, parts, outer],
)
sines = proof.measured(
    "sines",
    "Projectors of equal rank differ by the largest sine, which the identities bound.",
    "gap <= sine and sine <= gap and sine <= E/low",
    on=norms,
    twin="sine <= 0.9*E/low",
    given=[subspaces],
    labels=["eq:current-projector-op-left"],
)
turn = proof.step(
    "projectors",
    "So the singular projectors turn little.",
    "gap <= e/(sigma - e) <= [8/7]*e/sigma",
    given=[near, sharp, weyl, sines],
    labels=["eq:current-projector-op-left"],
)


@identity(r"UU^T-U_\star U_\star^T=(I-U_\star U_\star^T)UU^T-U_\star U_\star^T(I-UU^T)")
def projector_identity(case: NearbyPoint) -> Iterator[Sum]:
    """Their difference has two terms."""
    for own, true in frames(case):
        terms = [outside(true, own) @ own.T, -true @ outside(own, true).T]
        yield Sum(projector_gap(own, true), terms, case.rounding / case.sigma_r)


by_terms = proof.measured(
    "projector-terms",
    "Those bound its rows.",
    "gaprow <= outer + star*gap",
    on=norms,
    twin="gaprow <= outer",
    given=[projector_identity],
)
proof.step(
    "projector-rows",
    "That is the second conclusion.",
    "gaprow <= 4*w*e/(sigma - e) <= [32/7]*w*e/sigma",
    given=[near, incoherent, outer, turn, by_terms],
)
two_sides = tangent_gap(identity, lambda case: case, norms)
proof.step(
    "tangent-motion", "That is the third.", "tilt <= [16/7]*e/sigma", given=[turn, two_sides]
)
proof.constant(r"the factor of $\sqrt{\mu r/n}$ in the rows of $U$", paper="2", value=rows)
