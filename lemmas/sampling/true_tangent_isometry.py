"""Lemma 5.6: sampling is nearly an isometry on the tangent space of the target."""

from math import log

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.isometry import solver_extremes, weighted_extremes

claim = Claim(
    "5.6",
    title="Sampling isometry",
    plain="Enough random entries preserve the size of every tangent direction at the target.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, with tangent space $T$, and observe each entry
    with probability $p\ge c_1\mu r\log(n)/n$ for a large enough constant $c_1$. Except with
    probability $n^{-10}/48$,
    $$\|\mathcal P_T\,p^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T\|_{F\to F}
    \le\frac{1}{16}.$$""",
    tested=r"""The proof's $c_1=2^{15}$ needs $p>1$ until $n$ is about 425,000. So three checks
    test the law behind the lemma, that the deviation grows like
    $\sqrt{\mu r\log(n)(1-p)/(np)}$, on the solver's own operator. The bound $1/16$ itself needs
    $n$ near 12,000 at $p\le1/2$ even for $\mu=r=1$; the standard profile checks it there, with a
    measured $c_1$ and a dense operator.""",
    uses=["B.1"],
)

SQUARE_ROOT = (0.35, 0.65)
WRONG_PROJECTION = Control.broken(
    "a projection without its third term", project=faults.projection_without_third_term
)


def deviation(trial: Trial, solver: Pipeline) -> float:
    target = trial.target()
    return solver_extremes(solver, target, trial.observe(target), trial.rng).deviation


@claim.exponent(
    [Size(384, r=2, rate=rate) for rate in (0.1, 0.2, 0.35, 0.5)],
    r"\text{deviation}\propto\sqrt{(1-p)/p}",
    within=SQUARE_ROOT,
    x="(1 - p) / p",
    y="deviation",
    control=WRONG_PROJECTION,
)
def law_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation falls like the square root of the sampling odds."""
    return (1 - trial.rate) / trial.rate, deviation(trial, solver)


@claim.exponent(
    [Size(384, r, mu, rate=0.5) for r, mu in [(1, 1), (2, 1), (1, 4), (4, 1), (4, 2), (12, 1)]],
    r"\text{deviation}\propto\sqrt{\mu r}",
    within=SQUARE_ROOT,
    x="mu r",
    y="deviation",
    control=Control("the rival law: samples that grow like (mu r)^2", within=(0.85, 1.15)),
    repeats=4,
)
def law_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation grows like the square root of mu r, so the samples needed are linear in it."""
    return trial.size.mu * trial.size.r, deviation(trial, solver)


@claim.exponent(
    [Size(n, r=2, rate=0.3) for n in (96, 192, 384, 768)],
    r"\text{deviation}\propto\sqrt{\log(n)/n}",
    within=SQUARE_ROOT,
    x="log(n) / n",
    y="deviation",
    control=WRONG_PROJECTION,
)
def law_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation falls like the square root of log(n) / n."""
    return log(trial.size.n) / trial.size.n, deviation(trial, solver)


@claim.with_high_probability(
    [Size(12288, since="standard")],
    r"\|\mathcal P_T\,p^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T\|\le\frac{1}{16}",
    constant=Constant("c_1", "2^15", sizes=[Size(512), Size(768, r=2)]),
    control=Control("too few samples: sampling constant 100", sizes=[Size(1024)], constant=100),
)
def one_sixteenth(trial: Trial, solver: Pipeline) -> Bound:
    """The deviation is at most 1/16."""
    target = trial.target()
    trial.facts["p"] = p = trial.rate
    weights = trial.rng.random(target.shape, dtype=np.float32)
    for row in weights:
        np.multiply(row < p, np.float32(1 / p), out=row)
    extremes = weighted_extremes(target, weights, trial.rng, tolerance=0.1)
    return Bound(extremes.deviation, at_most=1 / 16)
