"""The proof of Lemma 5.5: the arguments of Lemmas 5.1, 5.2 and 5.4 in the Frobenius norm."""

from collections.abc import Iterator
from dataclasses import replace

from mcverify.harness import Bound, Proof
from mcverify.solver import Pipeline
from mcverify.strategies import FROBENIUS
from mcverify.strategies.corrections import CorrectedPoint, corrected_points
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import frobenius, operator

from .._sum_identities import Identities, Sum
from . import _shared_steps as shared
from ._operations import WRONG_RETRACTION, remainder
from .graph_correction_proof import FOUR_TERMS, blocks

proof = Proof(
    positive={"sigma": r"\sigma_r"},
    nonnegative={
        "e": r"\|E\|_F",
        **shared.CORE,
        **shared.TURNING,
        "L": r"\max\{\|L_X\|_F,\|R_X\|_F\}",
        "M": r"\max\{\|M_\eta\|_F,\|B_\eta\|_F,\|C_\eta\|_F\}",
        "N": r"\|N_X\|_F",
        "eta": r"\|\eta\|_F",
        "Smin": r"\sigma_{\min}(S_\eta)",
        "Sinv": r"\|S_\eta^{-1}\|",
        "rest": r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_F",
    },
)
# The searched steps of the second part hold in the larger ball of the first as well.
CASES = replace(corrected_points(FROBENIUS, radius=1 / 4, correction=1 / 320), effort=0.1)
identity = Identities(proof, CASES)


@proof.measure(CASES)
def norms(case: CorrectedPoint) -> dict[str, float]:
    base, sigma, (factors, terms) = case.base, case.base.sigma_r, blocks(case)
    t1, t2, t3, t4 = terms.values()
    return {
        **shared.error_sizes(base),
        **shared.angles(base),
        "e": frobenius(base.error) / sigma,
        "eta": frobenius(case.eta) / sigma,
        "N": frobenius(normal_part(base.point, base.error)) / sigma,
        "L": max(frobenius(factors[name]) for name in "LR") / sigma,
        "M": max(frobenius(factors[name]) for name in "MBC") / sigma,
        "rest": frobenius(t1 + t2 + t3 - t4) / sigma,
        **{name: operator(factors[name]) * sigma for name in ("Ginv", "Sinv")},
    }


near = proof.hypothesis("e <= sigma/4")
nearer = proof.hypothesis("e <= sigma/40 and eta <= sigma/320")
order = proof.fact("The operator norm is at most the Frobenius norm", "E <= e")
weyl = proof.fact("Weyl's inequality", shared.WEYL)
inverse = proof.fact("The norm of an inverse", shared.INVERSE)
weyl_again = proof.fact("Weyl's inequality", "Smin >= Gmin - M")
inverse_again = proof.fact("The norm of an inverse", "implies(Smin > 0, Sinv == 1/Smin)")

shift = shared.core_shift(identity, norms)
core = proof.step(
    "core",
    "In the ball of the first part, the core is invertible.",
    "Gmin >= sigma - 2*e >= sigma/2 and Ginv <= 1/(sigma - 2*e) <= 2/sigma",
    given=[near, order, weyl, inverse, shift],
    twin="Ginv <= 1.9/sigma",
)
schur = shared.schur_complement(identity, lambda case: case.base, core)
product = proof.measured(
    "product",
    "The outer factors are blocks of the error.",
    "L <= e and N <= L*Ginv*L",
    on=norms,
    twin="N <= L*Ginv*L/2",
    given=[schur],
)
proof.step(
    "normal", "So the normal part is quadratic.", "N <= [2]*e**2/sigma", given=[core, product]
)
sines = proof.measured(
    "sines",
    "As in Lemma 5.1, the error bounds how far either singular projector turns.",
    "gap <= e/low",
    on=norms,
    twin="gap <= 0.9*e/low",
)
turn = proof.step(
    "projectors",
    "Weyl's inequality goes in.",
    "gap <= e/(sigma - e) <= 4*e/(3*sigma)",
    given=[near, order, weyl, sines],
    twin="gap <= 1.3*e/sigma",
)
two_sides = shared.tangent_gap(identity, lambda case: case.base, norms)
motion = proof.step(
    "tangent-motion",
    "That completes the first part.",
    "tilt <= [8/3]*e/sigma <= 3*e/sigma",
    given=[turn, two_sides],
)

coordinates = proof.measured(
    "coordinates",
    r"For the second part, the tangent coordinates of $\eta$ are no larger than $\eta$.",
    "M <= eta",
    on=norms,
    twin="M <= 0.9*eta",
)
updated = proof.step(
    "updated-core",
    "So the updated core is invertible too, and the retraction is well defined.",
    "Smin > 0 and Sinv <= 1/(sigma - 2*e - eta)",
    given=[nearer, weyl_again, inverse_again, core, coordinates],
    twin="Sinv <= 1/(sigma - 2*e)",
)


@identity(r"S_\eta^{-1}=G_X^{-1}-G_X^{-1}M_\eta S_\eta^{-1}", given=[updated])
def resolvent(case: CorrectedPoint) -> Iterator[Sum]:
    """The two inverses differ by a product."""
    g_inv, m, s_inv = (blocks(case).factors[name] for name in ("Ginv", "M", "Sinv"))
    yield Sum(s_inv, [g_inv, -g_inv @ m @ s_inv], case.rounding / case.base.sigma_r**2)


@proof.matrices(
    CASES,
    r"\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta=" + "{T1}+{T2}+{T3}-{T4}".format_map(FOUR_TERMS),
    control=WRONG_RETRACTION,
    given=[schur, resolvent],
    labels=["eq:normal-F-retraction-decomposition"],
)
def expansion(case: CorrectedPoint, solver: Pipeline) -> Bound:
    """So the remainder is a sum of four products."""
    t1, t2, t3, t4 = blocks(case).terms.values()
    total = t1 + t2 + t3 - t4
    return Bound.equal(remainder(case, solver), total, effect=frobenius(total))


termwise = proof.measured(
    "termwise",
    "Each is bounded by its factors, and those by the error and the correction.",
    "rest <= (2*e*eta + eta**2)*Sinv + e**2*eta*Ginv*Sinv",
    on=norms,
    twin="rest <= e*eta*Sinv/4",
    given=[product, coordinates, expansion],
)
quotients = proof.step(
    "quotients",
    "The bounds on the inverses go in.",
    """rest <= (2*e*eta + eta**2)/(sigma - 2*e - eta)
    + e**2*eta/((sigma - 2*e)*(sigma - 2*e - eta))""",
    given=[nearer, core, updated, termwise],
    twin=termwise,
)
total = proof.step(
    "total",
    "In the smaller ball, that is the lemma's bound.",
    "rest <= [11/5]*e*eta/sigma + 11/10*eta**2/sigma",
    given=[nearer, quotients],
)
proof.constant(r"the factor for the tangent projector", paper="3", value=motion)
proof.constant(r"the factor of $\|E\|_F\|\eta\|_F/\sigma_r$", paper="$11/5$", value=total)
