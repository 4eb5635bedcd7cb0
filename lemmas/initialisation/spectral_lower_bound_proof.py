"""The proof of Theorem 3.4: either a row is unseen, or noise in one block hides another."""

from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from mcverify.errors import require
from mcverify.harness import Proof, Size, Trial, supported
from mcverify.solver import Pipeline
from mcverify.solver.sampling import bernoulli_mask
from mcverify.strategies.cases import Cases, generators
from mcverify.theory.blocks import C_3, block_target
from mcverify.theory.norms import max_row, operator, rounding

proof = Proof(
    positive={
        **{name: name for name in "nrsqd"},
        "mu": r"\mu",
        "kappa": r"\kappa",
        "C3": "C_3",
        "N": "rs",
        "logN": r"\log(rs)",
        "pi": r"\pi",
    },
    nonnegative={
        "leverage": r"\|U_\star\|_{2,\infty}^2",
        "Pempty": r"P_{\mathrm{empty}}",
        "fewest": r"d_{\min}",
        "degree": r"d_{\max}",
        "line": r"\|X_0-X_\star\|_{2,\infty}",
        "op": r"\|\mathcal P_{I\times I}(X_0-X_\star)\|",
        "e": r"\|X_0-X_\star\|_\sharp",
        "Pline": r"P_{\mathrm{line}}",
        "Pheavy": r"\Pr(\mathcal D^c)",
        "Pmany": r"\Pr(M\ge sd/4)",
        "M": "M",
        "mean": r"\mathbb EM",
        "square": r"\mathbb EM^2",
        "energy": r"\|Y_1\|_F^2",
        "top": r"\|Y_1\|",
        "others": r"\max_{a\ge2}\|Y_a\|",
        "rest": r"\sum_{j\ge2}\sigma_j(Y_1)^2",
        "second": r"\sigma_2(Y_1)",
    },
    integers=["n", "r", "s"],
)


@dataclass(frozen=True, eq=False)
class SampledBlocks:
    """The entries seen in each block. The steps about matrices hold for any, at any rate."""

    seen: NDArray[np.bool_]
    spare: int  # rows outside the blocks
    kappa: float
    rate: float

    @property
    def rounding(self) -> float:
        return rounding(self.seen.size, (self.kappa / self.rate) ** 2)

    def require_hypotheses(self) -> None:
        require(min(self.seen.shape) >= 2 and 0 < self.rate <= 1, "r, s >= 2 and 0 < q <= 1")
        require(1 <= self.kappa <= sqrt(self.seen.shape[1]), "1 <= kappa <= sqrt(s)")

    def repaired(self) -> "SampledBlocks":
        kappa = min(max(self.kappa, 1.0), sqrt(self.seen.shape[1]))
        return replace(self, kappa=kappa, rate=min(max(self.rate, 0.01), 1.0))

    def summary(self) -> str:
        return f"r={len(self.seen)}, s={self.seen.shape[1]}, kappa={self.kappa:.3g}"


@st.composite
def sampled_blocks(draw: st.DrawFn) -> SampledBlocks:
    r, s, rng = draw(st.integers(2, 4)), draw(st.integers(2, 10)), draw(generators())
    rate, kappa = draw(st.sampled_from([0.1, 0.3, 0.6])), s ** draw(st.sampled_from([0.5, 0.25, 0]))
    return SampledBlocks(rng.random((r, s, s)) < rate, draw(st.integers(0, 3)), kappa, rate)


CASES = Cases(
    SampledBlocks, sampled_blocks(), SampledBlocks.require_hypotheses, SampledBlocks.repaired
)


@proof.measure(CASES)
def norms(case: SampledBlocks) -> dict[str, float]:
    r, s, _ = case.seen.shape
    target, d = block_target(r * s + case.spare, r, s, case.kappa), case.rate * s
    blocks, y = case.seen * target.s[:, None, None] / d, np.zeros(target.shape)
    for a, block in enumerate(blocks):
        y[a * s : (a + 1) * s, a * s : (a + 1) * s] = block
    u, values, vt = np.linalg.svd(y)
    error, spectra = u[:, :r] * values[:r] @ vt[:r] - target.dense, np.linalg.svd(blocks)[1]
    return {
        **{"n": target.n, "r": r, "s": s, "mu": target.mu, "kappa": case.kappa, "d": d},
        "leverage": max_row(target.u) ** 2,
        "fewest": case.seen.sum(axis=2).min(),
        "degree": max(case.seen.sum(axis=axis).max() for axis in (1, 2)),
        "M": case.seen[0].sum(),
        "energy": np.sum(blocks[0] ** 2),
        "top": spectra[0, 0],
        "second": spectra[0, 1],
        "rest": np.sum(spectra[0, 1:] ** 2),
        # Raised by rounding, so that a tie does not count as a gap.
        "others": spectra[1:].max() + case.rounding / 2,
        "line": max_row(error),
        "op": operator(error[s : r * s, s : r * s]),
        "e": target.sharp(error),
    }


# The second branch needs kappa^2 > 1024 log(r s), and so blocks of this side.
@proof.trials([Size(22400, r=2, kappa=105, rate=0.999 * C_3 * 105**2 / 11200)])
def degrees(trial: Trial, solver: Pipeline) -> dict[str, float]:
    s = trial.size.n // trial.size.r
    require(trial.rate * s > log(trial.size.n) / 4, "q s > log(r s) / 4")
    blocks = [bernoulli_mask((s, s), trial.rate, trial.rng).offsets for _ in range(trial.size.r)]
    most = max(np.bincount(lines).max() for block in blocks for lines in np.divmod(block, s))
    return {"s": s, "d": trial.rate * s, "degree": most, "M": len(blocks[0])}


sizes = proof.hypothesis("r >= 2 and s >= 2 and mu == n/(r*s)")
condition = proof.hypothesis("1 <= kappa and kappa**2 <= s")
rate = proof.hypothesis("q < C3*mu*kappa**2*r/n")
constant = proof.define("C3 <= [1/4096]")
degree = proof.define("d == q*s")
rows = proof.define("N == r*s")
logarithm = proof.define("logN == log(N)")

proof.measured(
    "incoherent",
    r"The target has $r$ constant blocks of side $s$, with singular values $\kappa,1,\dots,1$.",
    "leverage == 1/s == mu*r/n",
    on=norms,
    twin="leverage <= 1/n",
)
sparse = proof.step(
    "sparse",
    "A row of a block has $d$ samples on average, and the rate is low.",
    "d < C3*kappa**2 and q < C3*kappa**2/s <= C3 < 1/2",
    given=[sizes, condition, rate, constant, degree],
    twin=condition,
)
four = proof.step(
    "four-rows",
    "The blocks have at least four rows in all.",
    "N >= 4 and logN >= 1.386",
    given=[sizes, rows, logarithm],
    twin="N >= 5",
)

few = proof.hypothesis("d <= logN/4")
below_half = proof.step(
    "low-rate",
    r"First let $d\le\log(rs)/4$. The rate is low enough for this bound.",
    "(1 - q)*exp(2*q) >= 1",
    given=[sparse],
    twin=sparse,
)
unseen = proof.fact(
    "Entries are seen independently, and powers keep order",
    "implies((1 - q)*exp(2*q) >= 1, pi >= exp(-2*d))",
)
one_row = proof.step(
    "one-row",
    r"So a row is unseen with a fair probability $\pi=(1-q)^s$.",
    "pi >= exp(-2*d) >= 1/sqrt(N)",
    given=[logarithm, few, below_half, unseen],
    twin=few,
)
independent = proof.fact("Rows are independent, and 1 - x <= exp(-x)", "Pempty >= 1 - exp(-N*pi)")
proof.step(
    "some-row",
    "Some row is unseen more often than not.",
    "Pempty >= 1 - exp(-sqrt(N)) > 1/2",
    given=[four, one_row, independent],
    twin=independent,
)
zero_row = proof.measured(
    "zero-row",
    r"A row with no sample, $d_{\min}=0$, is zero in $X_0$ too.",
    "implies(fewest == 0, line >= 1/sqrt(s)) and e >= sqrt(s)/2*line",
    on=norms,
    twin="implies(fewest == 0, line >= 1.1/sqrt(s))",
)
proof.step(
    "row-error",
    "That row alone gives the sharp error.",
    "implies(fewest == 0, e >= [1/2])",
    given=[zero_row],
)

many = proof.hypothesis("d > logN/4")
chernoff = proof.fact(
    "Chernoff's bound for 16 times the mean", "Pline <= exp(-(16*log(16) - 15)*d)"
)
one_line = proof.step(
    "one-line",
    r"Now let $d>\log(rs)/4$. A row or column seldom has over $16d$ samples.",
    "Pline < N**(-(16*log(16) - 15)/4)",
    given=[four, logarithm, many, chernoff],
    twin=many,
)
light = proof.step(
    "all-lines",
    r"So nearly always none has, which is the event $\mathcal D$.",
    "Pheavy < 2*N*N**(-(16*log(16) - 15)/4) <= 1/30",
    given=[four, one_line, proof.fact("The union bound", "Pheavy <= 2*N*Pline")],
    twin=one_line,
)
binomial = proof.fact("The binomial law", "mean == s**2*q and square == mean**2 + mean*(1 - q)")
moments = proof.step(
    "moments",
    "The number $M$ of samples in the first block has a large mean.",
    "mean == s*d and square <= s**2*d**2 + s*d and s*d > d**2/C3 > logN**2/(16*C3)",
    given=[degree, sparse, many, binomial],
    twin=many,
)
paley = proof.fact("The Paley-Zygmund inequality", "Pmany*square >= (1 - 1/4)**2*mean**2")
plenty = proof.step(
    "large-mean",
    "The small $C_3$ makes that mean large enough for the next step.",
    "s*d >= 19",
    given=[constant, four, moments],
    vary=constant,
)
enough = proof.step(
    "enough-samples",
    "So $M$ is often a fair share of it.",
    "Pmany >= 9/16*s*d/(s*d + 1) > 1/2 + 1/30",
    given=[moments, paley, plenty],
    twin=plenty,
)
likely = proof.step(
    "likely",
    r"More often than not, $\mathcal D$ holds and $M\ge sd/4$.",
    "Pmany - Pheavy > 1/2",
    given=[light, enough],
    twin=light,
)
event = proof.measured(
    "event",
    "That event is also sampled, at a size that this branch allows.",
    "degree <= 16*d and M >= s*d/4",
    on=proof.measure(degrees)(lambda values: values),
    twin="degree <= 3*d",
    given=[likely],
)
schur = proof.measured(
    "block-norms",
    r"""The observed matrix over $q$ has blocks $Y_a$. The largest degree bounds the norm of a block
    of zeros and ones.""",
    "top <= kappa/d*degree and others <= degree/d and energy == kappa**2/d**2*M"
    " and rest == energy - top**2 and rest <= (s - 1)*second**2",
    on=norms,
    twin="top <= 0.9*kappa/d*degree",
)
on_event = proof.step(
    "on-event",
    "On the event the first block has much energy, and no block has a large norm.",
    "energy >= kappa**2*s/(4*d) and top <= 16*kappa and others <= [16]",
    given=[event, schur],
)
spread = proof.step(
    "spread",
    "So most of that energy lies beyond the first singular value.",
    "rest >= kappa**2*s/(4*d) - 256*kappa**2 > (1/(4*C3) - 256)*s > 256*(s - 1)",
    given=[condition, constant, sparse, schur, on_event],
    vary=constant,
)
outranks = proof.step(
    "outranks",
    "The second singular value of the first block outranks every other block.",
    "second > 16 >= others",
    given=[sizes, schur, on_event, spread],
    twin=spread,
)
hidden = proof.measured(
    "hidden",
    "Then $X_0$ has rank at most $r-2$ on the other blocks $I$, where the target has rank $r-1$.",
    "implies(second > others, op >= 1) and e >= op",
    on=norms,
    twin="implies(second > others, op >= 1.1)",
)
proof.step(
    "block-error",
    "So in this case the error is twice what the theorem claims.",
    "e >= [1/2]",
    given=[outranks, hidden],
)
proof.constant(
    "$C_3$",
    paper="$2^{-12}$",
    value=lambda: min(supported(spread), supported(plenty)),
    loses_most=on_event,
    note="""Here a larger constant is the stronger claim. What limits it is the bound of 16 on a
    block's norm, which enters squared.""",
)
