"""The proof of Lemma 6.3: the iteration finds the strong directions, and Ritz vectors follow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from math import sqrt

import numpy as np
from hypothesis import strategies as st

from mcverify.harness import Bound, Control, Proof
from mcverify.solver import Array
from mcverify.strategies.cases import generators
from mcverify.strategies.gapped import CLUSTERED, TAIL, GappedMatrix, gapped_matrices, random_gapped
from mcverify.theory.norms import frobenius, operator
from mcverify.theory.targets import orthonormal

Q1, Q2, GRAM = r"\tilde Q_1", r"\tilde Q_2", "YY^T"
proof = Proof(
    positive={
        **{name: name for name in "nrt"},
        "m": r"\mu r",
        "w": r"\sqrt{\mu r/n}",
        "tau": r"\tau",
        "dtail": "d_{r+1}",
        "rho": r"\rho",
        "gain": r"\rho^t",
        "slow": "30^{-t}",
        "dist": r"\delta",
        "least": r"\sigma_{\min}(\Sigma)",
    },
    nonnegative={
        "beyond": r"\sigma_{r+1}(Y)",
        "Y": r"\|Y\|",
        "G1inv": r"\|G_1^{-1}\|",
        "G2": r"\|G_2\|_F",
        "g": r"\|G_2G_1^{-1}\|",
        "Pdist": r"P_\delta",
        "Plong": "P_{G_2}",
        "E0": r"\|E\|",
        "Eh": r"\|ED_1^{1/2}\|",
        "E1": r"\|ED_1\|",
        "M": r"\|M\|",
        "high": rf"\|(I-P){GRAM}{Q1}\|",
        "cross": rf"\|{Q2}^T{GRAM}{Q1}\|",
        "low": rf"\|{Q2}^T{GRAM}{Q2}\|",
        "weak": rf"\|{GRAM}{Q2}\|",
        "Z2": r"\|Z_2\|",
        "outside": rf"\|(I-P){GRAM}U\|",
        "pair": r"\|YV-U\Sigma\|",
        "missed": r"\|(I-P)Y\|",
        "dropped": r"\|PY-Z\|",
        "left": r"\|Y-Z\|",
    },
    integers=["n", "r"],
)
SHIFT, STRONG = 1 / 4096, 1 / 128


@st.composite
def strong_and_weak(draw: st.DrawFn) -> GappedMatrix:
    """The Ritz blocks interact only if the leading r directions are of both kinds."""
    rank, spare = draw(st.integers(3, 8)), draw(st.integers(1, 8))
    return random_gapped(rank + spare, rank, (0.13, 0.0869), draw(generators()))


# The proof divides the singular values at 0.087 tau, so the cases have some on either side.
_ANY = gapped_matrices((*CLUSTERED, TAIL, 0.03, 0.0869, 0.0871, 0.23, 10.0))
CASES = replace(_ANY, strategy=strong_and_weak() | _ANY.strategy)


class Iteration:
    """The iteration with tau = 1, in the singular bases of Y, where Y is diagonal."""

    def __init__(self, case: GappedMatrix) -> None:
        self.s, self.n, self.r = case.spectrum / case.tau, len(case.matrix), case.rank
        self.d = self.s**2 + SHIFT
        self.d1 = self.d[self.d >= STRONG]
        self.u1 = np.eye(self.n, len(self.d1))
        self.start = np.random.default_rng(case.seed).standard_normal((self.n, self.r))
        self.bases = [orthonormal(self.start)]
        self.rounding = case.rounding / case.tau * max(1.0, self.s[0])

    def basis(self, t: int) -> Array:
        while len(self.bases) <= t:
            self.bases.append(orthonormal(self.d[:, None] * self.bases[-1]))
        return self.bases[t]

    def missed(self, basis: Array) -> Array:
        return self.u1 - basis @ (basis.T @ self.u1)

    def weighted(self, basis: Array) -> dict[str, float]:
        powers = {"E0": 0, "Eh": 1 / 2, "E1": 1}
        return {name: operator(self.missed(basis) * self.d1**s) for name, s in powers.items()}


class Ritz(Iteration):
    """On a subspace tilted as far as the proof allows. The iteration's own E is rounding error."""

    def __init__(self, case: GappedMatrix) -> None:
        super().__init__(case)
        weak = np.where(self.d < STRONG, self.d, 0)[:, None]
        tilt, others = np.split(np.sqrt(weak) * self.start, [len(self.d1)], axis=1)
        allowed = sqrt(self.r / self.n) / 64 * STRONG / self.d1
        self.q = q = orthonormal(np.hstack([self.u1 + tilt * allowed / operator(tilt), others]))
        self.e, self.y = self.missed(q), np.diag(self.s)
        self.gram, self.away = self.y**2, np.eye(self.n) - q @ q.T
        values, vectors = np.linalg.eigh(np.eye(len(self.d1)) - self.e.T @ self.e)
        self.m = vectors / np.sqrt(values) @ vectors.T
        self.q1 = (self.u1 - self.e) @ self.m
        self.q2 = q @ np.linalg.qr(q.T @ self.q1, mode="complete")[0][:, len(self.d1) :]
        u, s, vt = np.linalg.svd(q.T @ self.y, full_matrices=False)
        kept = s >= 1 / 8
        self.u, self.sigma, self.v = q @ u[:, kept], s[kept], vt[kept].T

    def equal(self, left: Array, right: Array) -> Bound:
        return Bound.equal(left, right, effect=frobenius(right), rounding=self.rounding)


ritz = lru_cache(maxsize=1)(Ritz)


@proof.measure(CASES)
def early(case: GappedMatrix) -> dict[str, float]:
    """After one to three steps."""
    run, t = ritz(case), 1 + case.seed % 3
    g1, g2 = np.split(run.start, [run.r])
    inverse = np.linalg.inv(g1)
    distances = (abs(np.linalg.qr(np.roll(g1, k, axis=1))[1][-1, -1]) for k in range(run.r))
    return run.weighted(run.basis(t)) | {
        **{"tau": 1, "r": run.r, "rounding": run.rounding},
        "dist": min(distances),
        "G1inv": operator(inverse),
        "G2": frobenius(g2),
        "g": operator(g2 @ inverse),
        "gain": (run.d[run.r] / STRONG) ** t,
    }


@proof.measure(CASES)
def final(case: GappedMatrix) -> dict[str, float]:
    run = ritz(case)
    z, gram = run.u * run.sigma @ run.v.T, run.gram
    return run.weighted(run.q) | {
        **{"tau": 1, "rounding": run.rounding},
        "M": operator(run.m),
        "high": operator(run.away @ gram @ run.q1),
        "cross": operator(run.q2.T @ gram @ run.q1),
        "low": operator(run.q2.T @ gram @ run.q2),
        "weak": operator(gram @ run.q2),
        "least": min(run.sigma, default=1 / 8),
        "Z2": operator(run.q2.T @ run.u),
        "outside": operator(run.away @ gram @ run.u),
        "pair": operator(run.y @ run.v - run.u * run.sigma),
        "missed": operator(run.away @ run.y),
        "dropped": operator(run.y - run.away @ run.y - z),
        "left": operator(run.y - z),
    }


sizes = proof.hypothesis("n >= 2 and 1 <= r <= m <= n")
gap = proof.hypothesis("beyond <= tau/512")
leverage = proof.define("w == sqrt(m/n)")

tail = proof.step(
    "tail",
    r"""Let $d_1\ge\dots\ge d_n$ be the eigenvalues of $YY^T+\tau^2I/4096$. Those from $\tau^2/128$
    up form $D_1$, with vectors $U_1$, and the others $D_2$ and $U_2$. At most $r$ are in $D_1$.""",
    "dtail <= tau**2/512**2 + tau**2/4096 < tau**2/[4000] < tau**2/128",
    given=[gap, proof.define("dtail == beyond**2 + tau**2/4096")],
    labels=["eq:threshold-tail-eigenvalue"],
)
small_ball = proof.fact("A Gaussian is within t of 0 with chance at most t", "Pdist <= r*n**-20")
markov = proof.fact("Markov's inequality", "Plong <= (n - r)*r/(n**11)**2")
proof.step(
    "failure",
    r"""In the eigenbasis the start has a square top $G_1$ and a rest $G_2$. Let $\delta$ be the
    least distance of a column of $G_1$ from the span of the others. It is rare that
    $\delta<n^{-20}$, or that $\|G_2\|_F>n^{11}$.""",
    "Pdist <= n**-19 and Plong <= n**-20 and Pdist + Plong <= 2*n**-19 <= n**-12/48",
    given=[sizes, small_ball, markov],
    twin="2*n**-19 <= n**-12/65",
    labels=["eq:threshold-gaussian-bound"],
)
inverse = proof.measured(
    "inverse",
    "The rows of an inverse are as long as the reciprocals of those distances.",
    "G1inv <= sqrt(r)/dist and g <= G2*G1inv",
    on=early,
    twin="G1inv <= 1/dist",
    rounding="rounding*(1 + G2)*(1 + G1inv)**2",
    labels=["eq:threshold-gaussian-bound"],
)
event = proof.define("dist >= n**-20 and G2 <= n**11")
start = proof.step(
    "start",
    "Otherwise the start is not too close to missing a leading direction.",
    "G1inv <= sqrt(r)*n**20 and g <= n**32",
    given=[sizes, event, inverse],
    twin=event,
    labels=["eq:threshold-gaussian-bound"],
)


def graph_form(case: GappedMatrix, lag: int = 0) -> Bound:
    run, t = ritz(case), 1 + case.seed % 2
    (g1, g2), (top, rest) = np.split(run.start, [run.r]), np.split(run.basis(t + lag), [run.r])
    graph = run.d[run.r :, None] ** t * (g2 @ np.linalg.inv(g1)) / run.d[: run.r] ** t
    rounding = run.rounding * (1 + operator(graph)) * np.linalg.cond(g1)
    return Bound.equal(rest, graph @ top, effect=frobenius(rest), rounding=rounding)


@proof.matrices(
    CASES,
    r"(Q_t)_2=\operatorname{diag}(d_{r+1}^t,\dots,d_n^t)G_2G_1^{-1}"
    r"\operatorname{diag}(d_1^{-t},\dots,d_r^{-t})(Q_t)_1",
    control=Control("a step later", measure=lambda case, _: graph_form(case, 1)),
)
def graph(case: GappedMatrix) -> Bound:
    """After $t$ steps the subspace is a graph over the leading directions. Tried for $t=1,2$."""
    return graph_form(case)


def weighted_by(factor: str) -> str:
    """The bound for the powers 0, 1/2 and 1 of D_1."""
    return f"E0 <= {factor} and Eh <= sqrt(tau**2/128)*{factor} and E1 <= tau**2/128*{factor}"


by_graph = proof.measured(
    "by-graph",
    r"""With $P=Q_tQ_t^T$, the missed part $E=(I-P)U_1$ shrinks by $\rho=128d_{r+1}/\tau^2$ a step,
    also when weighted. This is tried for $t$ up to 3.""",
    weighted_by("g*gain"),
    on=early,
    twin="E0 <= g*gain/2",
    rounding="rounding*(1 + G1inv)",
    given=[graph],
    labels=["eq:threshold-weighted-subspace"],
)
rate = proof.step(
    "rate",
    "The gap makes that factor small.",
    "rho <= 1/[30]",
    given=[tail, proof.define("rho == dtail/(tau**2/128)")],
)
slow = proof.define("slow == 30**-t")
gain = proof.step(
    "gain",
    "So are its powers.",
    "gain <= slow",
    given=[rate, slow, proof.define("gain == rho**t")],
    twin=rate,
)
subspace = proof.step(
    "weighted-subspace",
    "The bound on the start goes in.",
    weighted_by("n**32*slow"),
    given=[start, by_graph, gain],
    twin=gain,
    labels=["eq:threshold-weighted-subspace"],
)
enough = proof.step(
    "enough-steps",
    r"The iteration takes $t=\lceil12\log n\rceil$ steps, which outweigh the start.",
    "n**32*slow <= n**-7",
    given=[slow, proof.define("n >= 2 and t >= 12*log(n)")],
    twin="n**32*slow <= n**-9",
)
below = proof.step(
    "below-leverage",
    "That is small enough even for $n=2$.",
    "n**-7 <= w/[64] and w <= 1",
    given=[sizes, leverage],
)
accurate = proof.step(
    "final-subspace",
    "So the last subspace nearly contains the strong directions.",
    weighted_by("w/64"),
    given=[subspace, enough, below],
    twin=enough,
    labels=["eq:threshold-final-subspace"],
)
proof.step(
    "nothing-strong",
    "If no direction is strong, nothing is retained and $Y$ is small.",
    "implies(Y**2 + tau**2/4096 < tau**2/128, Y < tau/(8*sqrt(2)) < tau/[8] < 7*tau/32)",
)
normaliser = proof.measured(
    "normaliser",
    rf"""Otherwise ${Q1}=(U_1-E)M$, with $M=(I-E^TE)^{{-1/2}}$, is an orthonormal basis of $PU_1$,
    and ${Q2}$ completes it to one of $P$. From here on the search takes any subspace that meets the
    bound on $E$, since the iteration's own $E$ is rounding error.""",
    "M <= 1/sqrt(1 - E0**2)",
    on=final,
    twin="M <= 1",
)
near_one = proof.step(
    "near-one", "The normalisation is mild.", "M <= [4/3]", given=[below, accurate, normaliser]
)


def gram_blocks(case: GappedMatrix, share: float = 1.0) -> Iterator[Bound]:
    run = ritz(case)
    e, image = run.e, run.gram @ run.q1
    weak = share * np.where(run.d < STRONG, run.d, 0)[:, None] * e
    yield run.equal(run.away @ image, (e * run.d1 - e * run.d1 @ e.T @ e - run.away @ weak) @ run.m)
    yield run.equal(run.q2.T @ image, -run.q2.T @ weak @ run.m)


@proof.matrices(
    CASES,
    rf"(I-P){GRAM}{Q1}=[ED_1-ED_1E^TE-(I-P)U_2D_2U_2^TE]M,\qquad "
    rf"{Q2}^T{GRAM}{Q1}=-{Q2}^TU_2D_2U_2^TEM",
    control=Control("without the weak directions", measure=lambda case, _: gram_blocks(case, 0.0)),
)
def blocks(case: GappedMatrix) -> Iterator[Bound]:
    """Every term that leads out of that basis has a factor $E$."""
    return gram_blocks(case)


RITZ_LABELS = ["eq:threshold-ritz-blocks", "eq:threshold-ritz-high", "eq:threshold-ritz-low"]
block_norms = proof.measured(
    "block-norms",
    "Take norms.",
    "high <= (E1 + E1*E0**2 + tau**2/128*E0)*M and cross <= tau**2/128*E0*M",
    on=final,
    twin="high <= E1/2",
    given=[blocks],
    labels=RITZ_LABELS,
)
weak = proof.measured(
    "weak",
    f"${Q2}$ is orthogonal to the strong directions.",
    "low <= weak <= tau**2/128",
    on=final,
    twin="weak <= tau**2/140",
    labels=RITZ_LABELS[::2],
)
ritz_blocks = proof.step(
    "ritz-blocks",
    "So both blocks are small.",
    "high <= tau**2/[2048]*w and cross <= tau**2/[4096]*w",
    given=[below, accurate, near_one, block_norms],
    labels=RITZ_LABELS,
)


def ritz_equations(case: GappedMatrix, share: float = 1.0) -> Iterator[Bound]:
    run = ritz(case)
    z1, z2, lower = run.q1.T @ run.u, run.q2.T @ run.u, run.q2.T @ run.gram
    yield run.equal(z2 * run.sigma**2 - share * lower @ run.q2 @ z2, lower @ run.q1 @ z1)
    yield run.equal(run.y.T @ run.u, run.v * run.sigma)
    yield run.equal(run.y @ run.v - run.u * run.sigma, run.away @ run.gram @ run.u / run.sigma)


@proof.matrices(
    CASES,
    rf"Z_2\Sigma^2-({Q2}^T{GRAM}{Q2})Z_2={Q2}^T{GRAM}{Q1}Z_1,\qquad Y^TU=V\Sigma,\qquad "
    rf"YV-U\Sigma=(I-P){GRAM}U\Sigma^{{-1}}",
    control=Control("without the weak block", measure=lambda case, _: ritz_equations(case, 0.0)),
)
def ritz_vectors(case: GappedMatrix) -> Iterator[Bound]:
    r"""The retained vectors $U=\tilde Q_1Z_1+\tilde Q_2Z_2$ are Ritz vectors of $YY^T$."""
    return ritz_equations(case)


threshold = proof.define("least >= tau/8 and dropped <= tau/8")
sylvester = proof.measured(
    "sylvester",
    "The first is a Sylvester equation, whose solution is bounded through the gap of its spectra.",
    "Z2*(least**2 - low) <= cross",
    on=final,
    twin="Z2*least**2 <= cross/2",
    given=[ritz_vectors],
)
mostly_strong = proof.step(
    "mostly-strong",
    "So the retained vectors have little of the weak directions.",
    "Z2 <= 128/tau**2*cross <= w/[32]",
    given=[threshold, weak, ritz_blocks, sylvester],
)
by_blocks = proof.measured(
    "residual-by-blocks",
    "The residual has a part from each block.",
    "outside <= high + weak*Z2 and pair*least <= outside",
    on=final,
    twin="pair*least <= 0.9*outside",
    given=[ritz_vectors],
)
outside = proof.step(
    "outside",
    "Both parts are small.",
    "outside <= tau**2/[1024]*w",
    given=[weak, ritz_blocks, mostly_strong, by_blocks],
)
residual = proof.step(
    "residual",
    "That is the bound on the second singular equation.",
    "pair <= tau/[128]*w <= tau/64*w",
    given=[threshold, by_blocks, outside],
    labels=["eq:spectral-pair-residual"],
)
parts = proof.measured(
    "left-over-parts",
    "What is left out was either missed by the subspace, or dropped at the threshold.",
    "missed <= Eh + tau/(8*sqrt(2)) and left <= missed + dropped",
    on=final,
    twin="left <= missed",
)
missed = proof.step(
    "missed",
    "The subspace misses little more than the weak directions.",
    "missed <= tau/512*w + tau/(8*sqrt(2)) < [3/32]*tau",
    given=[below, accurate, parts],
)
left_over = proof.step(
    "left-over",
    "That is the last bound.",
    "left <= 3*tau/32 + tau/8 <= [7/32]*tau",
    given=[threshold, parts, missed],
    labels=["eq:spectral-pair-residual"],
)
proof.constant(
    r"the divisor of $\tau\sqrt{\mu r/n}$",
    paper="64",
    value=residual,
    loses_most=residual,
    note="The proof reaches 128 itself, and then gives half of that away.",
)
