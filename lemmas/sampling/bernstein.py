"""Lemma B.1: the matrix Bernstein inequality, in its rectangular and self-adjoint forms."""

from collections.abc import Callable
from math import ceil, floor, log, sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control, RareEvent, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory import binomial

from ._sums import random_sum

claim = Claim(
    "B.1",
    title="Matrix Bernstein inequality",
    plain="A sum of bounded, independent, centred random matrices is rarely much above its spread.",
    statement=r"""Let $Z_1,\ldots,Z_N$ be independent $d_1\times d_2$ random matrices of mean zero
    with $\|Z_a\|_{\mathrm{op}}\le L$. Let $S$ be their sum, and $v$ the larger of
    $\|\sum_a\mathbb EZ_aZ_a^T\|_{\mathrm{op}}$ and $\|\sum_a\mathbb EZ_a^TZ_a\|_{\mathrm{op}}$.
    For every $t>0$,
    $$\Pr\left\{\|S\|_{\mathrm{op}}>\sqrt{2vt}+\frac23Lt\right\}\le(d_1+d_2)e^{-t}.$$
    If the $Z_a$ are self-adjoint on a space of dimension $d$, then for every $u>0$
    $$\Pr\{\|S\|_{\mathrm{op}}\ge u\}\le2d\exp\left(-\frac{u^2}{2(v+Lu/3)}\right).$$""",
    tested=r"""The lemma is checked as stated, on sums of fixed matrices times centred Bernoulli
    variables, with the exact $L$ and $v$. Diagonal sums with nearly Gaussian entries come closest
    to the bound, those with Poisson entries exercise $L$, and the others resemble the paper's uses.
    Each check sets $t$ or $u$ so that the stated probability is $1/4$ or $1/50$; some trials exceed
    the threshold, as the lemma allows. Each family has its own verdict.

    The control ties the terms together, and breaks the bound in every family. A unit test shows
    that the $32\times32$ Gaussian diagonal also refutes the bound without its factor for the
    dimension. No part of the solver is involved.""",
    untested=r"""Dimensions above 32 are not tried, and probabilities below $1/50$ only for the
    first form on diagonal sums. No family comes close enough to the bound to show that the factor
    $2/3$ is needed in full.""",
)

SYMMETRIC = [
    Size(1, rate=0.5, variant="gaussian diagonal"),
    Size(32, rate=0.5, variant="gaussian diagonal"),
    Size(32, rate=0.05, variant="poisson diagonal"),
    Size(8, rate=0.1, variant="projectors"),
]
RECTANGULAR = [
    *SYMMETRIC[:3],
    Size(8, rate=0.1, variant="column"),
    Size(12, rate=0.2, variant="repeated entries"),
]
FIRST = r"\Pr\{\|S\|>\sqrt{2vt}+2Lt/3\}\le(d_1+d_2)e^{-t}"
SECOND = r"\Pr\{\|S\|\ge u\}\le2d\exp(-u^2/(2v+2Lu/3))"


def rectangular(trial: Trial, probability: float, tied: bool = False) -> Bound:
    total = random_sum(trial.size.variant, trial.size.n, trial.rate)
    t = log(sum(total.terms.shape[1:]) / probability)
    return Bound(
        total.norm(trial.rng, tied), sqrt(2 * total.variance * t) + 2 / 3 * total.bound * t
    )


def self_adjoint(trial: Trial, probability: float, tied: bool = False) -> Bound:
    total = random_sum(trial.size.variant, trial.size.n, trial.rate)
    # u is the positive root of u^2 = 2 t (v + L u / 3).
    t = log(2 * trial.size.n / probability)
    half = total.bound * t / 3
    return Bound(total.norm(trial.rng, tied), half + sqrt(half**2 + 2 * total.variance * t))


def dependent(form: Callable[[Trial, float, bool], Bound], probability: float) -> Control:
    return Control(
        "dependent terms: all copies of a matrix share one Bernoulli variable",
        measure=lambda trial, solver: form(trial, probability, True),
        kind="hypothesis",
    )


@claim.with_high_probability(
    RECTANGULAR,
    FIRST + "=1/4",
    control=dependent(rectangular, 1 / 4),
    failure_at_most=1 / 4,
    repeats=150,
)
def rectangular_near_tail(trial: Trial, solver: Pipeline) -> Bound:
    """The first form, where large sums can be seen."""
    return rectangular(trial, 1 / 4)


@claim.with_high_probability(
    RECTANGULAR,
    FIRST + "=1/50",
    control=dependent(rectangular, 1 / 50),
    failure_at_most=1 / 50,
    repeats=400,
)
def rectangular_far_tail(trial: Trial, solver: Pipeline) -> Bound:
    """The first form, further out."""
    return rectangular(trial, 1 / 50)


@claim.with_high_probability(
    SYMMETRIC,
    SECOND + "=1/4",
    control=dependent(self_adjoint, 1 / 4),
    failure_at_most=1 / 4,
    repeats=150,
)
def self_adjoint_near_tail(trial: Trial, solver: Pipeline) -> Bound:
    """The second form, where large sums can be seen."""
    return self_adjoint(trial, 1 / 4)


@claim.with_high_probability(
    SYMMETRIC,
    SECOND + "=1/50",
    control=dependent(self_adjoint, 1 / 50),
    failure_at_most=1 / 50,
    repeats=400,
)
def self_adjoint_far_tail(trial: Trial, solver: Pipeline) -> Bound:
    """The second form, further out."""
    return self_adjoint(trial, 1 / 50)


def large_diagonal(size: Size, together: int = 1) -> RareEvent:
    """Each diagonal entry is a centred binomial variable. One draw decides `together` terms."""
    d, p, allowed = size.n, size.rate or 0.0, size.tolerance or 0.0
    total, t = random_sum(size.variant, d, p), log(2 * d / allowed)
    u = sqrt(2 * total.variance * t) + 2 / 3 * total.bound * t
    copies, reach = total.copies // together, u / together
    mean = copies * p
    above = binomial.at_least(floor(mean + reach) + 1, copies, p)
    exact = binomial.in_some(d, above + binomial.at_most(ceil(mean - reach) - 1, copies, p))
    return RareEvent(
        shape=(d, 1),
        rate=p,
        copies=copies,
        score=lambda counts: together * np.abs(counts - mean).max(axis=(1, 2)),
        threshold=u,
        at_most=allowed,
        tilts=[tilt for tilt in (p - reach / copies, p + reach / copies) if 0 < tilt < 1],
        exact=(float(exact.lower()), float(exact.upper())),
    )


FAR = Size(4, rate=0.5, variant="gaussian diagonal", tolerance=1e-16)
FARTHEST = Size(32, rate=0.5, variant="gaussian diagonal", tolerance=1e-28)
SKEWED = Size(8, rate=1e-5, variant="skewed diagonal", tolerance=1e-16)


@claim.rare_event(
    [FAR, FARTHEST, SKEWED],
    FIRST,
    control=Control(
        "dependent terms, equal in fours",
        measure=lambda size, solver: large_diagonal(size, 4),
        kind="hypothesis",
    ),
    compared=[FAR],
    draws=2000,
)
def rare_tail(size: Size, solver: Pipeline) -> RareEvent:
    """The first form, on diagonal sums, at probabilities as small as the paper uses it for."""
    return large_diagonal(size)
