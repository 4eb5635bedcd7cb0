"""The contract of `project`: it is the orthogonal projector on the tangent space."""

from collections.abc import Iterator

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Control
from mcverify.solver import Array, LowRank, Operator, Pipeline, Tangent, manifold
from mcverify.strategies.parts import PartInputs
from mcverify.theory.geometry import tangent_part
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "projection",
    kind="Property",
    title="Tangent projection",
    plain="The projection is the orthogonal one, and its image is the whole tangent space.",
    statement=r"""At $X=USV^T$, for all $Z$ and $W$, the projection $\mathcal P$ has
    $\langle\mathcal PZ,W\rangle=\langle Z,\mathcal PW\rangle$ and $\mathcal P\mathcal PZ=
    \mathcal PZ$, and $\mathcal PZ$ has the coordinates $U^TZV$, $(I-UU^T)ZV$ and
    $(I-VV^T)Z^TU$.""",
    tested=TESTED,
)

NO_THIRD_TERM = Control.broken(
    "a projection without its third term", project=faults.projection_without_third_term
)


def oblique(point: LowRank, matrix: Operator) -> Tangent:
    weights = np.linspace(1, 2, matrix.shape[0])[:, None]
    return manifold.project(point, weights * (matrix @ np.eye(matrix.shape[1])))


def projected(case: PartInputs, solver: Pipeline, matrix: Array) -> Array:
    return solver.project(case.point, matrix).to_dense()


@claim.for_all(
    CASES,
    r"\langle\mathcal PZ,W\rangle=\langle Z,\mathcal PW\rangle",
    control=Control.broken("a projection that weights the rows", project=oblique),
)
def self_adjoint(case: PartInputs, solver: Pipeline) -> Bound:
    """The projection is its own adjoint."""
    left = np.sum(projected(case, solver, case.z) * case.w)
    right = np.sum(case.z * projected(case, solver, case.w))
    size = frobenius(case.z) * frobenius(case.w)
    return Bound.equal(np.asarray(left), np.asarray(right), size, case.rounding_of(size))


@claim.for_all(CASES, r"\mathcal P\mathcal PZ=\mathcal PZ", control=NO_THIRD_TERM)
def idempotent(case: PartInputs, solver: Pipeline) -> Bound:
    """Projecting twice is projecting once."""
    once = projected(case, solver, case.z)
    return Bound.equal(projected(case, solver, once), once, effect=frobenius(case.z))


@claim.for_all(CASES, r"\mathcal PZ=UU^TZ+ZVV^T-UU^TZVV^T", control=NO_THIRD_TERM)
def tangent_space(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """The image and its coordinates are the dense ones, for a full and for a sampled matrix."""
    size, data = frobenius(case.z), case.observations
    image = solver.project(case.point, case.z)
    yield Bound.equal(image.to_dense(), tangent_part(case.point, case.z), size, label="matrix")
    yield Bound.equal(image.coordinates, case.tangent(case.z).coordinates, size, label="blocks")
    sampled = solver.project_sampled(case.point, data, data.values).coordinates
    yield Bound.equal(sampled, case.tangent(case.mask * case.z).coordinates, size, label="sampled")
