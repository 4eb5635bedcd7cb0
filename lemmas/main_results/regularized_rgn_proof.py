"""The proof of Corollary 3.3: the regularised direction is quadratically near the ordinary one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcverify.harness import Proof
from mcverify.solver import Array
from mcverify.strategies.isometric_masks import MaskedPoint, thinned_masks
from mcverify.theory.geometry import normal_part
from mcverify.theory.norms import frobenius
from mcverify.theory.tangent_frame import TangentFrame

from .._sum_identities import Identities, Sum

proof = Proof(
    positive={
        "n": "n",
        "q": "q",
        "m": r"\mu r",
        "C2": "C_2",
        "sigma": r"\sigma_r",
        "e": "e_k",
        "low": r"\lambda_{\min}(H)",
        "high": r"\lambda_{\max}(H)",
    },
    nonnegative={
        "first": r"e_{\bar K}",
        "next": "e_{k+1}",
        "delta": r"\delta_\star",
        "N": r"\|N_X\|_F",
        "own": r"\sigma_r(X_k)",
        "shift": r"(\lambda_k/q)",
        "etahat": r"\|\hat\eta\|_F",
        "xihat": r"\|\hat\xi\|_F",
        "apart": r"\|\xi-\hat\xi\|_F",
        "eta": r"\|\eta\|_F",
        "rest": r"\|\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta\|_F",
    },
)
CASES = replace(thinned_masks(1 / 128), effort=0.05)
identity = Identities(proof, CASES)


class Directions(NamedTuple):
    """In orthonormal coordinates on the tangent space, and in units of sigma_r."""

    operator: Array
    shift: float
    tangent_error: Array
    ordinary: Array
    regularised: Array


@lru_cache(maxsize=1)
def directions(case: MaskedPoint) -> Directions:
    base, weights = case.base, case.mask / case.rate
    frame, error = TangentFrame(base.point), base.error / base.sigma_r
    h, gradient = frame.gram(weights), frame.coordinates(weights * error)
    shift = frobenius(gradient) * base.sigma_r / base.point.s[-1]
    ordinary, regularised = (np.linalg.solve(h + s * np.eye(len(h)), gradient) for s in (0, shift))
    return Directions(h, shift, frame.coordinates(error), ordinary, regularised)


@proof.measure(CASES)
def norms(case: MaskedPoint) -> dict[str, float]:
    base, (h, shift, t, ordinary, regularised) = case.base, directions(case)
    spectrum, error = np.linalg.eigvalsh(h), base.error / base.sigma_r
    return {
        "q": case.rate,
        "low": spectrum[0],
        "high": spectrum[-1],
        "e": frobenius(error),
        "N": frobenius(normal_part(base.point, error)),
        "own": base.point.s[-1] / base.sigma_r,
        "shift": shift,
        "etahat": frobenius(ordinary - t),
        "xihat": frobenius(ordinary),
        "apart": frobenius(regularised - ordinary),
    }


event = proof.cite("3.2", "first <= sigma/(40*n) and delta <= 1/16")
rate = proof.cite("3.2", "n >= 2 and m >= 1 and q >= C2*m*log(n)/(16*n)")
large = proof.define("C2 >= [128]")
at_most_one = proof.hypothesis("q <= 1")
ball = proof.fact("The induction hypothesis", "e <= sqrt(q)*sigma/128")
weyl = proof.fact("Weyl's inequality", "own >= sigma - e")
triangle = proof.fact("The triangle inequality", "eta <= etahat + apart and next <= eta + rest")

proof.step(
    "entrance",
    r"""On the event in the proof of Theorem 3.2, the iterate at $\bar K$ lies in the ball of the
    induction. Any $C_2$ that this theorem's proof allows is far above the one needed here.""",
    "first <= sqrt(q)*sigma/128",
    given=[event, rate, large],
    vary=large,
)
transfer = proof.apply(
    "transfer",
    r"""Take an iterate in that ball other than the target, where the method would stop. Its sampled
    normal operator $H=\mathcal P_{T_X}q^{-1}\mathcal P_{\hat\Omega}\mathcal P_{T_X}$ is nearly the
    identity.""",
    result="5.7",
    requires="q <= 1 and delta <= 1/16 and e <= sqrt(q)*sigma/128",
    gives="7/8 <= low <= high <= 9/8",
    given=[event, at_most_one, ball],
    twin=ball,
)
normal = proof.apply(
    "normal",
    "The normal part of its error is quadratic.",
    result="5.5",
    requires="e <= sigma/4",
    gives="N <= 2*e**2/sigma",
    given=[at_most_one, ball],
    twin=at_most_one,
)
leak = proof.measured(
    "leak",
    r"That part alone makes the ordinary direction $\hat\xi$ miss $t_X$, by $\hat\eta$.",
    "etahat <= sqrt(high/q)*N/low and xihat <= e + etahat",
    on=norms,
    twin="etahat <= N/100",
)
ordinary = proof.step(
    "ordinary",
    "So it misses by little.",
    "etahat <= [3/2]*sqrt(5)*e**2/(sqrt(q)*sigma)",
    given=[transfer, normal, leak],
)
length = proof.step(
    "length",
    "It is hardly longer than the error.",
    "xihat <= [17/16]*e",
    given=[ball, leak, ordinary],
)
gradient = proof.measured(
    "gradient",
    r"The gradient that sets $\lambda_k$ is $qH\hat\xi$.",
    "shift <= high*xihat/own",
    on=norms,
    twin="shift <= 0.9*low*xihat/own",
)
damping = proof.step(
    "damping",
    "So the damping is of the order of the error.",
    "shift <= [5/4]*e/sigma",
    given=[at_most_one, ball, weyl, transfer, length, gradient],
)


@identity(r"(H+\lambda_k/q)(\xi-\hat\xi)=-(\lambda_k/q)\hat\xi")
def subtracted(case: MaskedPoint) -> Iterator[Sum]:
    """Subtract the two normal equations."""
    h, shift, _, plain, damped = directions(case)
    yield Sum(h @ (damped - plain) + shift * (damped - plain), [-shift * plain])


solved = proof.measured(
    "solved",
    "The operator on the left is no less than $H$.",
    "apart <= shift*xihat/low",
    on=norms,
    twin="apart <= 0.8*shift*xihat/low",
    given=[subtracted],
)
difference = proof.step(
    "difference",
    "So the two directions differ to second order.",
    "apart <= [85/56]*e**2/sigma",
    given=[transfer, length, damping, solved],
)
correction = proof.step(
    "correction",
    r"The regularised direction then misses $t_X$ by a small $\eta$.",
    "eta < [5]*e**2/(sqrt(q)*sigma)",
    given=[at_most_one, triangle, ordinary, difference],
)
retraction = proof.apply(
    "retraction",
    "The retraction is nearly linear there.",
    result="5.5",
    requires="e <= sigma/40 and 5*e**2/(sqrt(q)*sigma) < sigma/320 and eta <= sigma/320",
    gives="rest <= 11/5*e*eta/sigma + 11/10*eta**2/sigma",
    given=[at_most_one, ball, correction],
    twin=ball,
)
nearly = proof.step(
    "nearly-linear",
    "So the next error is little more than the miss.",
    "next <= eta*(1 + 11/5*e/sigma + 11/10*eta/sigma) <= 1.0176*eta",
    given=[at_most_one, ball, triangle, correction, retraction],
    twin="next <= 1.01*eta",
)
recurrence = proof.step(
    "recurrence",
    r"That is the recurrence. The paper gives $\bar C_2$ no value.",
    "next <= [6]*e**2/(sqrt(q)*sigma)",
    given=[correction, nearly],
)
proof.step(
    "invariant",
    r"""The next iterate lies in the ball again. The paper asks a large $C_2$ for this, but
    $\bar C_2\le128$ is all that it takes.""",
    "next <= sqrt(q)*sigma/[128]",
    given=[ball, recurrence],
)
proof.constant(r"$\bar C_2$", paper="an absolute constant", value=recurrence, loses_most=ordinary)
