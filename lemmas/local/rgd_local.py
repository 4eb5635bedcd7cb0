"""Theorem 4.1: RGD converges linearly from anywhere in a Frobenius ball."""

from collections.abc import Iterator
from math import ceil, floor, log, sqrt

from flint import arb

from mcverify import faults
from mcverify.harness import Bound, Claim, Constant, Control, RareEvent, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.theory import binomial
from mcverify.theory.balls import FROBENIUS, Ball
from mcverify.theory.isometry import solver_extremes

from .. import _isometry_tails as tails
from .._convergence import LINEAR_RATE, linear_rate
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
    tested=r"""Each trial draws a target and a sample, and runs RGD from two starts on the edge of
    the ball. One is random. The other is chosen after seeing the mask: it is the mix of extreme
    eigenvectors on which steepest descent is slowest. The trial fails if any iterate down to
    rounding level breaks the bound. A measured value stands in for $C_4$, which gives rates $p$
    from 0.1 to 1/2.""",
    untested=r"""No run can try every start. At the probability $n^{-10}/48$ the standard profile
    does not run RGD. It estimates only that, for one target at $n=1280$ and $p=1/2$, the deviation
    of Lemma 5.6 is at most $3/8$. That bounds the rate in the limit, but the proof needs
    $1/16$.""",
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
    chart=LINEAR_RATE,
)
def three_eighths(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """Every iterate obeys the rate 3/8, from a random start and from an adversarial one."""
    target = trial.target()
    observations = trial.observe(target)
    ball = Ball(FROBENIUS, sqrt(observations.rate) / 128)
    ends = solver_extremes(Pipeline(), target, observations, trial.rng)
    # Kantorovich's worst case: the gradient has equal parts along both eigenvectors.
    slowest = (1 + ends.high) * ends.low_offset + (1 + ends.low) * ends.high_offset
    starts = {
        "random start": ball.random_point(target, trial.rng),
        "slowest start": ball.point(target, slowest),
    }
    for name, start in starts.items():
        yield from linear_rate(solver, target, observations, start, name)


@claim.finding
def sampling_constant(result: ClaimResult) -> str | None:
    least = least_constant(result, "three-eighths")
    floor = max(one.at_least for one in result.floors)
    return least and (
        rf"""The rate 3/8 holds in nine trials of ten from a $C_4$ of {least}. For the paper's
        failure probability, $n^{{-10}}/48$, it must exceed {floor:g}; the proof takes at least
        $2^{{15}}$."""
    )


def slow_spectrum(size: Size, run: int = 1) -> RareEvent:
    if size.tolerance:
        return tails.deviation_event(size, 0.8, size.tolerance)
    return tails.deviation_event(size, 3 / 8, size.n**-10 / 48, run)


@claim.rare_event(
    [Size(1280, rate=0.5, since="standard")],
    r"\Pr\{\|\mathcal P_T\,p^{-1}\mathcal P_\Omega\mathcal P_T-\mathcal P_T\|>3/8\}\le n^{-10}/48",
    control=Control(
        tails.IN_RUNS,
        measure=lambda size, solver: slow_spectrum(size, tails.RUN),
        kind="hypothesis",
    ),
    compared=[tails.SMALL],
    evidence="scaling",
    draws=300,
    particles=24,
    aside=True,
)
def far_tail(size: Size, solver: Pipeline) -> RareEvent:
    """At the paper's probability, the deviation at a constant matrix is at most 3/8."""
    return slow_spectrum(size)


@claim.floor(
    "C_4",
    proof_takes=2**15,
    allowed=lambda n: n**-10 / 48,
    too_small=30,
)
def exact_floor(n: int, constant: float) -> arb:
    """At the flat target, two rows whose degrees are further apart than 5 to 11 break the rate.

    Their Rayleigh quotients are as far apart, so from some start the rate in the limit exceeds 3/8.
    """
    p = constant * log(n) / n
    if p >= 1:
        return arb(0)

    def both(full: int) -> arb:
        sparse = binomial.at_most(floor((5 * full - 1) / 11), n, p)
        many = binomial.in_some(n // 2, binomial.at_least(full, n, p))
        return (many * binomial.in_some(n // 2, sparse)).lower()

    return max(both(ceil(share * n * p)) for share in (1.1, 1.27))
