"""Lemma 7.2: no row or column holds more than twice its share of the sample."""

from math import log

import numpy as np

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.solver.sampling import bernoulli_mask

claim = Claim(
    "7.2",
    title="Row and column degrees",
    plain="A random sample rarely gives any row or column more than twice its expected entries.",
    statement=r"""Observe each entry of an $n\times n$ matrix independently with probability $p$.
    Except with probability $2ne^{-pn/3}$, every row and every column holds at most $2pn$ observed
    entries.""",
    tested=r"""As stated, on the library's own sampler. At each $n$ the rate $p$ makes the stated
    probability $1/2$ in one check and $1/100$ in the other, and the frequency, pooled over the
    sizes, is held against that figure. In the first, a few trials may exceed $2pn$, as the lemma
    allows.""",
    findings=[
        r"""The stated chance of an overfull row or column is far from tight: where it is $1/2$, at
        most about one mask in a hundred has one, at the sizes tested."""
    ],
)

FORMULA = r"\Pr\{\text{largest degree}>2pn\}\le2ne^{-pn/3}"


def sizes(probability: float, divisor: float = 3) -> list[Size]:
    """Sizes at which 2n exp(-pn / divisor) is that probability."""
    return [Size(n, rate=divisor * log(2 * n / probability) / n) for n in (64, 256, 1024)]


def rival(probability: float) -> Control:
    return Control("the rival exponent: pn in place of pn / 3", sizes=sizes(probability, 1))


def largest_degree(trial: Trial) -> Bound:
    n, p = trial.size.n, trial.rate
    mask = bernoulli_mask((n, n), p, trial.rng)
    degree = max(np.bincount(lines, minlength=n).max() for lines in (mask.rows, mask.cols))
    return Bound(degree, at_most=2 * p * n)


@claim.with_high_probability(
    sizes(1 / 2), FORMULA + "=1/2", control=rival(1 / 2), failure_at_most=1 / 2, repeats=200
)
def near_tail(trial: Trial, solver: Pipeline) -> Bound:
    """Where failures can be seen, they are no more frequent than stated."""
    return largest_degree(trial)


@claim.with_high_probability(
    sizes(1 / 100), FORMULA + "=1/100", control=rival(1 / 100), failure_at_most=1 / 100, repeats=300
)
def far_tail(trial: Trial, solver: Pipeline) -> Bound:
    """Where the lemma allows one failure in a hundred, there are no more."""
    return largest_degree(trial)
