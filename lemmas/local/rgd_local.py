"""Theorem 4.1: RGD converges linearly from anywhere in a Frobenius ball."""

from collections.abc import Iterator
from math import sqrt

from mcverify import faults
from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.theory.balls import FROBENIUS, Ball
from mcverify.theory.isometry import solver_extremes

from .._convergence import linear_rate
from .._run_figures import least_constant

claim = Claim(
    "4.1",
    kind="Theorem",
    title="Local linear rate of RGD",
    plain="From any start close enough, gradient descent cuts the error to 3/8 or less per step.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $p\ge C_4\mu r\log(n)/n$ for a large enough constant $C_4$. Except with probability
    $n^{-10}/48$, from every rank-$r$ start with $\|X_0-X_\star\|_F\le\sqrt p\,\sigma_r/128$ at
    once, RGD is well defined and
    $$\|X_k-X_\star\|_F\le\left(\frac38\right)^k\|X_0-X_\star\|_F\qquad(k\ge0).$$""",
    tested=r"""With a measured $C_4$, at $p$ from 0.1 to 1/2 and at every step down to rounding
    level. Each trial takes two starts on the edge of the ball: a random one, and one chosen after
    seeing the mask, the mix of extreme eigenvectors on which steepest descent is slowest.""",
    untested=r"No run can try every start, or see a failure probability of $n^{-10}/48$.",
    uses=["5.5", "5.6", "5.7"],
)


@claim.with_high_probability(
    [
        Size(384),
        Size(448, r=2, kappa=1000),
        Size(512, mu=2),
        Size(768, r=3, kappa=10, since="standard", tolerance=0.1),
        Size(1024, r=2, mu=2, kappa=1e4, since="standard", tolerance=0.1),
        Size(2048, since="standard", tolerance=0.1),
    ],
    r"\|X_k-X_\star\|_F\le(3/8)^k\|X_0-X_\star\|_F",
    constant=Constant("C_4", "at least 2^15", sizes=[Size(192), Size(256, r=2, kappa=10)]),
    control=Control.broken("half of the exact step", step_size=faults.half_step),
)
def three_eighths(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """Every iterate obeys the rate 3/8, from a random start and from an adversarial one."""
    target = trial.target()
    observations = trial.observe(target)
    ball = Ball(FROBENIUS, sqrt(observations.rate) / 128)
    ends = solver_extremes(Pipeline(), target, observations, trial.rng)
    # Kantorovich's worst case: the gradient has equal parts along both eigenvectors.
    slowest = (1 + ends.high) * ends.low_offset + (1 + ends.low) * ends.high_offset
    for start in (ball.random_point(target, trial.rng), ball.point(target, slowest)):
        yield from linear_rate(solver, target, observations, start)


@claim.finding
def sampling_constant(result: ClaimResult) -> str | None:
    least = least_constant(result, "three-eighths")
    return least and (
        rf"""The rate 3/8 holds in nine trials of ten from a $C_4$ of {least}. The proof's $C_4$, at
        least $2^{{15}}$, belongs to a failure probability of $n^{{-10}}/48$, so the gap between the
        two is no measure of slack."""
    )
