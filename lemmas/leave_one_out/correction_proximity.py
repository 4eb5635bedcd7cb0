"""Lemma 7.5: the corrections are spread out, and those of all the sequences stay together."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from mcverify import faults
from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.strategies import Target
from mcverify.strategies.samplings import SampledPoint, curved_start, sampled_points
from mcverify.theory.completed import Sampling
from mcverify.theory.stopped import Stage, stages

from .._controls import WRONG_PROJECTION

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
    tested=r"""Both checks run all $2n+1$ stopped sequences, and judge each step at which the
    hypothesis on $d_k$ holds; stopping enforces the one on $\rho_k$. The first bound is checked as
    stated, on the designed, nearly full masks of Lemma 7.4, for which both events are asserted. The
    second is checked on Bernoulli masks with $q\le1/2$ and a measured $c_4$. Such masks are too
    small to meet the event of Lemma 7.1, so that check drops it and keeps only its consequence: a
    trial is judged up to the first step at which some tangent problem has no unique minimiser. It
    does not condition on the events of Lemmas 7.2 and 7.3. The solver's CG gives the actual step,
    and a dense solve the completed ones.""",
    uses=["5.1", "5.2", "7.1", "7.2", "7.3", "7.4", "C.1", "E.3", "E.4"],
    findings=[
        r"""The bound on the gap between the corrections is empty at reachable sizes: the proof's
        $c_4=2^{20}$ needs $q>1$ until $n$ is about 17 million. The measured constant mostly marks
        where the tangent problems become uniquely solvable.""",
        r"""The corrections and the gap between them reach only about a hundredth of their bounds in
        the worst cases found. After the first step the errors lie far inside $\rho_k$, so later
        steps add little to $k=0$.""",
    ],
)


def close(target: Target, stage: Stage) -> bool:
    return stage.distance <= 2 * sqrt(target.leverage) * stage.rho


def second_order(target: Target, stage: Stage) -> float:
    return target.mu_r * stage.rho**2 / target.sigma_r


@claim.for_all(
    sampled_points(effort=0.2),
    r"\|\eta_k^\alpha\|_\sharp\le2\sqrt{n/(\mu r)}\,h_k+19\mu r\rho_k^2/\sigma_r",
    control=WRONG_PROJECTION,
)
def sharp_correction(case: SampledPoint, solver: Pipeline) -> Iterator[Bound]:
    """The gap between the corrections controls the sharp norm of each."""
    target = case.near.target
    for stage in stages(solver, target, case.near.point, case.sampling):
        if close(target, stage):
            largest = np.max([target.sharp(state.correction) for state in stage.states])
            gap = 2 / sqrt(target.leverage) * stage.correction_gap
            yield Bound(largest, gap + 19 * second_order(target, stage), label=f"k={stage.k}")


@claim.with_high_probability(
    [
        Size(24),
        Size(32),
        Size(32, r=2, kappa=100),
        Size(32, mu=2),
        Size(64, r=2, mu=1.5, kappa=1000, since="standard"),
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
