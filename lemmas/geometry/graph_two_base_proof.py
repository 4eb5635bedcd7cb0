"""The proof of Lemma 7.6: expand both remainders, and compare their four terms one by one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, reduce
from math import prod

import numpy as np

from mcverify.harness import Bound, Proof, Step
from mcverify.solver import Array, Pipeline
from mcverify.strategies.corrections import CorrectedPair, corrected_pairs
from mcverify.theory.geometry import graph_factors
from mcverify.theory.norms import frobenius, operator, rounding
from mcverify.theory.subspaces import projector_gap

from .._sum_identities import Identities, Sum
from ._operations import WRONG_RETRACTION, remainder
from ._shared_steps import outside
from .factor_motion import procrustes

Factors = dict[str, Array]
TERMS = {
    "T1": ("B", "Sinv", "Rt"),
    "T2": ("L", "Sinv", "Ct"),
    "T3": ("B", "Sinv", "Ct"),
    "T4": ("L", "Ginv", "M", "Sinv", "Rt"),
}
proof = Proof(
    positive={"m": r"\mu r"},
    nonnegative={
        "rho": r"\rho",
        "d": "d",
        "deta": r"d_\eta",
        "s": r"s_\eta",
        "Delta": r"\Delta",
        "g": "g",
        "h": "h",
        "dU": r"d_U",
        "M": r"\max\|M,B,C\|_F",
        "L": r"\max\|L,R\|",
        "dM": r"d_{M,B,C}",
        "dL": r"d_{L,R}",
        "dG": r"\|G_X-G_Y\|_F",
        "dGinv": r"\|G_X^{-1}-G_Y^{-1}\|_F",
        "dSinv": r"\|S_{\eta,X}^{-1}-S_{\eta,Y}^{-1}\|_F",
        "Ginv": r"\max\|G^{-1}\|",
        "Sinv": r"\max\|S_\eta^{-1}\|",
        "Smin": r"\min\sigma_{\min}(S_\eta)",
        "rest": r"d_{\mathrm{rest}}",
        "landed": r"\|\operatorname{Retr}_X(t_X+\eta_X)-\operatorname{Retr}_Y(t_Y+\eta_Y)\|_F",
        **{name: rf"\|T_{{{name[1]},X}}-T_{{{name[1]},Y}}\|_F" for name in TERMS},
    },
)
CASES = replace(corrected_pairs(), effort=0.1)
identity = Identities(proof, CASES)


@lru_cache(maxsize=1)
def factors(case: CorrectedPair) -> tuple[Factors, Factors]:
    """Those of X and Y, in aligned bases and in units of sigma_r."""

    def at(u: Array, v: Array, eta: Array) -> Factors:
        g, left, right = graph_factors(u, v, case.pair.target.dense / case.pair.sigma_r)
        m, b, c = graph_factors(u, v, eta := eta / case.pair.sigma_r)
        inverses = {"Ginv": np.linalg.inv(g), "Sinv": np.linalg.inv(g + m)}
        graph, coordinates = {"G": g, "L": left, "Rt": right.T}, {"M": m, "B": b, "Ct": c.T}
        return {"U": u, "V": v, "eta": eta, **graph, **coordinates, **inverses}

    x = case.pair.x.point
    return at(x.u, x.v, case.x.eta), at(*procrustes(case.pair), case.y.eta)


def term(name: str, at: Factors) -> Array:
    return reduce(np.matmul, (at[factor] for factor in TERMS[name]))


@proof.measure(CASES)
def norms(case: CorrectedPair) -> dict[str, float]:
    pair, (x, y) = case.pair, factors(case)

    def moved(*names: str) -> float:
        return max(frobenius(x[name] - y[name]) for name in names)

    def largest(*names: str) -> float:
        return max(operator(at[name]) for at in (x, y) for name in names)

    turned = max(frobenius(projector_gap(x[name], y[name])) for name in "UV")
    return {
        "rho": pair.radius,
        "s": max(frobenius(at["eta"]) for at in (x, y)),
        "M": max(frobenius(at[name]) for at in (x, y) for name in ("M", "B", "Ct")),
        "L": largest("L", "Rt"),
        "dU": max(turned, moved("U", "V")),
        "dM": moved("M", "B", "Ct"),
        "dL": moved("L", "Rt"),
        **{name: largest(name) for name in ("Ginv", "Sinv")},
        **{f"d{name}": moved(name) for name in ("eta", "G", "Ginv", "Sinv")},
        **{name: frobenius(term(name, x) - term(name, y)) for name in TERMS},
        "rounding": pair.rounding / pair.sigma_r,
    }


near = proof.hypothesis("m >= 1 and rho <= 1/(1000*m)")
small = proof.hypothesis("s <= 9*m*rho**2")
step = proof.define("Delta == deta + 3*s*d")
gaps = proof.define("g == 1 - 2*rho and h == 1 - 2*rho - s")
weyl = proof.fact("Weyl's inequality", "Smin >= 1 - 2*rho - M")
inverse = proof.fact("The norm of an inverse", "implies(Smin > 0, Sinv == 1/Smin)")
triangle = proof.fact("The triangle inequality", "landed <= deta + rest")

motion = proof.apply(
    "factors",
    r"""All lengths are in units of $\sigma_r$. Align the bases, and let $d_U$ be the most that a
    frame or its projector moves from $X$ to $Y$, and $d_{L,R}$ the most that $L$ or $R$ does.""",
    result="C.1",
    requires="rho <= 1/(1000*m)",
    gives="""dU <= 3/2*d and dL <= (1 + 3*rho)*d and dG <= 5*d
    and Ginv <= 1/(1 - 2*rho) and dGinv <= 5*d/(1 - 2*rho)**2""",
    given=[near],
    twin=near,
)


@identity(
    r"M_X-M_Y=(U_X-U_Y)^T\eta_XV_X+U_Y^T(\eta_X-\eta_Y)V_X+U_Y^T\eta_Y(V_X-V_Y)",
    labels=["eq:two-base-coordinate-differences"],
)
def coordinate_terms(case: CorrectedPair) -> Iterator[Sum]:
    """Each tangent coordinate of the correction moves by three terms; $B$ and $C$ are like $M$."""
    x, y = factors(case)
    allowed = rounding(case.pair.target.n, frobenius(x["eta"]) + frobenius(y["eta"]))

    def after_first(eta_x: Array, eta_y: Array, v: str) -> list[Array]:
        return [(eta_x - eta_y) @ x[v], eta_y @ (x[v] - y[v])]

    first = (x["U"] - y["U"]).T @ x["eta"] @ x["V"]
    later = (y["U"].T @ one for one in after_first(x["eta"], y["eta"], "V"))
    yield Sum(x["M"] - y["M"], [first, *later], allowed)
    for total, eta_x, eta_y, u, v in [
        (x["B"] - y["B"], x["eta"], y["eta"], "U", "V"),
        ((x["Ct"] - y["Ct"]).T, x["eta"].T, y["eta"].T, "V", "U"),
    ]:
        others = [outside(y[u], one) for one in after_first(eta_x, eta_y, v)]
        yield Sum(total, [projector_gap(y[u], x[u]) @ eta_x @ x[v], *others], allowed)


by_terms = proof.measured(
    "coordinate-motion",
    r"So none moves by more than this, where $s_\eta$ is the norm of the larger correction.",
    "dM <= dU*s + deta + s*dU",
    on=norms,
    twin="dM <= deta/2",
    given=[coordinate_terms],
    labels=["eq:two-base-coordinate-differences"],
)
differences = proof.step(
    "differences",
    "The motion of the frames goes in.",
    "dM <= Delta",
    given=[step, motion, by_terms],
    twin="dM <= deta + 2.9*s*d",
    labels=["eq:two-base-coordinate-differences"],
)
sizes = proof.measured(
    "sizes",
    "The coordinates are blocks of the corrections, and the graph factors of the errors.",
    "M <= s and L <= rho",
    on=norms,
    twin="max(M/s, L/rho) <= 0.9",
    labels=["eq:two-base-coordinate-sizes"],
)
tiny = proof.step(
    "tiny",
    "The hypotheses make both small.",
    "rho <= 1/1000 and s <= [9/1000]*rho",
    given=[near, small],
)
cores = proof.step(
    "cores",
    "So both updated cores are invertible, and both retractions are well defined.",
    "Smin >= h > 0 and Sinv <= 1/h",
    given=[gaps, weyl, inverse, sizes, tiny],
    twin="Sinv <= 1/g",
)
resolvent = proof.measured(
    "resolvent",
    "The resolvent identity bounds the difference of their inverses.",
    "dSinv <= Sinv*(dG + dM)*Sinv",
    on=norms,
    twin="dSinv <= Sinv*(dG + dM)*Sinv/4",
    labels=["eq:two-base-updated-core-motion"],
)
inverses = proof.step(
    "inverse-motion",
    "The bounds so far go in.",
    "dSinv <= (5*d + Delta)/h**2",
    given=[motion, differences, cores, resolvent],
    twin=resolvent,
    labels=["eq:two-base-updated-core-motion"],
)
exact = proof.apply(
    "exact",
    "Without the corrections, both steps land on the target.",
    result="5.3",
    requires="rho < 1/4",
    gives="implies(s == 0, landed == 0)",
    given=[near],
    twin=near,
)


@proof.matrices(
    CASES,
    r"\operatorname{Retr}_Z(t_Z+\eta_Z)-X_\star-\eta_Z=T_1+T_2+T_3-T_4"
    r"=BS_\eta^{-1}R^T+LS_\eta^{-1}C^T+BS_\eta^{-1}C^T-LG^{-1}MS_\eta^{-1}R^T",
    control=WRONG_RETRACTION,
    gives="rest <= T1 + T2 + T3 + T4",
    given=[cores, exact],
    labels=["eq:two-base-retraction-remainder"],
)
def expansion(case: CorrectedPair, solver: Pipeline) -> Iterator[Bound]:
    r"""So each remainder has four terms. Let $d_{\mathrm{rest}}$ be the distance of the two."""
    for one, at in zip((case.x, case.y), factors(case), strict=True):
        t1, t2, t3, t4 = (case.pair.sigma_r * term(name, at) for name in TERMS)
        total = t1 + t2 + t3 - t4
        yield Bound.equal(remainder(one, solver), total, effect=frobenius(total))


@identity(r"\prod_kA_{k,X}-\prod_kA_{k,Y}=\sum_kA_{1,Y}\cdots(A_{k,X}-A_{k,Y})\cdots A_{\ell,X}")
def telescoping(case: CorrectedPair) -> Iterator[Sum]:
    """The difference of each term telescopes, one factor at a time."""
    x, y = factors(case)
    for name, chain in TERMS.items():
        old, new = [y[one] for one in chain], [x[one] for one in chain]
        terms = [
            reduce(np.matmul, [*old[:k], new[k] - old[k], *new[k + 1 :]]) for k in range(len(chain))
        ]
        size = prod(frobenius(x[one]) + frobenius(y[one]) for one in chain)
        yield Sum(term(name, x) - term(name, y), terms, rounding(case.pair.target.n, size))


numbers = proof.step(
    "numbers",
    "In so small a ball, the factors' bounds are nearly those at the target.",
    """max(Ginv, Sinv) <= 1.0021 and dL <= 1.003*d and dGinv <= 5.03*d
    and dSinv <= 5.03*d + 1.01*Delta""",
    given=[gaps, motion, tiny, cores, inverses],
    twin=tiny,
)


def compared(name: str, by_factors: str, size: str, bound: str) -> Step:
    """`size` bounds the term itself, and so sets the rounding of its difference."""
    searched = proof.measured(
        f"product-{name}",
        "A correction or a difference takes the Frobenius norm, and the others the operator norm.",
        f"{name} <= {by_factors}",
        on=norms,
        twin=f"{name} <= ({by_factors})/20",
        rounding=f"rounding*{size}",
        given=[sizes, telescoping],
    )
    return proof.step(
        f"term-{name}",
        "The bounds on the factors go into that.",
        f"{name} <= {bound}",
        given=[differences, tiny, numbers, searched],
        twin=searched,
    )


MIXED = "dM*Sinv*rho + s*dSinv*rho + s*Sinv*dL", "s*rho", "Delta/990 + 1.0102*s*d"
terms = [
    compared("T1", *MIXED),
    compared("T2", *MIXED),
    compared("T3", "2*dM*Sinv*s + s*dSinv*s", "s**2", "Delta/50000 + s*d/20000"),
    compared(
        "T4",
        "2*dL*Ginv*s*Sinv*rho + rho**2*(dGinv*s*Sinv + Ginv*dM*Sinv + Ginv*s*dSinv)",
        "s*rho**2",
        "Delta/900000 + s*d/490",
    ),
]
total = proof.step(
    "total",
    "The four differences add up.",
    "rest <= [19]*m*rho**2*d + [1/4]*deta",
    given=[small, step, expansion, *terms],
)
proof.step(
    "landing",
    "Adding the distance of the corrections gives the lemma.",
    "landed <= 5/4*deta + 19*m*rho**2*d",
    given=[triangle, total],
    twin=triangle,
    labels=["eq:finite-two-base-main"],
)
proof.constant(
    r"the factor of $\mu r\rho^2d/\sigma_r^2$",
    paper="19",
    value=total,
    note="The paper gives only the total. The bounds on the four terms are worked out here.",
)
