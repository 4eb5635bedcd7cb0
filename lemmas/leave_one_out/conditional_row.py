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
    tested=r"""With the paper's constants, on frames whose heavy rows attain the bound, and $z$ a
    spike on such a row, the signs of a column of $V$, or Gaussian. The stated probability cannot be
    resolved: the short rows rule out one failure in 500, and the long row the profile's tolerance.
    Only at $n=4096$ and $n=2^{18}$ does any $\delta$ break the bound for these $z$, so the smaller
    sizes only show how loose it is. The control of both checks runs on the long row.""",
    uses=["B.1"],
    findings=[
        r"""The bound on a row's sampling noise is so loose that at $p=1/2$ it holds for every
        sample until $n$ is about 110,000. Up to there it needs no randomness."""
    ],
)

LARGE = Size(2**18, rate=0.5, variant="signs")
SIZES = [
    Size(4, rate=0.02, variant="spike"),
    Size(16, r=2, rate=0.1, variant="gaussian"),
    Size(64, r=3, mu=2, rate=0.02, variant="spike"),
    Size(256, rate=0.004, variant="signs"),
    Size(1024, r=4, mu=4, rate=0.5, variant="gaussian"),
    Size(4096, rate=0.001, variant="signs"),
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


def noise(trial: Trial, peek: bool = False) -> Bound:
    size, (frame, z) = trial.size, frame_and_row(trial)
    seen = trial.rng.random(size.n) < trial.rate
    if peek:
        z = z * np.where(seen, 1, -1)
    return row_bound(seen, trial.rate, z, frame, size.mu * size.r / size.n)


FORMULA = (
    r"2\sqrt{\mu r/n}\|w\|_2+\|V^Tw\|_2\le8\sqrt{3\log(n)/p}"
    r"(4\sqrt{\mu r/n}\|z\|_2+\|z\|_\infty)+64\sqrt{\mu r/n}\log(n)\|z\|_\infty/p"
)
PEEKING = Control(
    "the signs of z chosen after seeing the sample",
    sizes=[LARGE],
    measure=lambda trial, solver: noise(trial, peek=True),
)


@claim.with_high_probability(SIZES, FORMULA, control=PEEKING, failure_at_most=0.002)
def short_rows(trial: Trial, solver: Pipeline) -> Bound:
    """The bound holds on short rows, down to about one sample in a row."""
    return noise(trial)


@claim.with_high_probability([LARGE], FORMULA, control=PEEKING)
def long_row(trial: Trial, solver: Pipeline) -> Bound:
    """The bound holds on a row so long that independence matters at p = 1/2."""
    return noise(trial)
