"""Lemma E.2: the sampling noise in one row is small, for a fixed row and a fixed frame."""

from math import sqrt

import numpy as np

from mcverify.errors import require
from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Array, Pipeline
from mcverify.theory.norms import max_row, rounding
from mcverify.theory.targets import coherent_frame

from ._rows import row_bound

claim = Claim(
    "E.2",
    title="Noise in one sampled row",
    plain="Sampling a fixed vector at random adds little noise, also along an incoherent frame.",
    statement=r"""Fix $z\in\mathbb R^n$ and an orthonormal $V\in\mathbb R^{n\times r}$ with
    $\|V\|_{2,\infty}\le2\sqrt{\mu r/n}$. For independent Bernoulli$(p)$ variables $\delta_j$ put
    $w_j=(\delta_j/p-1)z_j$. Except with probability $(n+r+2)n^{-24}$,
    $$2\sqrt{\frac{\mu r}{n}}\|w\|_2+\|V^Tw\|_2\le8\sqrt{\frac{3\log n}{p}}
    \left(4\sqrt{\frac{\mu r}{n}}\|z\|_2+\|z\|_\infty\right)
    +\frac{64\sqrt{\mu r/n}\,\log n}{p}\|z\|_\infty.$$""",
    tested=r"""The trials use the paper's constants, on frames whose heavy rows attain the bound,
    with $z$ the signs of a column of $V$, or Gaussian.

    The sizes are chosen so that the bound can break once a hypothesis is dropped. The short rows
    have 4,096 entries or more, at rates of 4% or 5%. There a row that is observed whole or not at
    all breaks it, and for independent samples the check rules out one failure in 200. The long rows
    have 262,144 entries or more, at rates of 0.3 to 0.5. There a Bernoulli sample breaks it if $z$
    is chosen after seeing it.""",
    untested=r"""The stated probability cannot be resolved. The bound is so loose that a constant
    ten times smaller would pass too. A $z$ with a single nonzero entry is not tried, since no
    sample can break the bound for it.""",
    uses=["B.1"],
    findings=[
        r"""The bound on a row's sampling noise is so loose that at $p=1/2$ it holds for every
        sample until $n$ is about 110,000. Up to there it needs no randomness."""
    ],
)

SHORT = [
    Size(4096, rate=0.04, variant="signs"),
    Size(2**15, r=2, mu=2, rate=0.05, variant="signs", since="standard"),
]
LONG = [
    Size(2**18, rate=0.5, variant="signs"),
    Size(2**20, rate=0.3, variant="gaussian", since="standard", tolerance=0.2),
    Size(2**20, r=2, mu=2, rate=0.3, variant="signs", since="standard", tolerance=0.2),
]


def frame_and_row(trial: Trial) -> tuple[Array, Array]:
    n, r, mu = trial.size.n, trial.size.r, trial.size.mu
    frame = coherent_frame(n, r, 4 * mu, trial.rng)
    require(max_row(frame) <= 2 * sqrt(mu * r / n) + rounding(n, 1.0), "V is incoherent")
    if trial.size.variant == "gaussian":
        return frame, trial.rng.standard_normal(n)
    if trial.size.variant == "signs":
        return frame, np.sign(frame[:, 0])
    return frame, 1.0 * (np.arange(n) == np.argmax(np.linalg.norm(frame, axis=1)))


def noise(trial: Trial, peek: bool = False, whole: bool = False) -> Bound:
    size, (frame, z) = trial.size, frame_and_row(trial)
    seen = trial.rng.random(size.n) < trial.rate
    if whole:
        seen[:] = seen[0]
    if peek:
        z = np.abs(z) * np.sign(frame[:, 0]) * np.where(seen, 1, -1)
    return row_bound(seen, trial.rate, z, frame, size.mu * size.r / size.n)


FORMULA = (
    r"2\sqrt{\mu r/n}\|w\|_2+\|V^Tw\|_2\le8\sqrt{3\log(n)/p}"
    r"(4\sqrt{\mu r/n}\|z\|_2+\|z\|_\infty)+64\sqrt{\mu r/n}\log(n)\|z\|_\infty/p"
)


@claim.with_high_probability(
    SHORT,
    FORMULA,
    control=Control(
        "dependent samples: with probability p the whole row, and otherwise none of it",
        measure=lambda trial, solver: noise(trial, whole=True),
        kind="hypothesis",
    ),
    failure_at_most=0.005,
)
def short_rows(trial: Trial, solver: Pipeline) -> Bound:
    """The bound holds on sparsely sampled rows, where the samples must be independent."""
    return noise(trial)


@claim.with_high_probability(
    LONG,
    FORMULA,
    control=Control(
        "the signs of z chosen after seeing the sample",
        measure=lambda trial, solver: noise(trial, peek=True),
        kind="hypothesis",
    ),
)
def long_row(trial: Trial, solver: Pipeline) -> Bound:
    """The bound holds on rows so long that z must be fixed before the sample is drawn."""
    return noise(trial)
