"""Lemma 5.6: sampling is nearly an isometry on the tangent space of the target."""

from collections.abc import Callable
from math import sqrt

import numpy as np
from flint import arb

from mcverify.harness import Bound, Claim, Constant, Control, RareEvent, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Mask, Observations, Pipeline
from mcverify.theory import checkerboard
from mcverify.theory.isometry import solver_extremes, weighted_extremes

from .. import _isometry_tails as tails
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
    tested=r"""The bound $1/16$ is checked at $p\le1/2$ and $n$ from 12,288. The rate satisfies
    $p/(1-p)=c_1\mu r\log(n)/n$, with 1.5 times a $c_1$ at which at most one trial in ten fails at
    $n=3072$. The targets are checkerboards: each singular vector is constant on its own $n/(\mu r)$
    lines and zero elsewhere. There the norm is computed on the directions of the fullest and
    emptiest lines and of all lines across them. That falls short of the norm, so 5% is added, which
    a unit test finds enough at $n=1024$. The standard profile adds $r=2$ and $\mu=4$. The deep one
    adds $p$ near 0.3, and Lanczos iteration on the whole tangent space of a random target. These
    operators are computed without the solver.

    On the solver's own operator, at $n\le768$ and $p$ from 0.05 to $1/2$, three checks fit the law
    $h\sqrt{\mu r(1-p)/(np)}$ on checkerboards. The factor $h$ is how far out the most extreme of
    $2nr$ binomial degrees lies; it is computed, not fitted, and tends to $\sqrt{2\log n}$.
    Exponents from 0.45 to 0.55 pass, which excludes a law without the logarithm. A fourth check
    finds that random targets exceed that law by no more than a tenth on average.""",
    untested=r"""No sample is drawn with the proof's $c_1=2^{15}$, and the bound $1/16$ is not tried
    above rank 2. At the probability $n^{-10}/48$ only the flat rank-1 target is tried, and with a
    bound ten to fifteen times $1/16$.""",
    uses=["B.1"],
    findings=[
        r"""With the proof's constant $c_1=2^{15}$, which belongs to the failure probability
        $n^{-10}/48$, the lemma is empty until $n$ is about 425,000: below that it asks for a
        sampling rate above 1, even for $\mu=r=1$."""
    ],
)

TILES = "checkerboard"


@claim.with_high_probability(
    [
        Size(12288, variant=TILES),
        Size(2**16, mu=4, variant=TILES, since="standard", tolerance=0.1),
        Size(2**15, r=2, variant=TILES, since="standard", tolerance=0.2),
        Size(2**15, variant=TILES, since="deep", tolerance=0.2),
        Size(12288, since="deep", tolerance=0.3),
    ],
    r"\|\mathcal P_T\,p^{-1}\mathcal P_\Lambda\mathcal P_T-\mathcal P_T\|\le\frac{1}{16}",
    constant=Constant("c_1", "2^15", sizes=[Size(3072, variant=TILES)]),
    control=Control.starved(350),
)
def one_sixteenth(trial: Trial, solver: Pipeline) -> Bound:
    """The deviation is at most 1/16."""
    size = trial.size
    if size.variant == TILES:
        trial.facts["p"] = p = checkerboard.drawable_rate(trial.rate)
        return Bound(checkerboard.random_deviation(size.n, size.r, size.mu, p, trial.rng), 1 / 16)
    target = trial.target()
    trial.facts["p"] = p = trial.rate
    weights = trial.rng.random(target.shape, dtype=np.float32)
    for row in weights:
        np.multiply(row < p, np.float32(1 / p), out=row)
    extremes = weighted_extremes(target, weights, trial.rng, tolerance=0.1)
    return Bound(extremes.deviation, at_most=1 / 16)


SQUARE_ROOT = (0.45, 0.55)
RATES = [Size(384, rate=rate) for rate in (0.05, 0.1, 0.25, 0.5)]
RANKS = [Size(384, r, mu, rate=0.3) for r, mu in [(1, 1), (2, 1), (1, 4), (6, 1), (3, 4)]]
LENGTHS = [Size(n, rate=0.3) for n in (48, 96, 192, 384, 768)]


def odds_against(trial: Trial) -> float:
    return (1 - trial.rate) / trial.rate


def factor(trial: Trial) -> float:
    """h."""
    return checkerboard.extreme_factor(trial.size.n, trial.size.r, trial.size.mu, trial.rate)


def reduced_deviation(trial: Trial, solver: Pipeline, patch: int = 1) -> float:
    """The deviation over h. Entries are observed in squares of side `patch`."""
    size = trial.size
    target = checkerboard.checkerboard_target(size.n, size.r, size.mu)
    coarse = trial.rng.random((size.n // patch,) * 2) < trial.rate
    mask = Mask(target.shape, np.flatnonzero(coarse.repeat(patch, 0).repeat(patch, 1)))
    seen = Observations.of(target, mask, trial.rate)
    deviation = solver_extremes(solver, target, seen, trial.rng).deviation
    trial.facts.update(deviation=deviation, h=factor(trial))
    return deviation / factor(trial)


@claim.exponent(
    RATES,
    r"\text{deviation}/h\propto\sqrt{(1-p)/p}",
    within=SQUARE_ROOT,
    x="(1 - p) / p",
    y="deviation / h",
    control=WRONG_PROJECTION,
    repeats=14,
    aside=True,
)
def law_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation falls like the square root of the sampling odds."""
    return odds_against(trial), reduced_deviation(trial, solver)


def in_patches(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    mu_r = round(trial.size.mu * trial.size.r)
    return mu_r, reduced_deviation(trial, solver, patch=mu_r)


@claim.exponent(
    RANKS,
    r"\text{deviation}/h\propto\sqrt{\mu r}",
    within=SQUARE_ROOT,
    x="mu r",
    y="deviation / h",
    control=Control(
        "entries observed in squares of side mu r, so that the samples needed grow like (mu r)^2",
        measure=in_patches,
    ),
    repeats=12,
    aside=True,
)
def law_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation grows like the square root of mu r, so the samples needed are linear in it."""
    return trial.size.mu * trial.size.r, reduced_deviation(trial, solver)


@claim.exponent(
    LENGTHS,
    r"\text{deviation}/h\propto\sqrt{1/n}",
    within=SQUARE_ROOT,
    x="1 / n",
    y="deviation / h",
    control=WRONG_PROJECTION,
    repeats=14,
    aside=True,
)
def law_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The deviation falls like the square root of 1 / n, apart from the logarithm in h."""
    return 1 / trial.size.n, reduced_deviation(trial, solver)


@claim.average(
    [Size(256, r=2, mu=4, rate=0.3), Size(256, r=4, rate=0.5), Size(384, r=8, rate=0.5)],
    r"\text{deviation}\lesssim h\sqrt{\mu r(1-p)/(np)}",
    within=(0, 1.1),
    y="deviation over the law",
    control=WRONG_PROJECTION,
    repeats=8,
    aside=True,
)
def other_targets(trial: Trial, solver: Pipeline) -> float:
    """At targets in general position the deviation is no larger than the checkerboard's law."""
    size, target = trial.size, trial.target()
    law = factor(trial) * sqrt(size.mu * size.r * odds_against(trial) / size.n)
    return solver_extremes(solver, target, trial.observe(target), trial.rng).deviation / law


@claim.finding
def what_the_constant_belongs_to(result: ClaimResult) -> str | None:
    measured = next((check.calibration for check in result.checks if check.calibration), None)
    if measured is None:
        return None
    low, high = measured.interval
    return rf"""For a failure probability of 10% at $n=3072$, `mcverify calibrate 5.6` puts $c_1$
    between {low:g} and {high:g}, with the odds $p/(1-p)$ in place of $p$. The proof's $2^{{15}}$
    belongs to the probability $n^{{-10}}/48$, so the gap does not show that the proof is loose."""


@claim.finding
def why_a_plain_power_law_misses(result: ClaimResult) -> str | None:
    checks = {check.name: check for check in result.checks}

    def exponents(name: str, sizes: list[Size], x: Callable[[Size], float]) -> str:
        means = [size.facts["deviation"] for size in checks[name].sizes]
        plain = np.polyfit(np.log([x(size) for size in sizes]), np.log(means), 1)[0]
        return f"{plain:.2f} and {checks[name].estimate:.2f}"

    try:
        rate = exponents("law-in-rate", RATES, lambda size: 1 / (size.rate or 1) - 1)
        rank = exponents("law-in-rank", RANKS, lambda size: size.mu * size.r)
        length = exponents("law-in-size", LENGTHS, lambda size: 1 / size.n)
        shares = [size.estimate or 0.0 for size in checks["other-targets"].sizes]
    except (KeyError, TypeError):
        return None
    return rf"""The deviation is set by the fullest or emptiest line, so it is no pure power. On
    checkerboards, before and after it is divided by $h$, its exponents are {rate} in $(1-p)/p$,
    {rank} in $\mu r$, and {length} in $1/n$. Random targets with $\mu r$ of 4 or 8 reach
    {min(shares):.2f} to {max(shares):.2f} times the law, so a fit on them also measures how far
    they are from the worst case."""


def beyond_the_degrees(size: Size, run: int = 1) -> RareEvent:
    allowed = size.tolerance or size.n**-10 / 48
    return tails.deviation_event(size, tails.degree_bound(size, allowed), allowed, run)


@claim.rare_event(
    [Size(128, rate=0.5), Size(384, rate=0.5, since="standard")],
    r"\Pr\{\text{deviation}>\sqrt{\log(4n/\delta)/(2n)}/p\}\le\delta=n^{-10}/48",
    control=Control(
        tails.IN_RUNS,
        measure=lambda size, solver: beyond_the_degrees(size, tails.RUN),
        kind="hypothesis",
    ),
    compared=[tails.SMALL, tails.LARGER],
    evidence="scaling",
    draws=300,
    particles=24,
    aside=True,
)
def far_tail(size: Size, solver: Pipeline) -> RareEvent:
    """At the paper's probability, the deviation at a constant target stays under this bound."""
    return beyond_the_degrees(size)


@claim.floor(
    "c_1",
    proof_takes=2**15,
    allowed=lambda n: n**-10 / 48,
    too_small=1000,
)
def exact_floor(n: int, constant: float) -> arb:
    """If the target's entries are all equal, one row with too many or few samples breaks it."""
    return tails.some_row_strays(n, constant)


@claim.finding
def nearly_sharp(result: ClaimResult) -> str:
    floor = max(one.at_least for one in result.floors)
    return rf"""At the paper's failure probability $c_1$ must exceed {floor:,.0f}, so the proof's
    $2^{{15}}$ is at most {2**15 / floor:.1f} times what is needed."""
