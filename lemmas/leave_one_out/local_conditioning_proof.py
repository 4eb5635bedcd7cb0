"""The proof of Lemma 7.4: move the isometry from the target to X, then solve for the correction."""

import numpy as np

from mcverify.harness import Bound, Control, Proof
from mcverify.solver import Array
from mcverify.strategies.samplings import SampledPoint, sampled_points
from mcverify.theory.geometry import normal_part, tangent_part
from mcverify.theory.norms import frobenius, max_row, operator
from mcverify.theory.subspaces import projector_gap
from mcverify.theory.tangent_frame import TangentFrame

from ._corrections import corrections
from ._setting import EVENT_SYMBOLS, EVENTS
from ._weighted_norms import product_factor, spectrum, weighted

GAP = r"\mathcal P_{T_X}-\mathcal P_{T_\star}"
proof = Proof(
    positive={"sigma": r"\sigma_r", "m": r"\mu r", "r": "r", "n": "n", "q": "q", "w": r"\omega"},
    nonnegative={
        **EVENT_SYMBOLS,
        "e": r"e_\sharp",
        "g": "g",
        "low": r"\lambda_{\min}",
        "high": r"\lambda_{\max}",
        "PU": r"\|UU^T-U_\star U_\star^T\|_{2,\infty}",
        "PV": r"\|VV^T-V_\star V_\star^T\|_{2,\infty}",
        "gap": rf"\|{GAP}\|",
        "Agap": rf"\|\mathcal A^\alpha({GAP})\|",
        "eta": r"\|\eta\|_F",
        "AN": r"\|\mathcal A^\alpha N_X\|_F",
        "Gmin": r"\sigma_{\min}(G_X)",
        "LG": r"\|L_XG_X^{-1}\|_F",
        "L": r"\|L_X\|",
        "Rrow": r"\|R_X\|_{2,\infty}",
    },
)
CASES = sampled_points()


def some_weights(case: SampledPoint) -> Array:
    """The actual operator, and those that complete the heaviest row and column of the error."""
    row, column = (int(np.linalg.norm(case.near.error, axis=axis).argmax()) for axis in (1, 0))
    return case.sampling.all_weights[[0, 1 + row, 1 + case.sampling.n + column]]


def projector_change(case: SampledPoint) -> Array:
    """The difference of the tangent projectors, on a basis outside whose span it vanishes."""
    frames = TangentFrame(case.near.point), TangentFrame(case.near.target)
    here, there = (one.matrix(np.eye(one.dimension)).reshape(one.dimension, -1) for one in frames)
    basis = np.linalg.qr(np.vstack([here, there]).T)[0]
    change: Array = here.T @ (here @ basis) - there.T @ (there @ basis)
    return change


@proof.measure(CASES)
def norms(case: SampledPoint) -> dict[str, float]:
    """In units of sigma_r."""
    near, weights, change = case.near, some_weights(case), projector_change(case)
    point, target, error = near.point, near.target, near.error / near.sigma_r
    core, left, right = (factor / near.sigma_r for factor in near.graph)
    low, high = spectrum(weights, point)
    squares = [(change.T * each) @ change for each in (1.0, *weights.reshape(3, -1))]
    gaps = np.sqrt(np.linalg.eigvalsh(np.stack(squares))[:, -1])
    return {
        "sigma": 1.0,
        "r": point.rank,
        "e": near.sharp_error / near.sigma_r,
        "g": product_factor(weights),
        "delta": max(abs(end - 1) for end in spectrum(weights, target)),
        "low": low,
        "high": high,
        "PU": max_row(projector_gap(point.u, target.u)),
        "PV": max_row(projector_gap(point.v, target.v)),
        "gap": gaps[0],
        "Agap": gaps[1:].max(),
        "eta": max(map(frobenius, corrections(point, error, weights))),
        "AN": weighted(weights, normal_part(point, error)),
        "Gmin": np.linalg.svd(core, compute_uv=False)[-1],
        "LG": frobenius(left @ np.linalg.inv(core)),
        "L": operator(left),
        "Rrow": max_row(right),
        "rounding": case.rounding / near.sigma_r,
    }


sizes = proof.hypothesis("1 <= r <= m")
near = proof.hypothesis("e <= sigma/(1000*m)")
events = proof.hypothesis(EVENTS)
leverage = proof.define("w == sqrt(m/n)")
products = proof.cite("E.1", "g <= sqrt(3*n)")

projectors = proof.apply(
    "projectors",
    "The projectors at $X$ are close to the target's.",
    result="5.1",
    requires="e <= sigma/8",
    gives="max(PU, PV) <= 32/7*w*e/sigma and gap <= 16/7*e/sigma",
    given=[sizes, near],
    twin=sizes,
    labels=["eq:local-conditioning-projector-bounds"],
)
both_sides = proof.step(
    "both-sides",
    "The two bounds on rows add up.",
    "PU + PV <= 64/7*w*e/sigma",
    given=[projectors],
    twin="PU + PV <= 9*w*e/sigma",
    labels=["eq:local-conditioning-projector-bounds"],
)
by_rows = proof.measured(
    "by-rows",
    r"""The change of projector is a sum of two products. Lemma E.1 bounds each with the factor $g$,
    the root of the largest sum of a line of weights. The searches of this proof try the actual
    operator, and those that complete the heaviest row and column of the error.""",
    "Agap <= g*(PU + PV)",
    on=norms,
    twin="Agap <= (PU + PV)/2",
    labels=["eq:local-conditioning-projector-bounds"],
)
weighted_gap = proof.step(
    "weighted-gap",
    "So sampling hardly enlarges that change.",
    "Agap <= 64*sqrt(3)/7*sqrt(m)*e/sigma",
    given=[leverage, products, both_sides, by_rows],
    twin=products,
    labels=["eq:local-conditioning-projector-bounds"],
)
in_the_ball = proof.step(
    "in-the-ball",
    "In the ball, both changes are small.",
    "Agap <= 64*sqrt(3)/7000 and gap <= 16/7000",
    given=[sizes, near, projectors, weighted_gap],
    twin="Agap <= 63*sqrt(3)/7000",
)
from_below = proof.measured(
    "from-below",
    r"""Split a unit tangent matrix at $X$ into its part at the target and the rest. The deviation
    at the target is $\delta_\star$, and $\lambda$ is an eigenvalue at $X$.""",
    "sqrt(low) >= sqrt(1 - delta)*(1 - gap) - Agap",
    on=norms,
    twin="sqrt(low) >= 1 - gap - Agap",
)
from_above = proof.measured(
    "from-above",
    "The same split gives an upper bound.",
    "sqrt(high) <= sqrt(1 + delta) + Agap",
    on=norms,
    twin="sqrt(high) <= 1 + Agap",
)
lower = proof.step(
    "lower",
    "That gives the lower end of the isometry.",
    "low >= [9/10]",
    given=[events, in_the_ball, from_below],
    labels=["eq:local-conditioning-isometry"],
)
upper = proof.step(
    "upper",
    "The upper end follows alike.",
    "high <= [11/10]",
    given=[events, in_the_ball, from_above],
    labels=["eq:local-conditioning-isometry"],
)


def normal_equation(case: SampledPoint, sign: float = 1.0) -> list[Bound]:
    point, error, weights = case.near.point, case.near.error, some_weights(case)
    normal = normal_part(point, error)
    return [
        Bound.equal(
            tangent_part(point, each * eta),
            sign * tangent_part(point, each * normal),
            effect=frobenius(eta),
        )
        for each, eta in zip(weights, corrections(point, error, weights), strict=True)
    ]


@proof.matrices(
    CASES,
    r"\mathcal P_{T_X}\mathcal R^\alpha\mathcal P_{T_X}\eta=\mathcal P_{T_X}\mathcal R^\alpha N_X",
    control=Control("with the other sign", measure=lambda case, _: normal_equation(case, -1.0)),
)
def equation(case: SampledPoint) -> list[Bound]:
    """The correction solves a normal equation driven by the normal error."""
    return normal_equation(case)


solved = proof.measured(
    "solved",
    "The isometry bounds both sides of it.",
    "low*eta <= sqrt(high)*AN",
    on=norms,
    twin="low*eta <= sqrt(high)*AN/1000",
    given=[equation],
)
factors = proof.apply(
    "factors",
    r"The normal error is $L_XG_X^{-1}R_X^T$, with small outer factors.",
    result="5.2",
    requires="e <= sigma/8",
    gives="L <= e and Rrow <= 4*w*e",
    given=[sizes, near],
    twin=sizes,
)
weyl = proof.measured(
    "weyl",
    "By Weyl's inequality, the core is nearly as far from singular as the target.",
    "Gmin >= sigma - 2*e",
    on=norms,
    twin="Gmin >= sigma",
)
core = proof.step(
    "core",
    "The paper rounds that down.",
    "Gmin >= [9/10]*sigma",
    given=[sizes, near, weyl],
)
by_factors = proof.measured(
    "by-factors",
    "Lemma E.1 applies to that product.",
    "AN <= g*LG*Rrow",
    on=norms,
    twin="AN <= LG*Rrow",
)
low_rank = proof.measured(
    "low-rank",
    r"Its left factor has rank at most $r$.",
    "LG <= sqrt(r)*L/Gmin",
    on=norms,
    twin="LG <= L/Gmin",
)
by_product = proof.step(
    "by-product",
    "The isometry's constants go in.",
    "eta <= 10/9*sqrt(11/10)*AN",
    given=[lower, upper, solved],
    twin="eta <= 10/9*AN",
)
left_factor = proof.step(
    "left-factor",
    r"The rank is at most $\mu r$.",
    "LG <= 10/9*sqrt(m)*e/sigma",
    given=[sizes, factors, core, low_rank],
    twin=sizes,
)
weighted_normal = proof.step(
    "weighted-normal",
    "So the sampled normal error is of second order.",
    "AN <= 40*sqrt(3)/9*m*e**2/sigma",
    given=[leverage, products, factors, by_factors, left_factor],
    twin=products,
)
size = proof.step(
    "size",
    "That gives the bound on the correction.",
    "eta <= [9]*m*e**2/sigma",
    given=[by_product, weighted_normal],
    labels=["eq:finite-correction-F-main"],
)
proof.constant("the factor of the correction", paper="9", value=size, loses_most=core)
