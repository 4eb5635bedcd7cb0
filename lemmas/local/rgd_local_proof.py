"""The proof of Theorem 4.1: one step from anywhere in the ball, then induction."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mcverify.harness import Bound, Control, Proof, supported
from mcverify.solver import Array
from mcverify.strategies.isometric_masks import MaskedPoint, thinned_masks
from mcverify.theory.geometry import tangent_part
from mcverify.theory.mask_spectrum import eigenvalue_range
from mcverify.theory.norms import frobenius

from ..sampling import true_tangent_isometry_proof

SAMPLED = r"\mathcal P_{T_X}p^{-1}\mathcal P_\Omega"
proof = Proof(
    positive={
        "sigma": r"\sigma_r",
        "p": "p",
        "n": "n",
        "m": r"\mu r",
        "C4": "C_4",
        "c1": "c_1",
        "alpha": r"\alpha",
    },
    nonnegative={
        "E": r"\|E\|_F",
        "N": r"\|N_X\|_F",
        "eta": r"\|\eta\|_F",
        "next": r"\|\operatorname{Retr}_X(\alpha\xi)-X_\star\|_F",
        "rest": r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_F",
        "delta": r"\delta_\star",
        "low": r"\lambda_{\min}",
        "high": r"\lambda_{\max}",
        "D": rf"\|{SAMPLED}\mathcal P_{{T_X}}-\mathcal P_{{T_X}}\|",
        "A": r"p^{-1/2}\|\mathcal P_\Omega\mathcal P_{T_X}\|",
        "E0": r"\|X_0-X_\star\|_F",
        "k": "k",
    },
    integers=["k"],
)
CASES = thinned_masks(1 / 128)


class Update(NamedTuple):
    t: Array
    normal: Array
    xi: Array
    alpha: float
    eta: Array


def sampled(case: MaskedPoint, matrix: Array) -> Array:
    return tangent_part(case.base.point, case.mask * matrix / case.rate)


def update(case: MaskedPoint) -> Update:
    error = case.base.error
    t, xi = tangent_part(case.base.point, error), sampled(case, error)
    alpha = float(case.rate * np.sum(xi**2) / np.sum(case.mask * xi**2)) if xi.any() else 1.0
    return Update(t, error - t, xi, alpha, alpha * xi - t)


@proof.measure(CASES)
def norms(case: MaskedPoint) -> dict[str, float]:
    step = update(case)
    low, high = (value / case.rate for value in eigenvalue_range(case.base.point, case.mask))
    return {
        "p": case.rate,
        "alpha": step.alpha,
        "low": low,
        "high": high,
        "D": max(1 - low, high - 1),
        "A": sqrt(high),
        "E": frobenius(case.base.error),
        "N": frobenius(step.normal),
        "eta": frobenius(step.eta),
        "sigma": case.base.sigma_r,
        "rounding": case.rounding,
    }


rate = proof.hypothesis("n >= 2 and C4*m*log(n)/n <= p <= 1")
large = proof.define("C4 >= c1")
ball = proof.hypothesis("E <= sqrt(p)*sigma/[128]")
spectrum = proof.fact(
    "Norms of a self-adjoint operator", "D == max(1 - low, high - 1) and A == sqrt(high)"
)
triangle = proof.fact("The triangle inequality", "next <= eta + rest")

isometry = proof.apply(
    "isometry",
    r"""Except with probability $n^{-10}/48$, sampling is nearly an isometry on the target's tangent
    space. Its deviation there is $\delta_\star$.""",
    result="5.6",
    requires="p >= c1*m*log(n)/n",
    gives="delta <= 1/16",
    given=[rate, large],
    twin=large,
)
transfer = proof.apply(
    "transfer",
    rf"""So it is at any $X$ in the ball, with $E=X_\star-X$. The extreme eigenvalues of ${SAMPLED}$
    on its tangent space are $\lambda_{{\min}}$ and $\lambda_{{\max}}$.""",
    result="5.7",
    requires="p <= 1 and delta <= 1/16 and E <= sqrt(p)*sigma/[128]",
    gives="7/8 <= low <= high <= 9/8",
    given=[rate, ball, isometry],
)
operators = proof.step(
    "operators",
    "That bounds the two operators that the step involves.",
    "D <= [1/8] and A <= [3]/(2*sqrt(2))",
    given=[spectrum, transfer],
    labels=["eq:local-rgd-operator-bounds"],
)
quotient = proof.measured(
    "quotient",
    r"The exact step size is the reciprocal of a Rayleigh quotient, that of $\xi$.",
    "1/high <= alpha <= 1/low",
    on=norms,
    twin="low <= alpha <= high",
)
step_size = proof.step(
    "step-size",
    r"So it is well defined and near 1. For $\xi=0$ take $\alpha=1$.",
    "[8/9] <= alpha <= [8/7] and abs(alpha - 1) <= [1/7]",
    given=[transfer, quotient],
    labels=["eq:local-rgd-stepsize-bounds"],
)


def three_terms(case: MaskedPoint, normal_share: float = 1.0) -> Bound:
    t, normal, _, alpha, eta = update(case)
    leak = alpha * sampled(case, normal)
    total = (alpha - 1) * t + alpha * (sampled(case, t) - t) + normal_share * leak
    return Bound.equal(eta, total, effect=frobenius(leak), rounding=case.base.rounding)


@proof.matrices(
    CASES,
    rf"\eta=(\alpha-1)t_X+\alpha({SAMPLED}\mathcal P_{{T_X}}-\mathcal P_{{T_X}})t_X"
    rf"+\alpha{SAMPLED} N_X",
    control=Control("without the normal part", measure=lambda case, _: three_terms(case, 0.0)),
    labels=["eq:local-rgd-eta-decomposition"],
)
def decomposition(case: MaskedPoint) -> Bound:
    r"""The step misses the tangent error by $\eta=\alpha\xi-t_X$, which has three parts."""
    return three_terms(case)


by_parts = proof.measured(
    "by-parts",
    "Each part is bounded by its operator's norm.",
    "eta <= (abs(alpha - 1) + alpha*D)*E + alpha*A*N/sqrt(p)",
    on=norms,
    twin="eta <= abs(alpha - 1)*E",
    rounding="rounding*sigma",
    given=[decomposition],
    labels=["eq:local-rgd-eta-bound"],
)
normal = proof.apply(
    "normal",
    "The ball is small enough for the normal part of the error to be quadratic.",
    result="5.5",
    requires="E < sigma/[4]",
    gives="N <= 2*E**2/sigma",
    given=[rate, ball],
)
first_line = proof.step(
    "eta-by-parts",
    "The bounds on the operators go in.",
    "eta <= (abs(alpha - 1) + alpha/[8])*E + 3*alpha/(2*sqrt(2*p))*N",
    given=[operators, by_parts],
    labels=["eq:local-rgd-eta-bound"],
)
second_line = proof.step(
    "eta-quadratic",
    "So do those on the step size and on the normal part.",
    "eta <= [2/7]*E + 24/(7*sqrt(2))*E**2/(sqrt(p)*sigma)",
    given=[step_size, normal, first_line],
    labels=["eq:local-rgd-eta-bound"],
)
third = proof.step(
    "eta-third",
    "In the ball, the quadratic term is small.",
    "eta <= [1/3]*E",
    given=[ball, second_line],
    labels=["eq:local-rgd-eta-bound"],
)
retraction = proof.apply(
    "retraction",
    "The error and the correction are small enough for the retraction to be nearly linear.",
    result="5.5",
    requires="E <= sigma/128 < sigma/[40] and eta <= sigma/384 < sigma/[320]",
    gives="rest <= 11/5*E*eta/sigma + 11/10*eta**2/sigma",
    given=[rate, ball, third],
)
ONE_STEP = """next <= eta*(1 + 11/5*E/sigma + 11/10*eta/sigma)
    <= 1/3*(1 + 11/640 + 11/3840)*E <= [3/8]*E"""
one_step = proof.step(
    "one-step",
    "One step cuts the error to three eighths.",
    ONE_STEP,
    given=[triangle, third, retraction],
    labels=["eq:local-rgd-one-step"],
)
proof.step(
    "terminal",
    r"If $\xi=0$ the iterate stays where it is, which is possible only at the target.",
    "implies(next == E, E == 0)",
    given=[one_step],
    twin=one_step,
)
proof.step(
    "invariant",
    "The next iterate lies in the ball again.",
    "next <= sqrt(p)*sigma/[128]",
    given=[ball, one_step],
)
proof.step(
    "induction",
    r"With $X=X_k$, the bound for $k$ gives that for $k+1$.",
    "implies(E <= (3/8)**k*E0, next <= 3/8*(3/8)**k*E0)",
    given=[one_step],
    twin=one_step,
)

unrounded = proof.step(
    "unrounded",
    "Beyond the paper: the same argument, without rounding up to a third.",
    "next <= [3/8]*E",
    given=[rate, ball, triangle, second_line, retraction],
)
proof.constant("the rate", paper="$3/8$", value=unrounded, loses_most=one_step)
proof.constant(
    "$C_4$",
    paper="sufficiently large",
    value=lambda: supported(true_tangent_isometry_proof.enough),
    useful_if="C*log(n)/n <= 1",
    loses_most=isometry,
    note=r"""This proof asks only $C_4\ge c_1$, so it is the least $c_1$ that the proof of Lemma 5.6
    supports. The $n$ is for $\mu r=1$. Theorem 4.2 asks more of $C_4$.""",
)
