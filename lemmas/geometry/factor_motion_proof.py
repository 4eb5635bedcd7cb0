"""The proof of Lemma C.1. A norm of U or L stands for the larger of it and that of V or R."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcverify.harness import Proof
from mcverify.solver import Array
from mcverify.strategies.pairs import NearbyPair, nearby_pairs
from mcverify.theory.norms import frobenius, operator
from mcverify.theory.subspaces import projector_gap

from .._sum_identities import Identities, Sum
from ._shared_steps import outside
from .factor_motion import graphs, procrustes

proof = Proof(
    positive={"sigma": r"\sigma_r", "r": "r", "m": r"\mu r"},
    nonnegative={
        "rho": r"\rho",
        "d": "d",
        "low": r"\min_Z\sigma_r(Z)",
        "sine": r"\|(I-U_XU_X^T)U_Y\|_F",
        "dP": r"\|U_XU_X^T-U_YU_Y^T\|_F",
        **{f"d{name}": rf"\|{name}_X-{name}_Y\|_F" for name in "USLG"},
        "dE": r"\|U_X^TE_XV_X-U_Y^TE_YV_Y\|_F",
        "bend": r"\|(I-C_U)S_Y\|_F",
        "cosine": r"\sigma_{\min}(C_U)",
        "Gmin": r"\min_Z\sigma_{\min}(G_Z)",
        "Ginv": r"\max_Z\|G_Z^{-1}\|",
        "dGinv": r"\|G_X^{-1}-G_Y^{-1}\|_F",
    },
)
CASES = replace(nearby_pairs(), effort=0.1)
identity = Identities(proof, CASES)


def sides(case: NearbyPair) -> list[tuple[Array, Array]]:
    """The aligned left frames of X and Y, and the right ones."""
    return list(zip((case.x.point.u, case.x.point.v), procrustes(case), strict=True))


def cores(case: NearbyPair) -> tuple[Array, Array]:
    u, v = procrustes(case)
    return np.diag(case.x.point.s), u.T @ case.y.point.to_dense() @ v


@proof.measure(CASES)
def norms(case: NearbyPair) -> dict[str, float]:
    sigma, both, (x, y), (s_x, s_y) = (
        case.sigma_r,
        sides(case),
        graphs(case, procrustes),
        cores(case),
    )
    c_u, c_v = (first.T @ second for first, second in both)
    inverses = [np.linalg.inv(one.core / sigma) for one in (x, y)]
    moved = {
        "dS": frobenius(s_x - s_y),
        "dL": max(frobenius(x.left - y.left), frobenius(x.right - y.right)),
        "dG": frobenius(x.core - y.core),
        "dE": frobenius(x.core - s_x - y.core + s_y),
        "bend": max(frobenius(s_y - c_u @ s_y), frobenius(s_y - s_y @ c_v)),
        "low": min(case.x.point.s[-1], case.y.point.s[-1]),
        "d": case.distance,
        "rho": case.rho,
        "rounding": 4 * case.rounding,  # of two points and their alignment
    }
    return {
        **{name: size / sigma for name, size in moved.items()},
        "sine": max(frobenius(outside(*pair)) for pair in both),
        "dU": max(frobenius(first - second) for first, second in both),
        "dP": max(frobenius(projector_gap(*pair)) for pair in both),
        "Ginv": max(map(operator, inverses)),
        "dGinv": frobenius(inverses[0] - inverses[1]),
    }


near = proof.hypothesis("1 <= r <= m and rho <= sigma/(1000*m)")
weyl = proof.fact("Weyl's inequality", "low >= sigma - rho and Gmin >= low - rho")
inverse = proof.fact("The norm of an inverse", "implies(Gmin > 0, Ginv == 1/Gmin)")
rank = proof.fact("The norms of a matrix of rank at most 2r", "d <= sqrt(2*r)*(rho + rho)")
angles = proof.fact("The cosine of a principal angle", "cosine**2 >= 1 - sine**2")
triangle = proof.fact("The triangle inequality", "dG <= dS + dE")

small = proof.step("radius", "The radius is small.", "rho <= sigma/1000", given=[near], twin=near)
quoted = proof.measured(
    "procrustes",
    """The estimates that the paper quotes bound the motion of aligned frames and of projectors.
    Here a norm of $U$, $C_U$ or $L$ is the larger of it and its like on the other side.""",
    "sine <= d/low and max(dU, dP) <= sqrt(2)*sine",
    on=norms,
    twin="dP <= 1.4*sine",
)
frames = proof.step(
    "frames",
    "That is the first conclusion.",
    "max(dU, dP) <= [3/2]*d/sigma",
    given=[weyl, small, quoted],
)
invertible = proof.step(
    "cosines",
    r"The points are so close that $C_U=U_X^TU_Y$ and $C_V=V_X^TV_Y$ are invertible.",
    "d <= 2*sqrt(2*r)*rho and sine < 1 and cosine > 0",
    given=[near, weyl, rank, angles, quoted],
    twin=rank,
)


@identity(r"I-C_U^2=U_Y^T(I-U_XU_X^T)U_Y")
def squares(case: NearbyPair) -> Iterator[Sum]:
    """In these gauges they are symmetric."""
    for x, y in sides(case):
        terms = [x.T @ y @ x.T @ y, y.T @ outside(x, y)]
        yield Sum(np.eye(case.target.rank), terms, case.rounding / case.sigma_r)


@identity(r"(I-C_U)S_Y=(I+C_U)^{-1}U_Y^T(I-U_XU_X^T)(Y-X)V_Y", given=[invertible, squares])
def bending(case: NearbyPair) -> Iterator[Sum]:
    """So their distance from the identity cancels the size of the core."""
    left, right = sides(case)
    s_y, step, one = cores(case)[1], case.x.error - case.y.error, np.eye(case.target.rank)
    for (x, y), core, pull in [(left, s_y, step @ right[1]), (right, s_y.T, step.T @ left[1])]:
        c = x.T @ y
        yield Sum((one - c) @ core, [np.linalg.solve(one + c, y.T @ outside(x, pull))])


@identity(r"S_X-S_Y=(C_U-I)S_YC_V+S_Y(C_V-I)+U_X^T(X-Y)V_X")
def core_difference(case: NearbyPair) -> Iterator[Sum]:
    """The cores differ by three terms."""
    (u, u_y), (v, v_y) = sides(case)
    (s_x, s_y), c_u, c_v, one = cores(case), u.T @ u_y, v.T @ v_y, np.eye(case.target.rank)
    direct = u.T @ (case.y.error - case.x.error) @ v
    yield Sum(s_x - s_y, [(c_u - one) @ s_y @ c_v, s_y @ (c_v - one), direct], 4 * case.rounding)


three_terms = proof.measured(
    "core-terms",
    "None of them exceeds the distance of the points.",
    "bend <= d and dS <= bend + bend + d",
    on=norms,
    twin="dS <= bend + bend",
    given=[bending, core_difference],
)
own_cores = proof.step("cores", "They add up.", "dS <= [3]*d", given=[three_terms])
blocks = proof.measured(
    "error-blocks",
    r"A block of $E_Z=X_\star-Z$ moves with that error and with the two frames around it.",
    "dL <= d + rho*(dP + dU) and dE <= d + rho*(dU + dU)",
    on=norms,
    twin="dL <= 0.9*d",
)
moved = proof.step(
    "side-factors",
    "The bounds on the frames go in.",
    "max(dL, dE) <= d + [3]*rho*d/sigma",
    given=[frames, blocks],
)
core = proof.step(
    "graph-core",
    "The graph core is the sum of the point's core and one such block.",
    "dG <= [5]*d",
    given=[triangle, small, own_cores, moved],
)
bounded = proof.step(
    "inverses",
    "Both graph cores are invertible.",
    "Gmin >= sigma - 2*rho > 0 and Ginv <= 1/(sigma - [2]*rho)",
    given=[weyl, inverse, small],
)
resolvent = proof.measured(
    "resolvent",
    "The resolvent identity bounds the difference of the inverses.",
    "dGinv <= Ginv*dG*Ginv",
    on=norms,
    twin="dGinv <= Ginv*dG*Ginv/2",
)
proof.step(
    "inverse-motion",
    "That is the last conclusion.",
    "dGinv <= 5*d/(sigma - 2*rho)**2",
    given=[core, bounded, resolvent],
    twin="dGinv <= 5*d/sigma**2",
)
proof.constant("the factor for the frames", paper="$3/2$", value=frames)
proof.constant("the factor for the graph core", paper="5", value=core)
