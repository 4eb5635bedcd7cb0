"""The proof of Lemma 6.2: expand the factors in powers of the noise, then bound each norm."""

from dataclasses import replace
from functools import lru_cache
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Control, Proof
from mcverify.solver import Array
from mcverify.strategies.reconstructions import Reconstruction, reconstructions
from mcverify.theory.norms import frobenius, max_entry, max_row, operator

from ._step_cases import true_frame
from .spectral_reconstruction import claim

proof = Proof(
    positive={"tau": r"\tau", "w": r"\sqrt{\mu r/n}", "least": r"\sigma_{\min}(\Sigma)"},
    nonnegative={
        "W": r"\|\mathcal W\|",
        "Wj": r"\|\mathcal W\|^j",
        "bj": r"(\tau/64)^j",
        "pair": r"\|YV-U\Sigma\|",
        "left": r"\|Y-Z\|",
        "Dinv": r"\|D^{-1}\|",
        "F": r"\|F\|",
        "C": r"\|C\|",
        "power": r"\|\mathcal W^jQ_\star\|_{2,\infty}",
        "offpower": r"\|(I-P)\mathcal W^jQ_\star\|_{2,\infty}",
        "K": "K",
        "offF": r"\|(I-P)\mathcal W^jF\|_{2,\infty}",
        "weighted": r"\|(I-P)\hat QD\|_{2,\infty}",
        "off": r"\|(I-P)\hat Q\|_{2,\infty}",
        "corner": r"\|(I-P)\hat QD\hat Q^T(I-P)\|_\infty",
        "op": r"\|Z-X_\star\|",
        "line": r"\max(\|Z-X_\star\|_{2,\infty},\|(Z-X_\star)^T\|_{2,\infty})",
        "entry": r"\|Z-X_\star\|_\infty",
        "e": r"\|Z-X_\star\|_\sharp",
        "Y": r"\|Y\|",
        "top": r"\sigma_1",
        "Xsharp": r"\|X_\star\|_\sharp",
    },
)
CASES = replace(reconstructions(zero=False), effort=0.6)
TERMS = 10  # each is at most 1/64 of the last


class Dilated:
    """The proof's matrices, with tau = 1. D is diagonal, and no dilation is multiplied out."""

    def __init__(self, case: Reconstruction) -> None:
        z, self.unit_noise = case.estimate, case.unit_noise
        self.true, self.rounding = true_frame(case.target), case.rounding / case.tau
        self.q = np.block([[z.u, z.u], [z.v, -z.v]]) / sqrt(2)
        self.d = np.concatenate([z.s, -z.s]) / case.tau
        residual = (case.noisy @ z.v - z.u * z.s) / (sqrt(2) * case.tau)
        self.f = np.block([[residual, -residual], [0 * residual, 0 * residual]])
        core = np.kron([[0, 1], [1, 0]], np.diag(case.target.s / case.tau))
        self.c = core @ self.true.T @ self.q / self.d

    def noise(self, block: Array, times: int = 1) -> Array:
        for _ in range(times):
            top, bottom = np.split(block, 2)
            block = np.vstack([self.unit_noise @ bottom, self.unit_noise.T @ top])
        return block

    def off(self, block: Array) -> Array:
        return block - self.true @ (self.true.T @ block)


dilated = lru_cache(maxsize=1)(Dilated)


@proof.measure(CASES)
def norms(case: Reconstruction) -> dict[str, float]:
    at, target, z, tau = dilated(case), case.target, case.estimate, case.tau
    off, j = at.off(at.q), 1 + target.n % 2
    left, right = target.error_factors(z)
    error, power = left / tau @ right.T, at.noise(at.true, j)
    # Off the true spaces the dilation of Z has two blocks, one the transpose of the other.
    above, below = np.split(off, 2)
    return {
        **{
            "tau": 1,
            "Wj": case.unit_noise.norm() ** j,
            "w": sqrt(target.leverage),
            "rounding": at.rounding,
        },
        "W": case.unit_noise.norm(),
        "least": z.s.min() / tau,
        "pair": case.noisy.pair_residual(z) / tau,
        "left": case.noisy.minus(z).norm() / tau,
        "Dinv": 1 / np.abs(at.d).min(),
        "F": operator(at.f),
        "C": operator(at.c),
        "power": max_row(power),
        "offpower": max_row(at.off(power)),
        "K": max(64**k * max_row(at.off(at.noise(at.true, k))) for k in range(1, 6)),
        "offF": max_row(at.off(at.noise(at.f, j))),
        "weighted": max_row(off * at.d),
        "off": max_row(off),
        "corner": max_entry(above * at.d @ below.T),
        "op": operator(left / tau @ np.linalg.qr(right)[1].T),
        "line": target.max_line(error),
        "entry": max_entry(error),
        "Y": case.noisy.norm() / tau,
        "top": target.s[0] / tau,
        "Xsharp": target.sharp_of_product(target.u * target.s / tau, target.v),
    }


leverage = proof.hypothesis("w <= 1")
noise = proof.hypothesis("W <= tau/512")
powers = proof.hypothesis("power <= 2*w*bj")
factors = proof.hypothesis("least >= tau/8 and pair <= tau/64*w")
left_over = proof.hypothesis("left <= 7*tau/32")


def eigen_equation(case: Reconstruction, share: float = 1.0) -> Bound:
    at = dilated(case)
    top, bottom = np.split(at.q, 2)
    image = np.vstack([case.noisy @ bottom, case.noisy.T @ top]) / case.tau
    return Bound.equal(image, at.q * at.d + share * at.f, effect=1 / 8, rounding=at.rounding)


@proof.matrices(
    CASES,
    r"(\mathcal X_\star+\mathcal W)\hat Q=\hat QD+F",
    control=Control("without F", measure=lambda case, _: eigen_equation(case, 0.0)),
    labels=["eq:spectral-dilated-equation"],
)
def dilation(case: Reconstruction) -> Bound:
    r"""Let $Z\ne0$. The columns $(u,\pm v)/\sqrt2$ of $\hat Q$ are nearly eigenvectors of the
    dilation of $Y$, with $D=\operatorname{diag}(\Sigma,-\Sigma)$. By the hypothesis
    $Y^TU=V\Sigma$, the defect $F$ holds only $\pm(YV-U\Sigma)/\sqrt2$."""
    return eigen_equation(case)


defect = proof.measured(
    "defect",
    "The dilation keeps the sizes of the singular values and of the defect.",
    "Dinv*least == 1 and F <= pair",
    on=norms,
    twin="F <= 0.9*pair",
    labels=["eq:spectral-dilated-equation"],
)
small = proof.step(
    "small-defect",
    "So the hypotheses bound both.",
    "Dinv <= 8/tau and F <= tau/[64]*w",
    given=[factors, defect],
    labels=["eq:spectral-dilated-equation"],
)


def solved_for_c(case: Reconstruction, share: float = 1.0) -> Bound:
    at = dilated(case)
    total = at.q + (at.f - share * at.noise(at.q)) / at.d
    return Bound.equal(at.true @ at.c, total, effect=1, rounding=16 * at.rounding)


@proof.matrices(
    CASES,
    r"Q_\star C=\hat Q-\mathcal W\hat QD^{-1}+FD^{-1}",
    control=Control("without the noise", measure=lambda case, _: solved_for_c(case, 0.0)),
    given=[dilation],
)
def coefficient(case: Reconstruction) -> Bound:
    r"""Write $\mathcal X_\star\hat QD^{-1}=Q_\star C$, and solve for it."""
    return solved_for_c(case)


by_parts = proof.measured(
    "coefficient-norm",
    r"That bounds $C$ without $\sigma_1$.",
    "C <= 1 + Dinv*(W + F)",
    on=norms,
    twin="C <= 1",
    rounding="16*rounding",
    given=[coefficient],
)
bounded = proof.step(
    "bounded",
    "The coefficient is near 1, and the series of the next step converges.",
    "C <= 1 + 8/tau*(tau/512 + tau/64*w) <= [5/4] and W*Dinv <= 1/64",
    given=[leverage, noise, small, by_parts],
)


def summed(case: Reconstruction, terms: int = TERMS) -> Bound:
    at = dilated(case)
    total = term = at.true @ at.c - at.f / at.d
    for _ in range(1, terms):
        term = at.noise(term) / at.d
        total = total + term
    return Bound.equal(at.q, total, effect=frobenius(at.q), rounding=16 * at.rounding)


@proof.matrices(
    CASES,
    r"\hat Q=\sum_{j\ge0}\mathcal W^jQ_\star CD^{-j}-\sum_{j\ge0}\mathcal W^jFD^{-j-1}",
    control=Control("two terms only", measure=lambda case, _: summed(case, 2)),
    given=[bounded],
    labels=["eq:spectral-reconstruction-series"],
)
def series(case: Reconstruction) -> Bound:
    """Iterating the equation expands the factors in powers of the noise."""
    return summed(case)


projected = proof.measured(
    "projected-terms",
    r"The projector $P=Q_\star Q_\star^T$ has short rows. This is tried for $j=1,2$.",
    "offpower <= power + w*Wj and offF <= Wj*F",
    on=norms,
    twin="offpower <= power/2",
)
monotone = proof.fact("Powers keep order", "implies(W <= tau/64, Wj <= bj)")
term = proof.step(
    "term",
    "So each term has short rows off the true spaces. The term for $j=0$ has none.",
    "offpower <= [3]*w*bj",
    given=[noise, powers, monotone, projected],
)
uniform = proof.step(
    "every-term",
    r"Let $K$ be the largest of those row norms over $(\tau/64)^j$.",
    "K <= 3*w",
    given=[term, proof.define("bj > 0 and K == offpower/bj")],
    twin=term,
)
geometric = proof.measured(
    "geometric-sums",
    "Multiply the series by $D$, and add up those bounds.",
    "weighted <= K*(tau/64)*C/(1 - tau/64*Dinv) + F/(1 - W*Dinv)",
    on=norms,
    twin="weighted <= F/(1 - W*Dinv)",
    given=[series],
    labels=["eq:spectral-offspace-weighted"],
)
weighted = proof.step(
    "weighted-rows",
    "The bounds on $C$, $D$ and $F$ go in.",
    "weighted <= w*(15*tau/(256*(1 - 1/8)) + tau/(64*(1 - 1/64))) <= [3/32]*tau*w",
    given=[small, bounded, uniform, geometric],
    labels=["eq:spectral-offspace-weighted"],
)
products = proof.measured(
    "products",
    "The other two quantities are products with that matrix.",
    "off <= weighted*Dinv and corner <= weighted*off",
    on=norms,
    twin="off <= 0.9*weighted*Dinv",
    rounding="16*rounding",
    labels=["eq:spectral-offspace-entry"],
)
corner = proof.step(
    "off-space",
    "So the factors have short rows off the true spaces, and their product has small entries.",
    "off <= [3/4]*w and corner <= 9/128*tau*w**2",
    given=[small, weighted, products],
    labels=["eq:spectral-offspace-entry"],
)
triangle = proof.measured(
    "triangle",
    "The error is what was left out, plus the noise.",
    "op <= left + W",
    on=norms,
    twin="op <= left",
    labels=["eq:spectral-reconstruction-op"],
)
spectral = proof.step(
    "operator",
    "That bounds its operator norm.",
    "op <= 7*tau/32 + tau/512 == [113/512]*tau",
    given=[noise, left_over, triangle],
    labels=["eq:spectral-reconstruction-op"],
)
split = proof.measured(
    "split",
    "Split the dilated error by $P$ and $I-P$: on one side for rows, and on both for entries.",
    "line <= w*op + weighted and entry <= w**2*op + 2*w*weighted + corner",
    on=norms,
    twin="line <= w*op",
)
rows = proof.step(
    "rows",
    "That bounds its rows and columns.",
    "line <= (113/512 + 3/32)*tau*w <= [161/512]*tau*w",
    given=[weighted, spectral, split],
)
entries = proof.step(
    "entries",
    "And its entries.",
    "entry <= (113/512 + 6/32 + 9/128)*tau*w**2 <= [245/512]*tau*w**2",
    given=[weighted, corner, spectral, split],
)
sharp = proof.define("e == max(op, line/(2*w), entry/(4*w**2))")
quarter = proof.step(
    "quarter",
    "All three fit into the sharp norm.",
    "e <= [1/4]*tau",
    given=[sharp, spectral, rows, entries],
)
target = proof.measured(
    "target",
    "By incoherence, the sharp norm of the target is its largest singular value.",
    "Xsharp == top and top <= Y + W",
    on=norms,
    twin="top <= Y",
)
proof.step(
    "zero",
    "So if $Z=0$, the target itself is small.",
    "implies(Y <= 7*tau/32, Xsharp <= [113/512]*tau <= tau/4)",
    given=[noise, target],
)
proof.same_as("zero-searched", "That case has its own search.", claim.check("none-retained"))
proof.constant(
    r"the factor of $\tau$",
    paper="$1/4$",
    value=quarter,
    loses_most=quarter,
    note="The operator norm decides it. The rows and the entries have room to spare.",
)
