"""The proof of Theorem 4.2: an induction in the sharp norm, then one in the Frobenius norm."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Control, Proof, supported
from mcverify.solver import Array, Mask, Observations, Pipeline
from mcverify.strategies.isometric_masks import MaskedPoint, thinned_masks
from mcverify.theory.completed import Sampling
from mcverify.theory.geometry import graph_factors, normal_part, tangent_part
from mcverify.theory.mask_spectrum import eigenvalue_range
from mcverify.theory.norms import frobenius
from mcverify.theory.stopped import state_at

from ..leave_one_out import all_true_isometry_proof, correction_proximity_proof
from ..leave_one_out._corrections import corrections
from ..leave_one_out._setting import EVENT_SYMBOLS, EVENTS, SCALES, setting

SAMPLED = r"\mathcal P_{T_X}q^{-1}\mathcal P_{\widehat\Omega}"
REMAINDER = r"\operatorname{Retr}_X(t_X+\eta)-X_\star-\eta"
proof = Proof(
    positive={
        **SCALES,
        "rho": r"\rho_k",
        "rho1": r"\rho_{k+1}",
        "rhoK": r"\rho_{\bar K}",
        "J": "2^k",
        "g": "g_k",
        "g1": "g_{k+1}",
        "gK": r"g_{\bar K}",
        "u": "u",
        "B": "B",
        "K": r"\bar K",
        "r": "r",
        "q": "q",
        "C4": "C_4",
        "c1": "c_1",
        "c4": "c_4",
        "low": r"\lambda_{\min}",
        "high": r"\lambda_{\max}",
    },
    nonnegative={
        **EVENT_SYMBOLS,
        "e0": r"\|X_0-X_\star\|_\sharp",
        "d0": "d_0",
        "e": r"\max_\alpha\|X_k^\alpha-X_\star\|_\sharp",
        "e1": r"\max_\alpha\|X_{k+1}^\alpha-X_\star\|_\sharp",
        "d": "d_k",
        "d1": "d_{k+1}",
        "h": "h_k",
        "sharp": r"\|\eta_k\|_\sharp",
        "size": r"\|\eta_k\|_F",
        "bend": rf"\|{REMAINDER}\|_\sharp",
        "eK": r"\|X_{\bar K}-X_\star\|_\sharp",
        "EK": r"\|X_{\bar K}-X_\star\|_F",
        "E": r"\|X-X_\star\|_F",
        "next": r"\|X_+-X_\star\|_F",
        "N": r"\|N_X\|_F",
        "eta": r"\|\eta\|_F",
        "pull": rf"\|{SAMPLED} N_X\|_F",
        "rest": rf"\|{REMAINDER}\|_F",
        "inverse": rf"\|({SAMPLED}\mathcal P_{{T_X}})^{{-1}}\|",
        "A": r"q^{-1/2}\|\mathcal P_{\widehat\Omega}\mathcal P_{T_X}\|",
        "noise": r"\nu",
        **{f"P{j}": rf"P_{{7.{j}}}" for j in (1, 2, 3)},
    },
    integers=["K"],
)
CASES = thinned_masks(1 / 40)
WRONG_RETRACTION = Control.broken("a truncated-SVD retraction", retract=faults.svd_retraction)


def correction(case: MaskedPoint, alpha: int = 0) -> Array:
    weights = Sampling(case.mask, case.rate).weights(alpha)
    return corrections(case.base.point, case.base.error, weights)


def lands_at(case: MaskedPoint, landing: Array, eta: Array) -> Bound:
    """Compare with the graph retraction of t + eta, written out."""
    point, target = case.base.point, case.base.target.dense
    moved = point.to_dense() + tangent_part(point, case.base.error) + eta
    core, left, right = graph_factors(point.u, point.v, moved)
    remainder = moved + left @ np.linalg.solve(core, right.T) - target - eta
    return Bound.equal(landing - target, eta + remainder, frobenius(eta), case.base.rounding)


@proof.measure(CASES)
def norms(case: MaskedPoint) -> dict[str, float]:
    point = case.base.point
    normal = normal_part(point, case.base.error)
    low, high = (value / case.rate for value in eigenvalue_range(point, case.mask))
    return {
        "q": case.rate,
        "inverse": 1 / low,
        "A": sqrt(high),
        "N": frobenius(normal),
        "eta": frobenius(correction(case)),
        "pull": frobenius(tangent_part(point, case.mask * normal / case.rate)),
        "rounding": case.base.rounding,
    }


sizes, leverage, second_order = setting(proof)
rank = proof.hypothesis("1 <= r <= m")
two_rows = proof.hypothesis("n >= 2")
rate = proof.hypothesis("q >= C4*m*log(n)/n")
at_most_one = proof.hypothesis("q <= 1")
start = proof.hypothesis("e0 <= sigma/(1000*m)")
large = proof.define("C4 >= c1 + c4 + 128")
powers = proof.define("J >= 1 and g == (7/25)**J and g1 == (7/25)**(2*J)")
envelope = proof.define("rho == sigma/(280*m)*g and rho1 == sigma/(280*m)*g1")
common_start = proof.define("d0 == 0")
length = proof.define("K == ceil(log2(log2(4*n)))")
last_power = proof.define("gK == (7/25)**(2**K)")
last_radius = proof.define("rhoK == sigma/(280*m)*gK")
halving = proof.define("u == 2**-(2**K)")
chernoff = proof.define("B == 2*n*exp(-q*n/3)")
near = proof.fact("The induction hypothesis", "e <= rho")
close = proof.fact("The induction hypothesis", "d <= 2*w*rho")
ball = proof.fact("The second induction hypothesis", "E <= sqrt(q)*sigma/40")
low_rank = proof.fact("The norms of a matrix of rank at most 2r", "EK <= sqrt(2*r)*eK")
spectrum = proof.fact("Norms of a self-adjoint operator", "inverse == 1/low and A == sqrt(high)")

# The three events.
each_constant = proof.step(
    "each-constant",
    "The proof adds up three constants, but uses only that it has each of them.",
    "C4 >= c1 and C4 >= c4 and C4 >= 128",
    given=[large],
    twin=large,
)
isometry = proof.apply(
    "isometry",
    r"""Condition on $X_0$, which leaves the law of the mask as it is. Except with probability
    $P_{7.1}$, all $2n+1$ operators deviate by at most $\delta_\star$ at the target.""",
    result="7.1",
    requires="q >= c1*m*log(n)/n",
    gives="delta <= 1/16 and P1 <= n**-10/24",
    given=[two_rows, rate, each_constant],
    twin=each_constant,
)
degrees = proof.cite("7.2", "seen <= 2*q*n and P2 <= B")
lines = proof.apply(
    "lines",
    r"""The start ignores the mask. So except with probability $P_{7.3}$, the largest ratio $\nu$ of
    a line's noise to its bound is at most one.""",
    result="7.3",
    requires="e0 <= sigma/(1000*m)",
    gives="noise <= 1 and P3 <= n**-10/48",
    given=[start],
    twin=start,
)

# Step 1 of the paper: the first iterates, in the sharp norm.
base = proof.step(
    "base",
    r"All sequences start at $X_0$, so the induction starts.",
    "e0 <= sigma/(280*m)*(7/25)**(2**0) and d0 <= 2*w*sigma/(280*m)*(7/25)**(2**0)",
    given=[start, common_start],
    twin="e0 <= sigma/(281*m)*(7/25)",
    labels=["eq:finite-prefix-induction"],
)
doubling = proof.step(
    "doubling",
    "The exponent of the envelope doubles at each step.",
    "g <= 7/25 and g1 == g**2",
    given=[powers],
    twin="g < 7/25",
)
radius = proof.step(
    "radius",
    "So the envelope stays in the starting ball.",
    "rho <= sigma/(1000*m)",
    given=[envelope, doubling],
    twin="rho <= sigma/(1001*m)",
)
squares = proof.step(
    "squares",
    "Each of its values is the square of the one before, up to scale.",
    "rho1 == 280*m*rho**2/sigma",
    given=[envelope, doubling],
    twin="rho1 == 279*m*rho**2/sigma",
    labels=["eq:rgn-prefix-envelope"],
)
conditioning = proof.apply(
    "conditioning",
    r"""Suppose that all three events hold; that of Lemma 7.2 bounds the samples in a line. Then
    every tangent problem at step $k<\bar K$ has one solution. A norm of $\eta_k$ stands for its
    largest value over $\alpha$.""",
    result="7.4",
    requires=f"{EVENTS} and e <= sigma/(1000*m)",
    gives="size <= 9*m*e**2/sigma",
    given=[isometry, degrees, near, radius],
    twin=near,
)
proximity = proof.apply(
    "proximity",
    "On all three events, the corrections are spread out and close to each other.",
    result="7.5",
    requires=f"{EVENTS} and noise <= 1 and e <= rho and d <= 2*w*rho and q >= c4*m*log(n)/n",
    gives="sharp <= 2*h/w + 19*s and h <= 128*w*s",
    given=[isometry, degrees, lines, near, close, two_rows, rate, each_constant],
    twin=each_constant,
)
combined = proof.step(
    "combined",
    "The two bounds combine.",
    "sharp <= 275*s and h <= 128*w*s",
    given=[proximity],
    twin="sharp <= 274.9*s",
    labels=["eq:finite-prefix-correction-sharp"],
)
small = proof.step(
    "small",
    "That is a small share of the error.",
    "275*s <= 11/40*rho < sigma/16",
    given=[sizes, second_order, radius],
    twin="275*s <= 0.274*rho",
    labels=["eq:finite-prefix-correction-sharp"],
)
retraction = proof.apply(
    "retraction",
    "So every candidate for the next iterate is well defined.",
    result="5.4",
    requires="e <= sigma/8 and sharp <= sigma/16",
    gives="bend <= 13*e*sharp/sigma + 6*sharp**2/sigma",
    given=[sizes, near, radius, combined, small],
    twin=combined,
)


@proof.matrices(
    CASES,
    rf"\widehat X_{{k+1}}^\alpha-X_\star=\eta+[{REMAINDER}]",
    control=WRONG_RETRACTION,
    gives="e1 <= sharp + bend",
    labels=["eq:local-rgn-one-base-decomposition"],
)
def candidate(case: MaskedPoint, solver: Pipeline) -> Iterator[Bound]:
    r"""With $X=X_k^\alpha$ and $\eta=\eta_k^\alpha$, its error is the correction and a remainder.
    The search tries the actual operator, one row and one column, in the ball of the last part."""
    near, sampling = case.base, Sampling(case.mask, case.rate)
    for alpha in (0, 1, 1 + sampling.n):
        step = state_at(solver, near.target, near.point, sampling, alpha).step
        landing = solver.retract(solver.project(near.point, step))
        yield lands_at(case, landing.to_dense(), correction(case, alpha))


one_base = proof.step(
    "one-base",
    "The bound on the remainder goes in.",
    "e1 <= sharp + 13*rho*sharp/sigma + 6*sharp**2/sigma",
    given=[near, retraction, candidate],
    twin=near,
    labels=["eq:finite-one-base-main"],
)
grown = proof.step(
    "grown",
    "The remainder takes 275 to less than 280.",
    "e1 < [280]*s",
    given=[sizes, radius, combined, small, one_base],
)
accepted = proof.step(
    "accepted",
    "So every update is accepted, and the first half of the induction hypothesis holds again.",
    "e1 < rho1",
    given=[second_order, squares, grown],
    twin=grown,
    labels=["eq:finite-prefix-induction"],
)
two_base = proof.apply(
    "two-base",
    "The corrections are small enough to compare the actual update with any other.",
    result="7.6",
    requires="e <= rho <= sigma/(1000*m) and size <= 9*m*rho**2/sigma",
    gives="d1 <= 5/4*h + 19*m*rho**2/sigma**2*d",
    given=[near, radius, conditioning],
    twin=conditioning,
)
proof.step(
    "together",
    "So the second half holds again too.",
    "d1 < [2]*w*rho1",
    given=[sizes, second_order, close, squares, combined, two_base],
    labels=["eq:finite-prefix-induction"],
)

# Step 2: the Frobenius error at K-bar.
reached = proof.fact("The induction, at its end", "eK <= rhoK")
long_enough = proof.step(
    "long-enough",
    r"The choice of $\bar K$ makes the double exponential small.",
    "u <= 1/(4*n)",
    given=[two_rows, length, halving],
    twin=length,
)
halved = proof.step(
    "halved",
    r"The base $7/25$ is rounded up to $1/2$.",
    "gK <= u",
    given=[last_power, halving],
    twin="gK >= u",
)
converted = proof.step(
    "converted",
    r"The change of norm costs $\sqrt{2r}$, which $\mu r$ pays for.",
    "sqrt(2*r) <= 2*m and EK <= sqrt(2*r)*rhoK <= 2*m*rhoK",
    given=[rank, low_rank, reached],
    twin=rank,
)
tiny = proof.step(
    "tiny",
    r"So the Frobenius error falls with $n$.",
    "EK <= sigma/([40]*n)",
    given=[last_radius, long_enough, halved, converted],
)
floor = proof.step(
    "least-rate",
    "The rate is not that small.",
    "q >= n**-2",
    given=[sizes, two_rows, rate, each_constant],
    twin=each_constant,
)
proof.step(
    "entrance",
    r"So $X_{\bar K}$ lies in the ball of the second induction.",
    "EK <= sigma/(40*n) <= sqrt(q)*sigma/40",
    given=[tiny, floor],
    twin=floor,
)

# Step 3: one step from anywhere in that ball.
transfer = proof.apply(
    "transfer",
    rf"""Take any $X$ in that ball, and call the next iterate $X_+$. The extreme eigenvalues of
    ${SAMPLED}$ on the tangent space are $\lambda_{{\min}}$ and $\lambda_{{\max}}$.""",
    result="5.7",
    requires="q <= 1 and delta <= 1/16 and E <= sqrt(q)*sigma/40",
    gives="2/3 <= low <= high <= 5/4",
    given=[at_most_one, ball, isometry],
    twin=ball,
)
operators = proof.step(
    "operators",
    "So the step is unique, and its two operators are bounded.",
    "inverse <= 3/2 and A <= sqrt(5/4)",
    given=[spectrum, transfer],
    twin="inverse <= 1.49 or A <= 1.11",
    labels=["eq:local-rgn-tail-operator-bounds"],
)
solved = proof.measured(
    "solved",
    "The correction solves a normal equation driven by the normal error.",
    "eta <= inverse*pull",
    on=norms,
    twin="eta <= pull",
    labels=["eq:local-rgn-tail-correction"],
)
adjoint = proof.measured(
    "adjoint",
    "Sampling is self-adjoint, which bounds the right side of that equation.",
    "pull <= A*N/sqrt(q)",
    on=norms,
    twin="pull <= A*N/sqrt(q)/100",
    labels=["eq:local-rgn-tail-correction"],
)
by_normal = proof.step(
    "by-normal",
    "The bounds on the operators go in.",
    "eta <= 3/2*pull <= 3/2*sqrt(5/(4*q))*N",
    given=[operators, solved, adjoint],
    twin=operators,
    labels=["eq:local-rgn-tail-correction"],
)
normal = proof.apply(
    "normal",
    "The normal error is quadratic.",
    result="5.5",
    requires="E <= sigma/4",
    gives="N <= 2*E**2/sigma",
    given=[at_most_one, ball],
    twin=at_most_one,
)
quadratic = proof.step(
    "quadratic",
    "So is the correction.",
    "eta <= 3*sqrt(5)/2*E**2/(sqrt(q)*sigma)",
    given=[by_normal, normal],
    twin=normal,
    labels=["eq:local-rgn-tail-correction"],
)
nearly_linear = proof.apply(
    "nearly-linear",
    "The error and the correction are small enough for the retraction to be nearly linear.",
    result="5.5",
    requires="E <= sigma/40 and eta < sigma/[320]",
    gives="rest <= 11/5*E*eta/sigma + 11/10*eta**2/sigma",
    given=[at_most_one, ball, quadratic],
    labels=["eq:local-rgn-tail-correction"],
)


@proof.matrices(
    CASES,
    rf"X_+-X_\star=\eta+[{REMAINDER}]",
    control=WRONG_RETRACTION,
    gives="next <= eta + rest",
    labels=["eq:local-rgn-tail-decomposition"],
)
def next_iterate(case: MaskedPoint, solver: Pipeline) -> Bound:
    """The algorithm's next error is again the correction and a remainder."""
    target = case.base.target
    seen = Observations.of(target, Mask(target.shape, np.flatnonzero(case.mask)), case.rate)
    landing = solver.rgn_step(case.base.point, seen, seen.residual(case.base.point))
    return lands_at(case, landing.to_dense(), correction(case))


factored = proof.step(
    "factored",
    "The remainder is a small share of the correction.",
    "next <= eta*(1 + 11/5*E/sigma + 11/10*eta/sigma) <= eta*(1 + 11/200 + 11/3200)",
    given=[nearly_linear, next_iterate],
    twin="next <= eta*(1 + 11/200)",
)
recurrence = proof.step(
    "recurrence",
    "That gives the quadratic recurrence.",
    "next <= [4]*E**2/(sqrt(q)*sigma)",
    given=[quadratic, factored],
)
proof.step(
    "invariant",
    "The error falls tenfold, so the next iterate lies in the ball again.",
    "next <= E/10 <= sqrt(q)*sigma/40",
    given=[ball, recurrence],
    twin="next <= E/11",
)

# The union bound.
for_degrees = proof.define("C4 >= [128]")
exponent = proof.step(
    "degree-exponent",
    "It remains to add up the failure probabilities. That of Lemma 7.2 is a power of $n$.",
    "q*n >= C4*log(n)",
    given=[sizes, two_rows, rate],
    twin=sizes,
)
steep = proof.step(
    "steep",
    r"The summand 128 in $C_4$ makes that power steep enough.",
    "C4/3*log(n) > 11*log(n) + log(96)",
    given=[two_rows, for_degrees],
    vary=for_degrees,
)
rare = proof.step(
    "degree-failure",
    "So it fits into what the other two leave.",
    "B < n**-10/48",
    given=[chernoff, exponent, steep],
    twin=steep,
    labels=["eq:fixed-rgn-failure"],
)
proof.step(
    "failure",
    "The three events hold together with the stated probability.",
    "P1 + P2 + P3 <= n**-10/24 + B + n**-10/48 < n**-10/12",
    given=[isometry, degrees, lines, rare],
    twin=rare,
    labels=["eq:fixed-rgn-failure"],
)


def least_sampling_constant() -> float:
    """The C_4 that the proof supports: the largest of what its three uses need."""
    c1 = supported(all_true_isometry_proof.unrounded)
    return max(c1, supported(correction_proximity_proof.noise), supported(steep))


proof.constant(
    "$C_4$",
    paper="$c_1+c_4+128=1{,}081{,}472$",
    value=least_sampling_constant,
    useful_if="C*log(n)/n <= 1",
    loses_most=proximity,
    note=r"""The largest of the three summands is enough, each at the least value that its own proof
    supports. Most of the loss is in $c_4=2^{20}$. The $n$ is for $\mu r=1$.""",
)
proof.constant("the factor of the envelope's recurrence", paper="280", value=grown)
proof.constant("the factor of the quadratic recurrence", paper="4", value=recurrence)
