"""Steps and measurements that recur in the proofs of Lemmas 5.1 to 5.5."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mcverify.harness import Step
from mcverify.harness.evidence.measured import Measured
from mcverify.solver import Array
from mcverify.strategies import NearbyPoint
from mcverify.strategies.cases import Case
from mcverify.theory.geometry import normal_part, tangent_part
from mcverify.theory.norms import frobenius, operator
from mcverify.theory.subspaces import most_tilted_normal, projector_gap

from .._sum_identities import Identities, Sum

C = TypeVar("C", bound=Case)

TANGENT_GAP = r"\mathcal P_{T_X}-\mathcal P_{T_{X_\star}}"
TURNING = {
    "low": r"\sigma_r(X)",
    "E": r"\|E\|",
    "sine": r"\|(I-U_\star U_\star^T)U\|",
    "gap": r"\|UU^T-U_\star U_\star^T\|",
    "tilt": rf"\|{TANGENT_GAP}\|",
}
CORE = {
    "low": r"\sigma_r(X)",
    "E": r"\|E\|",
    "shift": r"\|G_X-S\|",
    "Gmin": r"\sigma_{\min}(G_X)",
    "Ginv": r"\|G_X^{-1}\|",
}
WEYL = "low >= sigma - E and Gmin >= low - shift"
INVERSE = "implies(Gmin > 0, Ginv == 1/Gmin)"


def frames(case: NearbyPoint) -> list[tuple[Array, Array]]:
    """The left frames of X and X_star, and the right ones."""
    return [(case.point.u, case.target.u), (case.point.v, case.target.v)]


def outside(frame: Array, matrix: Array) -> Array:
    return matrix - frame @ (frame.T @ matrix)


def error_sizes(case: NearbyPoint) -> dict[str, float]:
    """Like all that these proofs measure, they are in units of sigma_r."""
    sigma = case.sigma_r
    return {
        "low": case.point.s[-1] / sigma,
        "E": operator(case.error) / sigma,
        "shift": operator(case.graph.core - np.diag(case.point.s)) / sigma,
        "rounding": case.rounding / sigma,
    }


def angles(case: NearbyPoint) -> dict[str, float]:
    probe = most_tilted_normal(case.target, case.point)
    return {
        "sine": max(operator(outside(true, own)) for own, true in frames(case)),
        "gap": max(operator(projector_gap(own, true)) for own, true in frames(case)),
        "tilt": frobenius(tangent_part(case.point, probe) - tangent_part(case.target, probe)),
    }


def core_shift(identity: Identities[C], sizes: Measured) -> Step:
    return identity.proof.measured(
        "shift",
        r"With $X=USV^T$ and $E=X_\star-X$, the core $G_X$ differs from $S$ by $U^TEV$.",
        "shift <= E",
        on=sizes,
        twin="shift <= E/2",
    )


def schur_complement(
    identity: Identities[C], base: Callable[[C], NearbyPoint], core: Step, *labels: str
) -> Step:
    @identity(r"N_X=L_XG_X^{-1}R_X^T", given=[core], labels=labels)
    def schur(case: C) -> Iterator[Sum]:
        r"""Since $X_\star$ has rank $r$, the Schur complement of its core vanishes."""
        near = base(case)
        g, left, right = near.graph
        yield Sum(normal_part(near.point, near.error), [left @ np.linalg.solve(g, right.T)])

    return schur


def tangent_gap(identity: Identities[C], base: Callable[[C], NearbyPoint], sizes: Measured) -> Step:
    @identity(
        rf"({TANGENT_GAP})Z=(UU^T-U_\star U_\star^T)Z(I-VV^T)"
        r"+(I-U_\star U_\star^T)Z(VV^T-V_\star V_\star^T)"
    )
    def tangent_identity(case: C) -> Iterator[Sum]:
        """The tangent projectors differ by one term for each side."""
        near = base(case)
        point, target = near.point, near.target
        z = np.random.default_rng(0).standard_normal(target.shape)
        z *= near.sigma_r / frobenius(z)
        left = projector_gap(point.u, target.u) @ outside(point.v, z.T).T
        right = outside(target.u, z) @ projector_gap(point.v, target.v)
        yield Sum(tangent_part(point, z) - tangent_part(target, z), [left, right])

    return identity.proof.measured(
        "two-sides",
        "Each term is bounded by the distance of two singular projectors.",
        "tilt <= gap + gap",
        on=sizes,
        twin="tilt <= gap",
        given=[tangent_identity],
    )
