"""The proof of Lemma 6.1: bound the resolvent's rows on a circle, then integrate round it."""

from collections.abc import Iterator
from functools import lru_cache
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcverify.harness import Bound, Control, Proof
from mcverify.theory.norms import frobenius, max_entry, max_row, operator

from ._step_cases import SAMPLED_ERRORS as CASES
from ._step_cases import SampledError, dilation, true_frame

MINOR_RESOLVENT = r"(zI-\mathcal W^{(i)})^{-1}"
proof = Proof(
    positive={
        **{name: name for name in "nrqcxLv"},
        "m": r"\mu r",
        "w": r"\sqrt{\mu r/n}",
        "tau": r"\tau",
        "c2": "c_2",
        "N": r"|\Gamma|",
        "pi": r"\pi",
        "tail": r"\theta",
        "a": "a",
        "logn": r"\log n",
        "Fi": r"\|F^{(i)}(z)\|_{2,\infty}",
    },
    nonnegative={
        "entry": r"\|E\|_\infty",
        "line": r"\max(\|E\|_{2,\infty},\|E^T\|_{2,\infty})",
        "Wmax": r"\max|W_{ij}|",
        "var": r"\max_i\sum_j\mathbb E\mathcal W_{ij}^2",
        "rowL": r"\max_j\|\mathcal W_{ij}F^{(i)}_j\|",
        "rowvar": r"\sum_j\mathbb E\|\mathcal W_{ij}F^{(i)}_j\|^2",
        "Pop": r"P_{\mathrm{op}}",
        "Prow": r"P_{\mathrm{row}}",
        "Pfail": r"P_{\mathrm{fail}}",
        "W": r"\|\mathcal W\|",
        "wi": r"\|w_i\|",
        "Ri": rf"\|{MINOR_RESOLVENT}\|",
        "F": r"\|F(z)\|_{2,\infty}",
        "dot": r"\|w_i^TF^{(i)}(z)\|",
        "pivot": rf"|z-w_i^T{MINOR_RESOLVENT}w_i|",
        "gap": "|z'-z|",
        "motion": r"\|F(z')-F(z)\|",
        "Fsup": r"\|F(z')\|_{2,\infty}",
        "power": r"\|\mathcal W^jQ\|_{2,\infty}",
        "j": "j",
    },
    integers=["n", "r", "j"],
)
Complex = NDArray[Any]
# The trapezoidal rule on these nodes errs by 8^-20, since W is an eighth of the radius.
NODES = np.exp(2j * np.pi * np.arange(20) / 20)


class Resolvents:
    """With tau = 64 and W scaled to tau / 512. Row i is the longest of F(z)."""

    def __init__(self, case: SampledError) -> None:
        self.scale = 1 / (8 * operator(case.noise))
        self.noise, self.frame = dilation(self.scale * case.noise), true_frame(case.target)
        self.values, self.vectors = np.linalg.eigh(self.noise)
        self.z, self.nearby = np.exp(1j * case.angles)
        self.f = self.at(self.z)
        self.i = int(np.linalg.norm(self.f, axis=1).argmax())
        self.others = others = np.arange(len(self.f)) != self.i
        self.column, minor = self.noise[others, self.i], self.noise[others][:, others]
        self.inverse: Complex = np.linalg.inv(self.z * np.eye(len(minor)) - minor)
        self.minor_f = self.inverse @ self.frame[others]
        self.pivot = self.z - self.column @ self.inverse @ self.column
        self.on_nodes = np.array([self.at(z) for z in NODES])

    def at(self, z: complex) -> Complex:
        return np.asarray(self.vectors / (z - self.values) @ (self.vectors.T @ self.frame))

    def power(self, j: int) -> Complex:
        return np.asarray(np.linalg.matrix_power(self.noise, j) @ self.frame)


resolvents = lru_cache(maxsize=1)(Resolvents)


@proof.measure(CASES)
def entries(case: SampledError) -> dict[str, float]:
    target, q, at = case.target, case.rate, resolvents(case)
    tau = target.sharp(case.error)
    error, noise = case.error / tau, dilation(case.noise / tau)
    variances = (1 - q) / q * dilation(error) ** 2
    rows = np.linalg.norm(at.minor_f, axis=1)
    return {
        **{"tau": 1, "q": q, "n": target.n, "m": target.mu_r},
        "entry": max_entry(error),
        "line": target.max_line(error),
        "Wmax": max_entry(noise),
        "var": variances.sum(axis=1).max(),
        "Fi": rows.max(),
        "rowL": max_entry(noise[at.i, at.others] * rows),
        "rowvar": variances[at.i, at.others] @ rows**2,
        "rounding": case.rounding / q,
    }


@proof.measure(CASES)
def norms(case: SampledError) -> dict[str, float]:
    at = resolvents(case)
    return {
        **{"tau": 64, "W": 1 / 8, "w": sqrt(case.target.leverage)},
        "wi": frobenius(at.column),
        "Ri": operator(at.inverse),
        "F": max_row(at.f),
        "Fi": max_row(at.minor_f),
        "dot": frobenius(at.column @ at.minor_f),
        "pivot": abs(at.pivot),
        "gap": abs(at.nearby - at.z),
        "motion": operator(at.at(at.nearby) - at.f),
        "Fsup": max_row(at.at(at.nearby)),
    }


sizes = proof.hypothesis("1 <= r <= n - 1 and r <= m <= n")
rate = proof.hypothesis("c2*m*log(n)/n <= q <= 1")
load = proof.define("x == n*q/m")
bounds = proof.define("L == 4*tau/x and v == 4*tau**2/x")
# The paper leaves c open. This is the largest that the rows allow, rounded down.
decay = proof.define("c == 1/8400000")
tail = proof.define("tail == exp(-c*x)")

sharp = proof.measured(
    "sharp",
    "The sharp norm bounds the entries, the rows and the columns of $E$.",
    "entry <= 4*m/n*tau and line <= 2*sqrt(m/n)*tau",
    on=entries,
    twin="entry <= 3*m/n*tau",
)
sampling = proof.measured(
    "sampling",
    "Sampling stretches an entry, and the mean square of a line, by at most $1/q$.",
    "Wmax <= entry/q and var <= line**2/q",
    on=entries,
    twin="var <= line**2/(2*q)",
    labels=["eq:residual-variance"],
)
variance = proof.step(
    "variance",
    "That bounds the range and the variance of the noise.",
    "Wmax <= [4]*m*tau/(n*q) and var <= 4*m*tau**2/(n*q)",
    given=[sharp, sampling],
    labels=["eq:residual-variance"],
)
exponent = proof.define("a == (tau/512)**2/(2*(v + L*(tau/512)/3))")
whole = proof.apply(
    "bernstein-norm",
    r"""The dilation is a sum of independent, centred, symmetric matrices of side $2n$.
    $P_{\mathrm{op}}$ is the probability that its norm exceeds $\tau/512$.""",
    result="B.1",
    requires="Wmax <= L and var <= v",
    gives="Pop <= 2*(2*n)*exp(-a)",
    given=[load, bounds, variance],
    twin=variance,
)
steep = proof.step(
    "norm-exponent",
    "The exponent is proportional to $nq/(\\mu r)$.",
    "a >= [1]*c*x",
    given=[bounds, exponent, decay],
)
norm_tail = proof.step(
    "norm-tail",
    "So a large norm is exponentially rare.",
    "Pop <= 4*n*tail",
    given=[whole, steep, tail],
    twin=steep,
    labels=["eq:residual-op-probability"],
)
summands = proof.measured(
    "row-summands",
    rf"""On the circle $|z|=\tau/64$ put $F(z)=(zI-\mathcal W)^{{-1}}Q$. Without row and column $i$
    this is $F^{{(i)}}(z)={MINOR_RESOLVENT}Q_{{-i}}$, which is independent of the deleted column
    $w_i$. It is taken as zero if the minor's norm exceeds $\tau/512$. The terms of
    $w_i^TF^{{(i)}}$ inherit the range and the variance of the noise.""",
    "rowL <= Wmax*Fi and rowvar <= var*Fi**2",
    on=entries,
    twin="rowvar <= var*Fi**2/2",
)
one_row = proof.apply(
    "bernstein-row",
    r"""Given the minor, their real and imaginary parts are independent, centred rows of length
    $4r$. With $t=cx$, $P_{\mathrm{row}}$ is the probability that their sum is longer than
    $(\sqrt{2vt}+2Lt/3)\|F^{(i)}\|_{2,\infty}$.""",
    result="B.1",
    requires="rowL <= L*Fi and rowvar <= v*Fi**2 and c*x > 0",
    gives="Prow <= (4*r + 1)*tail",
    given=[whole, summands],
    twin=summands,
    labels=["eq:residual-row-probability"],
)
row_level = proof.step(
    "row-level",
    "That level is below the paper's. This is what limits $c$.",
    "sqrt(2*v*c*x) + 2/3*L*c*x <= tau/[1024]",
    given=[bounds, decay],
    labels=["eq:residual-row-probability"],
)

leverage = proof.define("w == sqrt(m/n)")
points = proof.define("16*pi/w <= N < 16*pi/w + 1")
circle = proof.fact("A chord is shorter than its arc", "gap <= pi*(tau/64)/N and pi < 3.1416")
fine = proof.step(
    "grid-spacing",
    r"Every $z'$ on the circle is near a point $z$ of a uniform grid $\Gamma$.",
    "gap <= tau/[1024]*w",
    given=[points, circle],
)
few = proof.step(
    "grid-size",
    "The grid is small.",
    "N <= [52]*sqrt(n)",
    given=[sizes, leverage, points, circle],
)
union = proof.fact("The union bound", "Pfail <= Pop + 2*n*N*Prow")
joint = proof.step(
    "union",
    "The bound on the norm, and those on all $2n$ rows at all grid points, hold together.",
    "Pfail <= 185*n**3*tail",
    given=[sizes, union, norm_tail, one_row, few],
    twin="Pfail <= 184*n**3*tail",
    labels=["eq:residual-grid-event"],
)
logarithm = proof.define("logn == log(n)")
samples = proof.step(
    "samples",
    "The sampling condition bounds $x$ from both sides.",
    "c2*logn <= x <= n",
    given=[sizes, rate, load, logarithm],
    twin=rate,
)
huge = proof.step(
    "large-n",
    "With a large $c_2$ it can be met only by a large $n$.",
    "logn >= 21",
    given=[sizes, samples, logarithm, proof.define("c2 >= 1e8")],
    twin="logn >= 22",
)
large = proof.define("c2 >= [2**27]")
enough = proof.step(
    "increase",
    r"Increase $c_2$ until the exponent covers $n^{15}$ and the factor $48\cdot185<e^{9.1}$.",
    "c*x >= 15*logn + 9.1",
    given=[decay, samples, huge, large],
    vary=large,
)
thin = proof.step(
    "tail",
    "Then each of the exceptions is very rare.",
    "tail <= n**-15/(48*185)",
    given=[tail, logarithm, enough],
    twin=enough,
)
proof.step(
    "failure",
    "That gives the lemma's failure probability.",
    "Pfail <= n**-12/48",
    given=[joint, thin],
    twin="Pfail <= n**-12/49",
    labels=["eq:residual-grid-event"],
)

# From here on the sample is one for which nothing failed.
event = proof.define("W <= tau/512 and dot <= tau/1024*Fi")
interlacing = proof.measured(
    "minor",
    "A minor and a column are no larger than the whole matrix.",
    "wi <= W and Ri <= 1/(tau/64 - W)",
    on=norms,
    twin="Ri <= 64/tau",
)
minor = proof.step(
    "minor-resolvent",
    "So the minor's resolvent is bounded on the circle.",
    "Ri <= [512/7]/tau and wi <= tau/512",
    given=[event, interlacing],
)


def eliminated(case: SampledError, sign: int = 1) -> Iterator[Bound]:
    at = resolvents(case)
    row, through = at.f[at.i], at.inverse @ at.column
    yield Bound.equal(at.f[at.others], at.minor_f + sign * np.outer(through, row), effect=1)
    yield Bound.equal(row, (at.frame[at.i] + sign * at.column @ at.minor_f) / at.pivot, effect=1)


@proof.matrices(
    CASES,
    rf"F_{{-i}}=F^{{(i)}}+{MINOR_RESOLVENT}w_iF_i,\qquad "
    rf"F_i=\frac{{Q_i+w_i^TF^{{(i)}}}}{{z-w_i^T{MINOR_RESOLVENT}w_i}}",
    control=Control("the other sign of the column", measure=lambda case, _: eliminated(case, -1)),
)
def schur(case: SampledError) -> Iterator[Bound]:
    """Block elimination relates the resolvent to that of the minor."""
    return eliminated(case)


by_norms = proof.measured(
    "schur-norms",
    "Take norms, with $i$ the longest row of $F(z)$, and use incoherence for $Q_i$.",
    "Fi <= (1 + Ri*wi)*F and pivot >= tau/64 - Ri*wi**2 and F*pivot <= w + dot",
    on=norms,
    twin="pivot >= tau/64",
    given=[schur],
)
minor_rows = proof.step(
    "minor-rows",
    "Deleting a row lengthens the others little.",
    "Fi <= [8/7]*F",
    given=[minor, by_norms],
)
pivot = proof.step(
    "pivot",
    "The denominator stays near $|z|$.",
    "pivot >= [55/3584]*tau > tau/66",
    given=[minor, by_norms],
)
on_grid = proof.step(
    "on-grid",
    "So the longest row is bounded by a small multiple of itself, and a constant.",
    "F <= 66/tau*(w + tau/896*F) <= [72]/tau*w",
    given=[event, by_norms, minor_rows, pivot],
)
identity = proof.measured(
    "resolvent-identity",
    "By the resolvent identity, $F$ moves little between two points of the circle.",
    "motion <= gap/(tau/64 - W)**2 and Fsup <= F + motion",
    on=norms,
    twin="motion <= gap/(tau/64)**2",
    labels=["eq:residual-resolvent-bound"],
)
off_grid = proof.step(
    "off-grid",
    "The grid is fine enough for that.",
    "motion <= (512/(7*tau))**2*gap <= [6]/tau*w",
    given=[event, fine, identity],
)
everywhere = proof.step(
    "on-circle",
    "So the rows are short at every $z'$ on the circle.",
    "Fsup <= [128]/tau*w",
    given=[on_grid, identity, off_grid],
    labels=["eq:residual-resolvent-bound"],
)


def integrated(case: SampledError, shift: int = 1) -> Iterator[Bound]:
    at = resolvents(case)
    for j in range(4):
        mean = np.tensordot(NODES ** (j + shift), at.on_nodes, 1) / len(NODES)
        yield Bound.equal(at.power(j), mean, effect=8.0**-j)


@proof.matrices(
    CASES,
    r"\mathcal W^jQ=\frac1{2\pi\mathrm i}\oint_{|z|=\tau/64}z^jF(z)\,dz",
    control=Control("one power of z fewer", measure=lambda case, _: integrated(case, 0)),
    gives="power <= (tau/64)**j*(tau/64)*Fsup",
)
def cauchy(case: SampledError) -> Iterator[Bound]:
    """Cauchy's formula, tried for $j$ up to 3. Take $z'$ where the rows of $F$ are longest."""
    return integrated(case)


proof.step(
    "powers",
    "That is the lemma's bound on every power.",
    "power <= 2*w*(tau/64)**j",
    given=[everywhere, cauchy],
    twin="power <= 1.99*w*(tau/64)**j",
    labels=["eq:spectral-power-bounds"],
)
proof.constant(
    "$c_2$",
    paper="sufficiently large",
    value=enough,
    useful_if="C*log(n)/n <= 1",
    loses_most=row_level,
    note=r"""The paper's unnamed constants can be $c=1/8{,}400{,}000$ and $C=185$. What limits $c$
    is that a row's sum must be below $\tau/1024$. The bound on the norm alone would allow only four
    times that $c$.""",
)
