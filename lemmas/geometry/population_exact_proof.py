"""The proof of Lemma 5.3: the retraction adds exactly the normal part of the error."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcverify.harness import Bound, Proof
from mcverify.solver import Pipeline
from mcverify.strategies import SHARP, NearbyPoint, nearby_points
from mcverify.theory.geometry import graph_factors, tangent_part
from mcverify.theory.norms import frobenius

from .._sum_identities import Identities, Sum
from ._operations import WRONG_RETRACTION
from ._shared_steps import CORE, WEYL, core_shift, error_sizes, schur_complement
from .population_exact import claim

proof = Proof(positive={"sigma": r"\sigma_r"}, nonnegative={"e": r"e_\sharp", **CORE})
CASES = replace(nearby_points(SHARP, radius=1 / 4), effort=0.1)
identity = Identities(proof, CASES)

near = proof.hypothesis("e <= sigma/4")
sharp = proof.fact("The definition of the sharp norm", "E <= e")
weyl = proof.fact("Weyl's inequality", WEYL)


@identity(r"M=G_X-S,\quad B=L_X,\quad C=R_X")
def coordinates(case: NearbyPoint) -> Iterator[Sum]:
    """The coordinates of the tangent error $t_X$ are the graph factors of the target."""
    point, (g, left, right) = case.point, case.graph
    m, b, c = graph_factors(point.u, point.v, tangent_part(point, case.error))
    yield from (Sum(m, [g, -np.diag(point.s)]), Sum(b, [left]), Sum(c, [right]))


shift = core_shift(identity, proof.measure(CASES)(error_sizes))
core = proof.step(
    "core",
    "So the updated core $S+M=G_X$ is invertible.",
    "Gmin >= sigma - 2*e >= [1/2]*sigma > 0",
    given=[near, sharp, weyl, shift],
)


@proof.matrices(
    CASES,
    r"\operatorname{Retr}_X(t_X)=X+t_X+L_XG_X^{-1}R_X^T",
    control=WRONG_RETRACTION,
    given=[coordinates, core],
    labels=["eq:graph-retraction-identity"],
)
def retraction(case: NearbyPoint, solver: Pipeline) -> Bound:
    """The retraction adds one product to the tangent step."""
    point, (g, left, right) = case.point, case.graph
    added = left @ np.linalg.solve(g, right.T)
    landed = solver.retract(solver.project(point, case.error)).to_dense()
    expected = point.to_dense() + tangent_part(point, case.error) + added
    return Bound.equal(landed, expected, effect=frobenius(added))


schur = schur_complement(identity, lambda case: case, core)
proof.same_as(
    "exact",
    "The tangent and normal parts make up the whole error.",
    claim.check("exact-recovery"),
    given=[retraction, schur],
)
