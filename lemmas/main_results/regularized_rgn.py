"""Corollary 3.3: damping the Gauss-Newton step keeps its quadratic rate."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Bounds, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.solver.pipeline import Step
from mcverify.theory.balls import FROBENIUS, OFFSET_KINDS, Ball, random_offset

from .._below_rounding import BELOW_ROUNDING, seen_from_k_bar
from .._convergence import (
    FALLING_RATES,
    QUADRATIC_RATE,
    ROOT,
    factor_against_rate,
    ignoring_the_mask,
    order_of_convergence,
    quadratic_rate,
    squaring_factor,
    worst_start,
)
from .._run_figures import estimate, least_constant
from ._rgn_run import C_2, CORNERS, RANK_ONE, RgnRun
from ._sampling import RgnSize

claim = Claim(
    "3.3",
    kind="Corollary",
    title="Regularised RGN",
    plain="Damping Gauss-Newton in proportion to its gradient still squares the error.",
    statement=r"""Under the conditions of Theorem 3.2, take its first $\bar K$ steps, and go on
    with regularised RGN on the same subset. There is an absolute constant $\bar C_2$ such that,
    except with probability $n^{-10}$, every iterate is well defined and
    $$\|X_{k+1}-X_\star\|_F\le\bar C_2\frac{\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}
    \qquad(k\ge\bar K).$$""",
    tested=r"""Each trial runs the start and the first $\bar K$ steps as for Theorem 3.2, and goes
    on with regularised steps. The paper gives no $\bar C_2$, but its proof yields
    $5(1+11/640+11/3200)$, about 5.1, throughout the ball $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/128$.
    The checks use that value. Iterate $\bar K$ must lie in that ball, and the solver must stay at
    rounding level after it.

    To see the recurrence, the same iteration is carried out on the error $X_\star-X_k$ itself, for
    at least two regularised steps and to below $10^{-100}$. Up to rounding, that error must match
    the solver's plain iterates, and one regularised step from the edge of the ball. The recurrence
    is also tried from that edge, at a point chosen after seeing the mask, as for Theorem 4.2. That
    is done on the last subset, and on samples with a measured constant of their own and no start
    before them. Three further checks measure the least $\bar C_2$ that serves, the growth of
    $\sigma_re_{k+1}/e_k^2$ as $q$ falls, and the order of convergence. Here
    $e_k=\|X_k-X_\star\|_F$.

    A value measured for this conclusion stands in for $C_2$, since it asks less of the start than
    Theorem 3.2 does. The total rate $p$ is below 0.3 at rank 1. The standard profile adds $p<1/2$
    at $r=2$ and $\kappa=10$, where fewer trials rule out only a failure probability of 40%, and the
    sizes of Theorem 3.2 that are marked "total p near 1".""",
    untested=r"""Below rounding level the checks follow the paper's iteration from the solver's
    start, which no solver in double precision can do. No size has both $\mu>1$ and a total
    $p\le1/2$, and none shows a failure probability of $n^{-10}$. The recurrence's controls are not
    run at the largest size of the standard profile.""",
    uses=["3.2", "4.2", "5.5", "5.7"],
)

RADIUS = 1 / 128
PROOF_CONSTANT = 5 * (1 + 11 / 5 * RADIUS + 11 / 10 / 320)
FIXED_DAMPING = Control.broken("damping that does not fall with the error", damping=lambda _: 0.1)
RECURRENCE = r"\|X_{k+1}-X_\star\|_F\le\frac{5.1\,\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}"
# Theorem 3.2 tries the start at these corners in every profile.
SIZES = [RANK_ONE, *(replace(size, since="standard") for size in CORNERS)]
FAR_FROM_FULL = RgnSize(4352, r=2, kappa=10, since="standard", tolerance=0.4)


def damped_step(solver: Pipeline) -> Step:
    return partial(solver.rgn_step, regularized=True)


@claim.shared_trial([*SIZES, FAR_FROM_FULL], constant=C_2)
def run(trial: Trial, solver: Pipeline) -> RgnRun:
    return RgnRun.of(trial, solver)


@claim.with_high_probability(
    run,
    r"\|X_0-X_\star\|_F\le\sigma_r/2,\quad\|X_{\bar K}-X_\star\|_F\le\sqrt q\,\sigma_r/128",
    control=Control.starved(2),
    tightness=False,
)
def handover(run: RgnRun, solver: Pipeline) -> Iterator[Bound]:
    """The start and the plain steps end in the ball on which the proof treats regularised steps."""
    target = run.target
    # Far less than Theorem 3.2 promises. From further away CG may run to its limit at every step.
    first = Bound(target.frobenius_error(run.start.point), target.sigma_r / 2, label="k=0")
    yield first
    if not first.violated:
        reach = RADIUS * sqrt(run.reserved.rate) * target.sigma_r
        yield Bound(target.frobenius_error(run.prefix[-1]), at_most=reach, label="k=K-bar")


# The control would repeat the start of the largest size, which costs minutes.
@claim.with_high_probability(
    run, RECURRENCE, control=replace(FIXED_DAMPING, sizes=SIZES), chart=QUADRATIC_RATE
)
def uniform_recurrence(run: RgnRun, solver: Pipeline) -> Bounds:
    """Each regularised step squares the error, also from the worst start known on the ball."""
    return run.recurrence(damped_step(solver), PROOF_CONSTANT, RADIUS)


@claim.with_high_probability(
    run,
    RECURRENCE + r"\quad(k\ge\bar K)",
    control=replace(FIXED_DAMPING, sizes=SIZES),
    chart=BELOW_ROUNDING,
)
def from_k_bar(run: RgnRun, solver: Pipeline) -> Bounds:
    """The recurrence holds from step K-bar on, with the error followed to below 1e-100."""
    return run.carried().recurrence(solver, PROOF_CONSTANT, regularized=True)


@claim.with_high_probability(
    [Size(384, r=2, kappa=10), Size(256, r=2, mu=2, kappa=1000), Size(1024)],
    RECURRENCE,
    constant=Constant("C_4", "over 2^20", sizes=[Size(128), Size(192, r=2, kappa=10)]),
    control=FIXED_DAMPING,
    chart=QUADRATIC_RATE,
)
def recurrence_alone(trial: Trial, solver: Pipeline) -> Bounds:
    """The recurrence holds on its own, with no start before it, at the lower rate that it needs."""
    target = trial.target()
    sample = trial.observe(target)
    start = worst_start(target, sample, RADIUS)
    return quadratic_rate(damped_step(solver), target, sample, start, PROOF_CONSTANT)


@claim.average(
    [
        Size(96, rate=0.5),
        Size(128, r=2, kappa=100, rate=0.5),
        Size(192, r=3, mu=2, rate=0.5, since="standard"),
        Size(512, rate=1 / 16),
        Size(256, r=6, mu=2, kappa=1000, rate=0.5, since="standard"),
    ],
    r"\bar C_2=\max\frac{\sqrt q\,\sigma_r\|X_{k+1}-X_\star\|_F}{\|X_k-X_\star\|_F^2}",
    within=(0, PROOF_CONSTANT),
    y="least constant that serves",
    control=FIXED_DAMPING,
    repeats=4,
    aside=True,
)
def unnamed_constant(trial: Trial, solver: Pipeline) -> float:
    """The least constant that serves ten kinds of start is below the one that the proof yields."""
    target = trial.target()
    sample, root_q = trial.observe(target), sqrt(trial.rate)
    ball, step = Ball(FROBENIUS, RADIUS * root_q), damped_step(solver)
    starts = [ball.point(target, random_offset(target, kind, trial.rng)) for kind in OFFSET_KINDS]
    starts.append(worst_start(target, sample, RADIUS))
    return root_q * float(np.max([squaring_factor(step, target, sample, x) for x in starts]))


@claim.exponent(
    FALLING_RATES,
    r"\sigma_re_{k+1}/e_k^2\propto1/\sqrt q",
    within=ROOT,
    x="1 / q",
    y="sigma_r e_1 / e_0^2",
    control=ignoring_the_mask(damped_step, RADIUS),
    repeats=4,
    aside=True,
)
def law_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """On the whole ball, the recurrence needs its factor 1 / sqrt(q)."""
    return factor_against_rate(trial, damped_step(solver), RADIUS)


@claim.average(
    [Size(128, rate=0.3), Size(192, r=2, kappa=2, rate=0.4), Size(256, r=2, mu=2, rate=0.4)],
    r"\log e_{k+1}\approx2\log e_k+\text{const}",
    within=(1.75, 2.25),
    y="order of convergence",
    control=FIXED_DAMPING,
    repeats=4,
    aside=True,
)
def order(trial: Trial, solver: Pipeline) -> float | None:
    """The order of convergence is 2."""
    target = trial.target()
    return order_of_convergence(damped_step(solver), target, trial.observe(target), trial.rng)


@claim.finding
def below_rounding(result: ClaimResult) -> str | None:
    return seen_from_k_bar(result)


@claim.finding
def factor_is_needed(result: ClaimResult) -> str | None:
    if not (power := estimate(result, "law-in-rate")):
        return None
    return rf"""On the ball of the proof the factor $1/\sqrt q$ is needed. From starts chosen after
    seeing the mask, $\sigma_re_{{k+1}}/e_k^2$ grows like $1/q$ to the power {power}. Damping adds
    a term that does not grow, which can keep the power below 1/2. Starts that ignore the mask are
    that check's control."""


@claim.finding
def sampling_constants(result: ClaimResult) -> str | None:
    whole, alone = least_constant(result, "handover"), least_constant(result, "recurrence-alone")
    if not whole or not alone:
        return None
    return rf"""The whole run succeeds in nine trials of ten from a $C_2$ of {whole}, which measures
    where the start breaks down. The recurrence alone, at $q/(1-q)=C_4\mu r\log(n)/n$, does so
    from a $C_4$ of {alone}. The proof's constants belong to a failure probability of
    $n^{{-10}}$."""


@claim.retired("recurrence")
def from_a_level(trial: Trial, solver: Pipeline) -> Bounds:
    step = damped_step(solver)
    return RgnRun.of(trial, solver).recurrence_from_a_level(step, PROOF_CONSTANT, RADIUS)
