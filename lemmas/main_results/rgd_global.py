"""Theorem 3.1: from the multiscale start, RGD recovers the matrix at a linear rate."""

from math import log

import numpy as np
from flint import arb

from mcverify.harness import Bounds, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.theory import binomial
from mcverify.theory.recovery import full_rank_start
from mcverify.theory.targets import Target, flat_frame
from mcverify.theory.thresholds import RGD_CONVERGES, SPECTRAL_IS_NEAR, START_ENTERS_BALL, odds

from .._convergence import LINEAR_RATE, linear_rate
from .._run_figures import estimate, least_constant
from .._thresholds import search
from ._sampling import NEAR_ONE, RgdSize, observe_split

claim = Claim(
    "3.1",
    kind="Theorem",
    title="Global recovery by RGD",
    plain="Samples linear in the rank let the multiscale start and gradient descent recover all.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $$p\ge C_1\frac{\mu r\log(n)\log(n\kappa)}{n}$$ for a large enough constant $C_1$. Split the
    sample into $K+1$ independent subsets, with $K=\lceil5+\log_4(\kappa\sqrt{nr})\rceil$. Run the
    multiscale start on them, and from its output $X_0$ run RGD on the whole sample. Except with
    probability $n^{-10}$, every iterate is well defined and
    $$\|X_k-X_\star\|_F\le\left(\frac38\right)^k\|X_0-X_\star\|_F\qquad(k\ge0).$$""",
    tested=r"""Each trial draws a target and a sample, splits the sample, and runs the multiscale
    start and then RGD. It fails if the start does not have rank $r$, or if any iterate down to
    rounding level breaks the bound.

    A measured value stands in for $C_1$. Each subset has the rate $q$ at which $q/(1-q)$ is the
    right side of the sampling condition over $K+1$, so the total rate $p$ is never above that right
    side. At rank 1, $p$ is just below 1/2. The standard profile adds $p<0.15$ at rank 1, and
    $p<1/2$ at $r=2$ and $\kappa=10$; there fewer trials rule out only a failure probability of 40%.
    The sizes marked "total p near 1" test the start alone, since RGD sees nearly every entry. So do
    the sizes at which $C_1$ was measured.

    The standard profile also finds the least rates that suffice, and fits their growth: in $r$ for
    the conclusion itself, at $\kappa=1$; and in $\kappa\ge20$ for the start alone to enter the ball
    of Theorem 4.1.""",
    untested=r"""With $p\le1/2$, no size has $\mu>1$, $r>2$ or $\kappa>10$ at the measured $C_1$.
    None shows a failure probability of $n^{-10}$. The law in $r$ does not show that the multiscale
    start is what makes the samples linear in the rank: the experiment named headline compares it
    with the spectral start.""",
    uses=["4.1", "4.4"],
)


@claim.with_high_probability(
    [
        RgdSize(1920, tolerance=0.05),
        RgdSize(256, r=2, kappa=1000, variant=NEAR_ONE, tolerance=0.05),
        RgdSize(256, mu=2, variant=NEAR_ONE, tolerance=0.05),
        RgdSize(384, r=3, kappa=10, variant=NEAR_ONE, since="standard", tolerance=0.05),
        RgdSize(6656, r=2, kappa=10, since="standard", tolerance=0.4),
        RgdSize(13312, since="standard", tolerance=0.4),
    ],
    r"\|X_k-X_\star\|_F\le(3/8)^k\|X_0-X_\star\|_F",
    constant=Constant("C_1", "over 24 * 2^15", sizes=[RgdSize(128), RgdSize(128, r=2, kappa=30)]),
    control=Control.starved(0.5),
    chart=LINEAR_RATE,
)
def three_eighths(trial: Trial, solver: Pipeline) -> Bounds:
    """The start has rank r, and every iterate after it obeys the rate 3/8."""
    target = trial.target()
    whole, subsets = observe_split(trial, RgdSize, target, solver)
    start = full_rank_start(solver, subsets, target.rank, trial.solver_rng)
    return linear_rate(solver, target, whole, start.point)


def concentrated_law(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    n, r = trial.size.n, trial.size.r
    u, v = (np.pad(flat_frame(n // r, r, trial.rng), ((0, n - n // r), (0, 0))) for _ in range(2))
    least = search(RGD_CONVERGES, Target(u, np.ones(r), v, trial.size.mu), trial, solver)
    return (r, odds(least.p)) if least else None


@claim.exponent(
    [Size(512, r, since="standard") for r in (1, 2, 4)],
    r"\frac{p}{1-p}\propto r",
    within=(0.5, 1.5),
    x="r",
    y="least p / (1 - p)",
    control=Control(
        "targets on n / r rows and columns, whose samples grow like r^2",
        measure=concentrated_law,
        sizes=[Size(513, r, mu=r) for r in (1, 3)],
    ),
    repeats=3,
    aside=True,
)
def law_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """At mu = 1, the samples that the conclusion needs grow about like r."""
    least = search(RGD_CONVERGES, trial.target(), trial, solver)
    return (trial.size.r, odds(least.p)) if least else None


def spectral_law(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    least = search(SPECTRAL_IS_NEAR, trial.target(), trial, solver)
    return (trial.size.kappa, least.load) if least else None


@claim.exponent(
    [Size(224, r=2, kappa=kappa, since="standard") for kappa in (20, 1000, 1e5)],
    r"(K+1)\frac{q}{1-q}\propto\log(n\kappa)",
    within=(-0.1, 0.25),  # over this range log(n kappa) has the exponent 0.08
    x="kappa",
    y="least (K + 1) q / (1 - q)",
    control=Control(
        "the spectral start, whose samples grow like a power of kappa",
        measure=spectral_law,
        sizes=[Size(512, r=2, kappa=kappa) for kappa in (1, 3)],
    ),
    repeats=2,
    aside=True,
)
def law_in_kappa(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """The samples that the start needs grow more slowly than the fourth root of kappa."""
    least = search(START_ENTERS_BALL, trial.target(), trial, solver)
    return (trial.size.kappa, least.load) if least else None


@claim.finding
def sampling_constant(result: ClaimResult) -> str | None:
    least = least_constant(result, "three-eighths")
    return least and (
        rf"""The conclusion holds in nine trials of ten from a $C_1$ of {least}. The proof's $C_1$,
        over $24\cdot2^{{15}}$, belongs to a failure probability of $n^{{-10}}$, so the gap between
        the two is no measure of slack."""
    )


@claim.finding
def growth_in_rank(result: ClaimResult) -> str | None:
    power = estimate(result, "law-in-rank")
    return power and (
        rf"""From rank 1 to 4 at $\kappa=1$, the samples needed grow like $r$ to the power {power}.
        That agrees with the theorem, but does not set its start apart from any other."""
    )


@claim.floor(
    "C_1",
    proof_takes=24 * 2**15,
    allowed=lambda n: n**-10,
    too_small=0.1,
)
def exact_floor(n: int, constant: float) -> arb:
    """If the sample misses a row of the flat target, that row of every iterate is zero."""
    return binomial.empty_row(n, constant * log(n) ** 2 / n)
