"""Lemma 5.6: sampling is nearly an isometry on the tangent space of the target."""

from math import log

import numpy as np

from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory.isometry import solver_extremes, weighted_extremes

from .._controls import WRONG_PROJECTION

claim = Claim(
    "5.6",
    title="Sampling isometry",
    plain="Enough random entries preserve the size of every tangent direction at the target.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, with tangent space $T$, and put each entry in
    $\Lambda$ with probability $p\ge c_1\mu r\log(n)/n$ for a large enough constant $c_1$. Except
    with probability $n^{-10}/48$,
    $$\|\mathcal P_T\,p^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T\|_{F\to F}
    \le\frac{1}{16}.$$""",
    tested=r"""The proof's constant is out of reach, so three checks test the law behind the lemma,
    that the deviation grows like $\sqrt{\mu r\log(n)(1-p)/(np)}$, on the solver's own operator.
    They accept exponents from 0.35 to 0.65, and cannot show whether the factor $\log n$ is needed.
    The bound $1/16$ itself is checked from the standard profile on, for $\mu=r=1$ alone and on a
    dense operator that is not the solver's. Its $c_1$ is measured at small sizes, where $p$ is near
    0.9; with the safety margin, $p\le1/2$ then needs $n$ near 12,000.""",
    uses=["B.1"],
    findings=[
        r"""With the proof's constant $c_1=2^{15}$ the lemma is empty until $n$ is about 425,000:
        below that it asks for a sampling rate above 1, even for $\mu=r=1$."""
    ],
)

SQUARE_ROOT = (0.35, 0.65)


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
