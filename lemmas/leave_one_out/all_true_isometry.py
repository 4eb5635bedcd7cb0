"""Lemma 7.1: the actual operator and all 2n completed ones are near isometries at once."""

from math import log

import numpy as np

from mcverify.harness import Claim, Control, Size, Trial
from mcverify.solver import Array, LowRank, Pipeline
from mcverify.theory.completed import Sampling, deviations
from mcverify.theory.targets import flat_frame

claim = Claim(
    "7.1",
    title="Isometry of all completed operators",
    plain="Filling in any one row or column of the sample keeps it a near isometry at the target.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, with tangent space $T$, and observe each entry
    with probability $q\ge c_1\mu r\log(n)/n$, with the $c_1$ of Lemma 5.6. Let $\mathcal R^0$
    divide the observed entries by $q$ and erase the others. Each of $2n$ further operators
    $\mathcal R^\alpha$ does the same, but leaves one row or one column unchanged. Except with
    probability $n^{-10}/24$,
    $$\max_\alpha\|\mathcal P_T\mathcal R^\alpha\mathcal P_T-\mathcal P_T\|_{F\to F}
    \le\frac{1}{16}.$$""",
    tested=r"""The proof's $c_1=2^{15}$ needs $q>1$ until $n$ is about 425,000, and a random mask
    with $q\le1/2$ reaches $1/16$ only at $n$ in the thousands. So neither the bound nor its
    probability is tested. Each trial estimates the norm for all $2n+1$ operators by Lanczos
    iteration. Three checks fit the exponents of the law $\sqrt{\mu r\log(n)(1-q)/(nq)}$ to the
    largest; they cannot resolve its logarithm. A fourth finds the largest close to that of
    $\mathcal R^0$, which Lemma 5.6 covers. The targets are chosen to attain the law: they vanish
    outside $n/\mu$ rows and columns, so raising $\mu$ acts much like shrinking a flat target. The
    law is only an upper bound for others. With half the mass on heavy rows, as in the other claims,
    the deviation is smaller, and the fitted exponent in $\mu r$ is 0.3 to 0.4 and not $1/2$. No
    part of the solver is involved.""",
    uses=["B.1"],
)

SQUARE_ROOT = (0.3, 0.7)
LINEAR = Control("the rival law: an exponent of 1", within=(0.8, 1.2))


def concentrated_target(trial: Trial) -> LowRank:
    """Every nonzero row of its factors attains the incoherence bound."""
    n, r = trial.size.n, trial.size.r
    heavy = round(n / trial.size.mu)
    u, v = (np.pad(flat_frame(heavy, r, trial.rng), [(0, n - heavy), (0, 0)]) for _ in range(2))
    return LowRank(u, np.ones(r), v)


def all_deviations(trial: Trial, completed: float = 1.0) -> Array:
    trial.facts["q"] = trial.rate
    sampling = Sampling.bernoulli(trial.size.n, trial.rate, trial.rng)
    return deviations(concentrated_target(trial), sampling, completed)


@claim.exponent(
    [Size(96, rate=rate) for rate in (0.1, 0.2, 0.35, 0.5)],
    r"\max_\alpha\text{deviation}\propto\sqrt{(1-q)/q}",
    within=SQUARE_ROOT,
    x="(1 - q) / q",
    y="largest deviation",
    control=LINEAR,
)
def law_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The largest deviation falls like the square root of the sampling odds."""
    return (1 - trial.rate) / trial.rate, float(all_deviations(trial).max())


@claim.exponent(
    # At q = 1/2 the deviation cannot exceed 1, which would flatten the law.
    [Size(64, r, mu, rate=0.3) for r, mu in [(1, 1), (2, 1), (1, 4), (4, 1), (3, 2)]],
    r"\max_\alpha\text{deviation}\propto\sqrt{\mu r}",
    within=SQUARE_ROOT,
    x="mu r",
    y="largest deviation",
    control=LINEAR,
)
def law_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The largest deviation grows like the square root of mu r."""
    return trial.size.mu * trial.size.r, float(all_deviations(trial).max())


@claim.exponent(
    [*(Size(n, rate=0.4) for n in (24, 48, 96, 160)), Size(256, rate=0.4, since="standard")],
    r"\max_\alpha\text{deviation}\propto\sqrt{\log(n)/n}",
    within=SQUARE_ROOT,
    x="log(n) / n",
    y="largest deviation",
    control=LINEAR,
    repeats=8,
)
def law_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The largest deviation falls like the square root of log(n) / n."""
    return log(trial.size.n) / trial.size.n, float(all_deviations(trial).max())


def excess(each: Array) -> float:
    return float(each.max() / each[0])


@claim.average(
    [Size(64, rate=0.3), Size(48, r=2, mu=2, rate=0.4), Size(96, mu=3, rate=0.4)],
    r"\max_\alpha\text{deviation}_\alpha\approx\text{deviation}_0",
    within=(0.9, 1.1),
    y="largest deviation over the actual one",
    control=Control(
        "a completed line that is still divided by q",
        measure=lambda trial, solver: excess(all_deviations(trial, completed=1 / trial.rate)),
    ),
)
def price_of_completion(trial: Trial, solver: Pipeline) -> float:
    """The worst of the 2n + 1 operators deviates hardly more than the actual one."""
    return excess(all_deviations(trial))
