"""Lemma 7.2: no row or column holds more than twice its share of the sample."""

from math import exp, floor, log

import numpy as np

from mcverify.harness import Bound, Claim, Control, RareEvent, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Array, Pipeline
from mcverify.solver.sampling import bernoulli_mask
from mcverify.theory import binomial

claim = Claim(
    "7.2",
    title="Row and column degrees",
    plain="A random sample rarely gives any row or column more than twice its expected entries.",
    statement=r"""Observe each entry of an $n\times n$ matrix independently with probability $p$.
    Except with probability $2ne^{-pn/3}$, every row and every column holds at most $2pn$ observed
    entries.""",
    tested=r"""The lemma is checked as stated, on the library's own sampler, at $n$ from 64 to
    1,024. The rate $p$ makes the stated probability $1/2$ in one check and $1/100$ in the other,
    and the frequency at each size is held against that figure. In the first, a few trials may
    exceed $2pn$, as the lemma allows. The control is a sampler with the same rate that observes
    entries in runs of eight.""",
    untested=r"""Probabilities below $1/100$ are estimated on ideal Bernoulli masks, not on the
    library's sampler.""",
)

FORMULA = r"\Pr\{\text{largest degree}>2pn\}\le2ne^{-pn/3}"
RUN = 8


def sizes(probability: float) -> list[Size]:
    """Sizes at which 2n exp(-pn / 3) is that probability."""
    return [Size(n, rate=3 * log(2 * n / probability) / n) for n in (64, 256, 1024)]


def largest_degree(trial: Trial, run: int = 1) -> Bound:
    """Each draw decides `run` neighbouring entries of a row."""
    n, p = trial.size.n, trial.rate
    mask = bernoulli_mask((n, n // run), p, trial.rng)
    degree = max(run * np.bincount(mask.rows).max(), np.bincount(mask.cols).max())
    return Bound(degree, at_most=2 * p * n)


IN_RUNS = Control(
    f"dependent samples: the entries of a row are observed in runs of {RUN}",
    measure=lambda trial, solver: largest_degree(trial, RUN),
    kind="hypothesis",
)


@claim.with_high_probability(
    sizes(1 / 2), FORMULA + "=1/2", control=IN_RUNS, failure_at_most=1 / 2, repeats=200
)
def near_tail(trial: Trial, solver: Pipeline) -> Bound:
    """Where failures can be seen, they are no more frequent than stated."""
    return largest_degree(trial)


@claim.with_high_probability(
    sizes(1 / 100), FORMULA + "=1/100", control=IN_RUNS, failure_at_most=1 / 100
)
def far_tail(trial: Trial, solver: Pipeline) -> Bound:
    """Where the lemma allows one failure in a hundred, there are no more."""
    return largest_degree(trial)


@claim.finding
def far_from_tight(result: ClaimResult) -> str | None:
    sizes = [size for check in result.checks if check.name == "near-tail" for size in check.sizes]
    if not sizes:
        return None
    worst = max(sizes, key=lambda size: size.failures / max(size.trials, 1))
    return f"""The stated chance of an overfull row or column is far from tight. Where it is $1/2$,
    {worst.failures} of {worst.trials} masks had one, at the size where most did."""


def overfull(size: Size, run: int = 1) -> RareEvent:
    n, p = size.n, size.rate or 0.0

    def largest(masks: Array) -> Array:
        degrees = np.hstack([run * masks.sum(axis=2), masks.sum(axis=1)])
        return np.asarray(degrees.max(axis=1))

    count = floor(2 * p * n) + 1
    line, crossing = binomial.at_least(count, n, p), binomial.at_least(count - 1, n - 1, p)
    # Bonferroni's inequalities. Two lines share at most one entry.
    most = 2 * n * line
    least = most * (1 - n * crossing)
    return RareEvent(
        shape=(n, n // run),
        rate=p,
        score=largest,
        threshold=2 * p * n,
        at_most=2 * n * exp(-p * n / 3),
        tilts=[2 * p],
        exact=(float(least.lower()), float(most.upper())) if run == 1 else None,
    )


@claim.rare_event(
    [Size(256, rate=0.25), Size(512, rate=0.2, since="standard")],
    FORMULA,
    control=Control(
        "dependent samples: the entries of a row are observed in runs of 4",
        measure=lambda size, solver: overfull(size, 4),
        kind="hypothesis",
    ),
    compared=[Size(32, rate=0.45), Size(64, rate=0.45, since="standard")],
    particles=150,
)
def rare_tail(size: Size, solver: Pipeline) -> RareEvent:
    """Far beyond the reach of plain trials, an overfull line is still no likelier than stated."""
    return overfull(size)
