"""Corollary 3.3: damping the Gauss-Newton step keeps its quadratic rate."""

from functools import partial
from math import sqrt

import numpy as np

from mcverify.harness import Bounds, Claim, Control, Size, Trial
from mcverify.solver import Pipeline
from mcverify.solver.pipeline import Step
from mcverify.theory.balls import FROBENIUS, OFFSET_KINDS, Ball, random_offset

from ._rgn_run import C_2, ORDER_SIZES, SIZES, RgnRun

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
    tested=r"""With a measured $C_2$, as for Theorem 3.2. The paper gives no $\bar C_2$, but its
    proof yields $5(1+11/640+11/3200)$, about 5.1, throughout the ball
    $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/128$. From step $\bar K$ the iterates must stay at rounding
    level, where the recurrence cannot be seen to hold. So it is also checked from the start's first
    level inside that ball. The least $\bar C_2$ that serves is measured on the ball's boundary, as
    the worst of nine kinds of direction, at $q=1/2$, the highest rate tested; the check judges the
    mean of that over the trials.""",
    uses=["3.2", "4.2", "5.5", "5.7"],
    findings=[
        r"""The factor $1/\sqrt q$ is not needed in any run. The damping sets the error after a
        step, which is near $\|X_k-X_\star\|_F^2/\sigma_r$ at the rates tested. So the least
        $\bar C_2$ is near $\sqrt q$: about 0.8 at $q=1/2$, where the proof gives 5.1.""",
        r"""The recurrence for $k\ge\bar K$ is empty in double precision: the iterates reach
        rounding level before regularisation begins.""",
    ],
)

RADIUS = 1 / 128
PROOF_CONSTANT = 5 * (1 + 11 / 5 * RADIUS + 11 / 10 / 320)
FIXED_DAMPING = Control.broken("damping that does not fall with the error", damping=lambda _: 0.1)


def damped_step(solver: Pipeline) -> Step:
    return partial(solver.rgn_step, regularized=True)


@claim.with_high_probability(
    SIZES,
    r"\|X_{k+1}-X_\star\|_F\le\frac{5.1\,\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}",
    constant=C_2,
    control=FIXED_DAMPING,
)
def recurrence(trial: Trial, solver: Pipeline) -> Bounds:
    """Each regularised step squares the error, with the constant of the proof."""
    return RgnRun.of(trial, solver).recurrence(solver, damped_step(solver), PROOF_CONSTANT, RADIUS)


@claim.average(
    [
        Size(96, rate=0.5),
        Size(128, r=2, kappa=100, rate=0.5),
        Size(192, r=3, mu=2, rate=0.5),
        Size(512, r=6, mu=2, kappa=1000, rate=0.5, since="standard"),
    ],
    r"\bar C_2=\max\frac{\sqrt q\,\sigma_r\|X_{k+1}-X_\star\|_F}{\|X_k-X_\star\|_F^2}",
    within=(0, PROOF_CONSTANT),
    y="least constant that serves",
    control=FIXED_DAMPING,
    repeats=4,
)
def unnamed_constant(trial: Trial, solver: Pipeline) -> float:
    """The least constant that serves does not exceed the one that the proof yields."""
    target = trial.target()
    sample, root_q = trial.observe(target), sqrt(trial.rate)
    ball, step = Ball(FROBENIUS, RADIUS * root_q), damped_step(solver)
    points = (ball.point(target, random_offset(target, kind, trial.rng)) for kind in OFFSET_KINDS)
    errors = [target.frobenius_error(step(x, sample, sample.residual(x))) for x in points]
    worst = float(np.max(errors))
    trial.facts["constant"] = constant = root_q * target.sigma_r * worst / ball.reach(target) ** 2
    return constant


@claim.average(
    ORDER_SIZES,
    r"\log e_{k+1}\approx2\log e_k+\text{const}",
    within=(1.75, 2.25),
    y="order of convergence",
    control=FIXED_DAMPING,
    repeats=4,
)
def order(trial: Trial, solver: Pipeline) -> float | None:
    """The order of convergence is 2."""
    return RgnRun.of(trial, solver).order(damped_step(solver), RADIUS)
