"""Lemma 7.1: the actual operator and all 2n completed ones are near isometries at once."""

import numpy as np
from flint import arb

from mcverify.harness import Bound, Claim, Constant, Control, RareEvent, Size, Trial
from mcverify.solver import Pipeline
from mcverify.theory import checkerboard
from mcverify.theory.completed import Sampling, completion_price
from mcverify.theory.tangent_frame import TangentFrame

from .. import _isometry_tails as tails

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
    tested=r"""Completing a line adds at most $\max\{1,(1-q)/q\}\,\mu r/n$ to the norm, whatever the
    mask. One check computes all $2n+1$ norms exactly at $n\le24$ and finds this so. The other holds
    the norm for $\mathcal R^0$, plus that amount, against $1/16$, at $q\le1/2$ and $n$ from 12,288.
    The rate satisfies $q/(1-q)=c_1\mu r\log(n)/n$, with 1.5 times a $c_1$ at which at most one
    trial in ten fails at $n=3072$. Its targets and its way of computing the norm are those of
    Lemma 5.6, where the law in $\mu r$, $n$ and $q$ is fitted. No part of the solver is
    involved.""",
    untested=r"""No sample is drawn with the proof's $c_1=2^{15}$. At the sizes that reach $1/16$ or
    the probability $n^{-10}/24$, which no size does at once, the completed operators are bounded,
    not computed one by one, and the rank is 1.""",
    uses=["B.1"],
    findings=[
        r"""The union bound over the $2n+1$ operators can be avoided. For every mask, no completed
        operator deviates by more than $\mathcal R^0$ does plus $\mu r/(nq)$, which is at most
        $1/(c_1\log n)$. So Lemma 5.6 with a bound slightly below $1/16$ implies this lemma."""
    ],
)


@claim.with_high_probability(
    [
        Size(12288),
        Size(2**16, mu=4, since="standard", tolerance=0.2),
    ],
    r"\max_\alpha\|\mathcal P_T\mathcal R^\alpha\mathcal P_T-\mathcal P_T\|\le\frac{1}{16}",
    constant=Constant("c_1", "2^15", sizes=[Size(3072)]),
    control=Control.starved(350),
)
def one_sixteenth(trial: Trial, solver: Pipeline) -> Bound:
    """The actual operator leaves room below 1/16 for the most that completing a line can add."""
    size = trial.size
    trial.facts["q"] = q = checkerboard.drawable_rate(trial.rate)
    actual = checkerboard.random_deviation(size.n, size.r, size.mu, q, trial.rng)
    return Bound(actual + completion_price(size.mu * size.r / size.n, q), at_most=1 / 16)


def excess(trial: Trial, completed: float = 1.0) -> Bound:
    """`completed` is the weight of a completed line."""
    target, q = trial.target(), trial.rate
    weights = Sampling.bernoulli(target.n, q, trial.rng).all_weights
    lines = np.arange(target.n)
    weights[1 + lines, lines] = weights[1 + target.n + lines, :, lines] = completed
    norms = np.abs(np.linalg.eigvalsh(TangentFrame(target).gram(weights - 1))).max(axis=1)
    return Bound(norms.max() - norms[0], at_most=completion_price(target.leverage, q))


@claim.with_high_probability(
    [Size(24, rate=0.3), Size(24, mu=2, rate=0.2), Size(16, r=2, rate=0.25)],
    r"\max_\alpha\text{deviation}_\alpha-\text{deviation}_0\le\max\{1,(1-q)/q\}\,\mu r/n",
    control=Control(
        "a completed line that is still divided by q",
        measure=lambda trial, solver: excess(trial, completed=1 / trial.rate),
        kind="hypothesis",
    ),
    always=True,
    tightness=False,
)
def price_of_completion(trial: Trial, solver: Pipeline) -> Bound:
    """The worst of the 2n + 1 operators deviates hardly more than the actual one."""
    return excess(trial)


def beyond_the_degrees(size: Size, run: int = 1) -> RareEvent:
    allowed = size.tolerance or size.n**-10 / 24
    price = completion_price(1 / size.n, size.rate or 0.0)
    return tails.deviation_event(size, tails.degree_bound(size, allowed), allowed, run, price)


@claim.rare_event(
    [Size(128, rate=0.5)],
    r"\Pr\{\text{deviation}_0+1/n>\sqrt{\log(4n/\delta)/(2n)}/q\}\le\delta=n^{-10}/24",
    control=Control(
        tails.IN_RUNS,
        measure=lambda size, solver: beyond_the_degrees(size, tails.RUN),
        kind="hypothesis",
    ),
    compared=[tails.SMALL],
    evidence="scaling",
    draws=300,
    particles=24,
    aside=True,
)
def far_tail(size: Size, solver: Pipeline) -> RareEvent:
    """At the paper's probability, Lemma 5.6's law leaves room for completing a line."""
    return beyond_the_degrees(size)


@claim.floor(
    "c_1",
    proof_takes=2**15,
    allowed=lambda n: n**-10 / 24,
    too_small=1000,
)
def exact_floor(n: int, constant: float) -> arb:
    """If the target's entries are all equal, one row with too many or few samples breaks it."""
    return tails.some_row_strays(n, constant)
