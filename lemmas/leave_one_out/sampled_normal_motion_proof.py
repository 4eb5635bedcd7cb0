"""The proof of Lemma E.3: change the three factors of the normal error one at a time."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Control, Proof
from mcverify.solver import Array
from mcverify.strategies.samplings import SampledPair, sampled_pairs
from mcverify.theory.geometry import GraphFactors, graph_factors, normal_part
from mcverify.theory.norms import frobenius, max_row, operator, rounding
from mcverify.theory.subspaces import aligned

from ._setting import EVENT_SYMBOLS, EVENTS, SCALES, setting
from ._weighted_norms import product_factor, pull, spectrum, weighted

THREE_TERMS = {
    "A1": r"(L_X-L_Y)G_X^{-1}R_X^T",
    "A2": r"L_Y(G_X^{-1}-G_Y^{-1})R_X^T",
    "A3": r"L_YG_Y^{-1}(R_X-R_Y)^T",
}
proof = Proof(
    positive={**SCALES, "q": "q"},
    nonnegative={
        **EVENT_SYMBOLS,
        "e": r"e_\sharp",
        "d": "d_{X,Y}",
        "g": "g",
        "high": r"\lambda_{\max}",
        "side": r"\|R\|",
        "row": r"\|R\|_{2,\infty}",
        "Ginv": r"\|G^{-1}\|",
        "moved": r"\|R_X-R_Y\|_F",
        "Gmoved": r"\|G_X^{-1}-G_Y^{-1}\|_F",
        "AN": r"\|\mathcal A^\alpha(N_X-N_Y)\|_F",
        "pull": r"\|\mathcal P_{T_X}\mathcal R^\alpha(N_X-N_Y)\|_F",
        **{name: rf"\|\mathcal A^\alpha({term})\|_F" for name, term in THREE_TERMS.items()},
    },
)
CASES = sampled_pairs()


def factors(case: SampledPair) -> tuple[GraphFactors, GraphFactors]:
    """At X and at Y, in aligned frames, in units of sigma_r, and with the cores inverted."""
    x, y, target = case.pair.x.point, case.pair.y.point, case.pair.target
    frames = (x.u, x.v), (aligned(y.u, x.u), aligned(y.v, x.v))
    found = (graph_factors(u, v, target.dense / target.sigma_r) for u, v in frames)
    at_x, at_y = (one._replace(core=np.linalg.inv(one.core)) for one in found)
    return at_x, at_y


def three_terms(x: GraphFactors, y: GraphFactors) -> list[Array]:
    return [
        (x.left - y.left) @ x.core @ x.right.T,
        y.left @ (x.core - y.core) @ x.right.T,
        y.left @ y.core @ (x.right - y.right).T,
    ]


def normal_change(case: SampledPair) -> Array:
    at_x, at_y = (normal_part(one.point, one.error) for one in (case.pair.x, case.pair.y))
    return (at_x - at_y) / case.pair.sigma_r


@proof.measure(CASES)
def norms(case: SampledPair) -> dict[str, float]:
    (x, y), weights, change = factors(case), case.sampling.all_weights, normal_change(case)
    sides = x.left, x.right, y.left, y.right
    return {
        **{f"A{j}": weighted(weights, term) for j, term in enumerate(three_terms(x, y), 1)},
        "g": product_factor(weights),
        "high": spectrum(weights, case.pair.x.point)[1],
        "side": max(map(operator, sides)),
        "row": max(map(max_row, sides)),
        "Ginv": max(operator(x.core), operator(y.core)),
        "moved": max(frobenius(x.left - y.left), frobenius(x.right - y.right)),
        "Gmoved": frobenius(x.core - y.core),
        "AN": weighted(weights, change),
        "pull": pull(weights, case.pair.x.point, change),
        "rounding": case.rounding / case.pair.sigma_r,
    }


sizes, leverage, second_order = setting(proof)
near = proof.hypothesis("e <= rho")
radius = proof.hypothesis("rho <= sigma/(1000*m)")
close = proof.hypothesis("d <= 2*w*rho")
events = proof.hypothesis(EVENTS)
products = proof.cite("E.1", "g <= sqrt(3*n)")

outer = proof.apply(
    "factors",
    r"""Each normal error is $LG^{-1}R^T$. A norm of $R$ stands for its largest value over $L$ and
    $R$, and $e_\sharp$ and any factor without an index for the larger at $X$ and $Y$.""",
    result="5.2",
    requires="e <= sigma/8",
    gives="side <= e and row <= 4*w*e",
    given=[sizes, near, radius],
    twin=radius,
)
motion = proof.apply(
    "motion",
    "In aligned frames the factors move little.",
    result="C.1",
    requires="e <= rho <= sigma/(1000*m)",
    gives="""moved <= (1 + 3*rho/sigma)*d and Ginv <= 1/(sigma - 2*rho)
    and Gmoved <= 5*d/(sigma - 2*rho)**2""",
    given=[near, radius],
    twin=radius,
)


def expanded(case: SampledPair, middle: float = 1.0) -> Iterator[Bound]:
    (x, y), change = factors(case), normal_change(case)
    first, second, third = three_terms(x, y)
    total = first + middle * second + third
    yield Bound.equal(change, total, frobenius(change), case.rounding / case.pair.sigma_r)
    # The middle term is mostly below the rounding of the errors, but above that of the products.
    at_x, at_y = (one.left @ one.core @ one.right.T for one in (x, y))
    scale = max(frobenius(side) for side in (x.left, x.right, y.left, y.right)) ** 2
    yield Bound.equal(at_x - at_y, total, frobenius(total), rounding(len(total), scale))


@proof.matrices(
    CASES,
    "N_X-N_Y=" + "+".join(THREE_TERMS.values()),
    control=Control("without the middle term", measure=lambda case, _: expanded(case, 0.0)),
    gives="AN <= A1 + A2 + A3",
    labels=["eq:normal-motion-expansion"],
)
def expansion(case: SampledPair) -> Iterator[Bound]:
    """The difference is a sum of three products, to which the triangle inequality applies."""
    return expanded(case)


outer_products = proof.measured(
    "outer-products",
    r"""Lemma E.1 bounds the outer two with the factor $g$, the root of the largest sum of a line of
    weights.""",
    "max(A1, A3) <= g*row*Ginv*moved",
    on=norms,
    twin="max(A1, A3) <= row*Ginv*moved",
)
middle_product = proof.measured(
    "middle-product",
    "It bounds the middle one too.",
    "A2 <= g*row*Gmoved*side",
    on=norms,
    twin="A2 <= row*Gmoved*side",
    rounding="rounding*g*row*Gmoved*side",
)
weighted_rows = proof.step(
    "weighted-rows",
    r"The short rows cancel the $\sqrt n$ in $g$.",
    "g*row <= 4*sqrt(3*m)*rho and side <= rho",
    given=[leverage, near, products, outer],
    twin=products,
)
in_the_ball = proof.step(
    "in-the-ball",
    "In the ball, the other factors are nearly as at the target.",
    "Ginv*moved <= 1003/998*d/sigma and Gmoved*rho <= 5000/998**2*d/sigma",
    given=[sizes, radius, motion],
    twin="Ginv*moved <= d/sigma",
)
termwise = proof.step(
    "termwise",
    "The three terms have a common factor.",
    "AN <= g*row*(2*Ginv*moved + Gmoved*side)",
    given=[expansion, outer_products, middle_product],
    twin=middle_product,
)
total = proof.step(
    "total",
    "The bounds on the factors go in.",
    "AN <= [15]*sqrt(m)*rho*d/sigma",
    given=[weighted_rows, in_the_ball, termwise],
)
by_radius = proof.step(
    "by-radius",
    r"The points are close. The paper also gives away a factor $\sqrt{\mu r}$ here.",
    "AN <= 30*w*s",
    given=[sizes, second_order, close, total],
    twin="AN <= 29.9*w*s",
)
conditioning = proof.apply(
    "conditioning",
    r"""The events of Lemmas 7.1 and 7.2 bound the deviation $\delta_\star$ at the target and the
    samples in a line. So no eigenvalue at $X$ is large.""",
    result="7.4",
    requires=f"{EVENTS} and e <= sigma/(1000*m)",
    gives="high <= 11/10",
    given=[events, near, radius],
    twin=near,
)
adjoint = proof.measured(
    "adjoint",
    r"The operator $\mathcal R^\alpha$ is the square of $\mathcal A^\alpha$.",
    "pull <= sqrt(high)*AN",
    on=norms,
    twin="pull <= sqrt(high)*AN/1000",
)
result = proof.step(
    "result",
    "That gives the lemma's bound.",
    "pull <= sqrt(11/10)*AN <= [32]*w*s",
    given=[by_radius, conditioning, adjoint],
)
proof.constant("the factor of the bound", paper="32", value=result)
