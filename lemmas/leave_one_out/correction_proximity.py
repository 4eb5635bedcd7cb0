"""Lemma 7.5: the corrections are spread out, and those of all the sequences stay together."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.strategies import Target
from mcverify.strategies.block_samplings import BlockPoint, rgn_points
from mcverify.strategies.samplings import (
    HalfSampledPoint,
    SampledPoint,
    curved_start,
    half_sampled_points,
    sampled_points,
    telling_operators,
)
from mcverify.theory.completed import Sampling
from mcverify.theory.rates import envelope
from mcverify.theory.stopped import Stage, stages, state_at

from .._controls import WRONG_PROJECTION
from .._run_figures import worst_ratio

claim = Claim(
    "7.5",
    title="Proximity of the corrections",
    plain="Completing one row or column barely changes a step, so no step is heavy in any line.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and let the conclusions of Lemmas 7.1 and 7.2
    hold. Take the stopped sequences $X_k^\alpha$ of Lemma 7.3, with corrections $\eta_k^\alpha$,
    where $\alpha=0$ completes nothing. At a step $k<\bar K$ put
    $d_k=\max_\alpha\|X_k^\alpha-X_k^0\|_F$ and $h_k=\max_\alpha\|\eta_k^\alpha-\eta_k^0\|_F$.
    Suppose that every iterate has sharp error at most $\rho_k$, and that
    $d_k\le2\sqrt{\mu r/n}\,\rho_k$. Then for every $\alpha$
    $$\|\eta_k^\alpha\|_\sharp\le2\sqrt{\frac{n}{\mu r}}\,h_k
    +19\mu r\frac{\rho_k^2}{\sigma_r}.$$
    If also $q\ge c_4\mu r\log(n)/n$ for a large enough constant $c_4$, and the conclusion of
    Lemma 7.3 holds, then
    $$h_k\le128\sqrt{\frac{\mu r}{n}}\,\mu r\frac{\rho_k^2}{\sigma_r}.$$""",
    tested=r"""The first bound is checked as stated at $k=0$, on the masks of Lemma 7.4, which hold
    at most half of the entries and meet both events. In place of $h_0$ stands a lower bound, which
    can only raise the ratio. On block-constant masks, that is the longest row of $\eta V$ or
    $\eta^TU$, since completing the line makes it zero. On the quadratic-residue mask, it is the gap
    to the corrections that complete the longest row and column. Both checks fail with a wrong
    projection.

    The second bound is checked on all $2n+1$ stopped sequences, at each step where the hypothesis
    on $d_k$ holds. The masks are Bernoulli, with $n\le64$, $r\le2$, $q\le1/2$ and a $c_4$ measured
    for a failure probability of 10%. They are too small to meet the event of Lemma 7.1, so a trial
    is judged up to the first step at which some tangent problem has no unique minimiser. The check
    does not condition on the events of Lemmas 7.2 and 7.3. The solver's CG gives the actual step,
    and a dense solve the completed ones. It fails if CG is cut to two steps.""",
    untested=r"""After $k=0$, the first bound has only a unit test, on nearly full masks. The second
    is never checked on a mask that meets the event of Lemma 7.1. For completed operators the first
    bound is checked only at the constant target of rank 1.""",
    uses=["5.1", "5.2", "7.1", "7.2", "7.3", "7.4", "C.1", "E.3", "E.4"],
    findings=[
        r"""The bound on the gap between the corrections is empty at reachable sizes: the proof's
        $c_4=2^{20}$ needs $q>1$ until $n$ is about 17 million. The measured constant mostly marks
        where the tangent problems become uniquely solvable, so the two cannot be compared."""
    ],
)


@claim.finding
def slack(result: ClaimResult) -> str | None:
    sharp, gap = (worst_ratio(result, k) for k in ("sparse-sharp-correction", "correction-gap"))
    if not sharp or not gap:
        return None
    return rf"""The sharp norm of the correction reaches {sharp:.2g} of its bound on the worst mask
    found. On random masks, the gap between the corrections reaches {gap:.2g} of its bound."""


def close(target: Target, stage: Stage) -> bool:
    return stage.distance <= 2 * sqrt(target.leverage) * stage.rho


def second_order(target: Target, stage: Stage) -> float:
    return target.mu_r * stage.rho**2 / target.sigma_r


def sharp_bound(target: Target, stage: Stage) -> Bound:
    largest = np.max([target.sharp(state.correction) for state in stage.states])
    gap = 2 / sqrt(target.leverage) * stage.correction_gap
    return Bound(largest, gap + 19 * second_order(target, stage), label=f"k={stage.k}")


@claim.for_all(
    rgn_points(curved=True),
    r"\|\eta_0^0\|_\sharp\le2\sqrt{n/(\mu r)}\,h_0+19\mu r\rho_0^2/\sigma_r",
    control=WRONG_PROJECTION,
)
def sparse_sharp_correction(case: BlockPoint, solver: Pipeline) -> Bound:
    """On a sparse, uneven mask, the gap between the corrections controls the sharp norm."""
    target, point = case.target, case.near.point
    eta = case.mask.correction(solver, point, case.near.error)
    # Completing row i makes row i of eta V zero, so h is at least its length. Likewise for columns.
    gap = max(target.max_row(eta @ point.v), target.max_row(eta.T @ point.u))
    second = target.mu_r * envelope(target, 0) ** 2 / target.sigma_r
    return Bound(target.sharp(eta), 2 / sqrt(target.leverage) * gap + 19 * second)


@claim.for_all(
    half_sampled_points(),
    r"\|\eta_0^\alpha\|_\sharp\le2\sqrt{n/(\mu r)}\,h_0+19\mu r\rho_0^2/\sigma_r",
    control=WRONG_PROJECTION,
)
def half_observed(case: HalfSampledPoint, solver: Pipeline) -> Bound:
    """The first bound holds for the actual operator and two completed ones, at q near 1/2."""
    target, point = case.near.target, case.near.point
    actual = state_at(solver, target, point, case.sampling, 0)
    lines = telling_operators(actual.correction)[1:]
    completed = [state_at(solver, target, point, case.sampling, alpha) for alpha in lines]
    return sharp_bound(target, Stage(0, envelope(target, 0), (actual, *completed)))


@claim.with_high_probability(
    [
        Size(24),
        Size(32, r=2, kappa=100, tolerance=0.2),
        Size(32, since="standard"),
        Size(32, mu=2, since="standard"),
        Size(64, r=2, mu=1.5, kappa=1000, since="standard", tolerance=0.2),
    ],
    r"h_k\le128\sqrt{\mu r/n}\,\mu r\rho_k^2/\sigma_r",
    constant=Constant("c_4", "2^20", sizes=[Size(16), Size(20)]),
    control=Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps),
)
def correction_gap(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The correction of every completed sequence is close to the actual one."""
    target = trial.target()
    trial.facts["q"] = trial.rate
    start = curved_start(target, trial.rng)
    for stage in stages(solver, target, start, Sampling.bernoulli(target.n, trial.rate, trial.rng)):
        # Without a unique minimiser the correction is zero by definition, which shows nothing.
        if not all(state.unique for state in stage.states):
            return
        if close(target, stage):
            allowed = 128 * sqrt(target.leverage) * second_order(target, stage)
            yield Bound(stage.correction_gap, allowed, label=f"k={stage.k}")


@claim.retired("sharp-correction", sampled_points())
def sharp_correction(case: SampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """The first bound on nearly full masks, where it shows little."""
    target = case.near.target
    for stage in stages(solver, target, case.near.point, case.sampling):
        if close(target, stage):
            yield sharp_bound(target, stage)
