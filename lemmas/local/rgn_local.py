"""Theorem 4.2: RGN converges quadratically from a start that is independent of the mask."""

from collections.abc import Iterator
from math import log, sqrt

from flint import arb

from mcverify import faults
from mcverify.harness import Bound, Bounds, Claim, Constant, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.theory import binomial
from mcverify.theory.balls import FROBENIUS, RGN_BALL, Ball, random_offset

from .._below_rounding import BELOW_ROUNDING, ENVELOPE_AND_RECURRENCE, CarriedRun, seen_from_k_bar
from .._convergence import (
    ENVELOPE,
    FALLING_RATES,
    QUADRATIC_RATE,
    ROOT,
    factor_against_rate,
    first_steps,
    ignoring_the_mask,
    order_of_convergence,
    quadratic_rate,
    sharp_envelope,
    worst_start,
)
from .._run_figures import estimate, least_constant, worst_ratio

claim = Claim(
    "4.2",
    kind="Theorem",
    title="Local quadratic rate of RGN",
    plain="From a close start that ignores the mask, Gauss-Newton squares the error at each step.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $q\ge C_4\mu r\log(n)/n$ for a large enough constant $C_4$. Take a rank-$r$ start that is
    independent of the mask and has $\|X_0-X_\star\|_\sharp\le\sigma_r/(1000\mu r)$, and put
    $\bar K=\lceil\log_2\log_2(4n)\rceil$. Except with probability $n^{-10}/12$, RGN is well
    defined, and
    $$\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}\left(\frac{7}{25}\right)^{2^k}
    \qquad(0\le k\le\bar K),$$
    $$\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}
    \qquad(k\ge\bar K).$$""",
    tested=r"""Each trial draws a target and a sample, and runs RGN with conjugate gradients (CG)
    run to a relative residual of $10^{-13}$. Measured values stand in for $C_4$, which gives rates
    $q$ from 0.01 to 0.3. The first bound, the envelope, is tried from one random start a trial. It
    lies on the edge of the sharp ball and is independent of the mask, as the theorem requires.

    By step $\bar K$, which is 4 at these sizes, the solver is at rounding level. To see the second
    bound, the recurrence, the same iteration is therefore carried out on the error $X_\star-X_k$
    itself, from a Gaussian start on that edge. It goes on for at least two more steps and to below
    $10^{-100}$, and must match the solver's iterates up to rounding.

    The proof establishes the recurrence on the whole ball $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/40$,
    in which $X_{\bar K}$ lies. So it is also tried from the edge of that ball, at a point chosen
    after seeing the mask: half of the error lies on the row or column that the mask determines
    least, and half on that line's observed entries. Two further checks measure the order of
    convergence, and the growth of $\sigma_re_{k+1}/e_k^2$ as $q$ falls. Here
    $e_k=\|X_k-X_\star\|_F$.""",
    untested=r"""Below rounding level the checks follow the paper's iteration, which no solver in
    double precision can do. No run can try every start, or see a failure probability of
    $n^{-10}/12$.""",
    uses=["5.4", "5.5", "5.7", "7.1", "7.2", "7.3", "7.4", "7.5", "7.6"],
)

RADIUS = 1 / 40
SIZES = [
    Size(256),
    Size(384, r=2, kappa=10),
    Size(192, r=3, mu=2, kappa=100),
    Size(1024),
    Size(2048, since="standard", tolerance=0.1),
    Size(1024, r=4, mu=2, kappa=1000, since="standard", tolerance=0.1),
]
C_4 = Constant("C_4", "over 2^20", sizes=[Size(128), Size(192, r=2, kappa=10)])
SHORT_CG = Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps)


@claim.with_high_probability(
    SIZES,
    r"\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}(7/25)^{2^k}",
    constant=C_4,
    control=SHORT_CG,
    chart=ENVELOPE,
)
def envelope(trial: Trial, solver: Pipeline) -> Bounds:
    """From the boundary of the sharp ball, the error stays under a doubly exponential envelope."""
    target = trial.target()
    start = RGN_BALL.random_point(target, trial.rng)
    return sharp_envelope(target, first_steps(solver, trial.observe(target), start))


@claim.with_high_probability(
    SIZES,
    r"\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}",
    constant=C_4,
    control=SHORT_CG,
    chart=QUADRATIC_RATE,
)
def uniform_recurrence(trial: Trial, solver: Pipeline) -> Bounds:
    """From the worst start known on the Frobenius ball, each step squares the error."""
    target = trial.target()
    sample = trial.observe(target)
    start = worst_start(target, sample, RADIUS)
    return quadratic_rate(solver.rgn_step, target, sample, start, constant=4)


@claim.with_high_probability(
    [
        Size(256, tolerance=0.05),
        Size(192, r=3, mu=2, kappa=100, since="standard", tolerance=0.2),
        Size(384, r=2, kappa=10, since="standard", tolerance=0.2),
        Size(2048, since="standard", tolerance=0.2),
        Size(512, r=4, mu=2, kappa=1000, since="deep", tolerance=0.2),
    ],
    ENVELOPE_AND_RECURRENCE,
    constant=C_4,
    control=SHORT_CG,
    chart=BELOW_ROUNDING,
)
def from_k_bar(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """Both conclusions hold from step K-bar on, with the error followed to below 1e-100."""
    target = trial.target()
    # A start that shares a singular space with the target would be exact after one step.
    start = RGN_BALL.point(target, random_offset(target, "gaussian", trial.rng))
    sample = trial.observe(target)
    carried = CarriedRun(trial, target, sample, start, first_steps(solver, sample, start))
    yield from carried.envelope()
    yield from carried.recurrence(solver, constant=4)


@claim.exponent(
    FALLING_RATES,
    r"\sigma_re_{k+1}/e_k^2\propto1/\sqrt q",
    within=ROOT,
    x="1 / q",
    y="sigma_r e_1 / e_0^2",
    control=ignoring_the_mask(lambda solver: solver.rgn_step, RADIUS),
    repeats=4,
    aside=True,
)
def law_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """On the whole ball, the recurrence needs its factor 1 / sqrt(q)."""
    return factor_against_rate(trial, solver.rgn_step, RADIUS)


@claim.average(
    [Size(128, rate=0.3), Size(192, r=2, kappa=2, rate=0.3), Size(256, r=4, mu=2, rate=0.4)],
    r"\log e_{k+1}\approx2\log e_k+\text{const}",
    within=(1.9, 2.1),
    y="order of convergence",
    control=SHORT_CG,
    aside=True,
)
def order(trial: Trial, solver: Pipeline) -> float | None:
    """The order of convergence is 2."""
    target = trial.target()
    return order_of_convergence(solver.rgn_step, target, trial.observe(target), trial.rng)


@claim.finding
def below_rounding(result: ClaimResult) -> str | None:
    return seen_from_k_bar(result)


@claim.finding
def sampling_constant(result: ClaimResult) -> str | None:
    least = least_constant(result, "uniform-recurrence")
    return least and (
        rf"""The recurrence holds in nine trials of ten from a $C_4$ of {least}, which is about
        where rows with too few entries stop occurring. The proof's $C_4$, over $2^{{20}}$, belongs
        to a failure probability of $n^{{-10}}/12$, so the two cannot be compared."""
    )


@claim.finding
def tightness(result: ClaimResult) -> str | None:
    power, ratio = estimate(result, "law-in-rate"), worst_ratio(result, "uniform-recurrence")
    if not power or ratio is None:
        return None
    return rf"""On the whole ball the recurrence has the right order in $q$. From starts chosen
    after seeing the mask, $\sigma_re_{{k+1}}/e_k^2$ grows like $1/q$ to the power {power}, and the
    worst step reached {ratio:.2f} of the bound. The factor follows $\sqrt{{n/d-1}}/2$, where $d$
    counts the entries of the emptiest line, so the power can lie slightly above 1/2."""


@claim.finding
def loose_envelope(result: ClaimResult) -> str | None:
    if (ratio := worst_ratio(result, "envelope")) is None:
        return None
    return f"""The envelope is loose from random starts: no iterate came above {ratio:.2g} of it. So
    that check rejects CG cut to two steps, but would miss a wrong constant."""


@claim.retired("recurrence")
def from_a_random_start(trial: Trial, solver: Pipeline) -> Bounds:
    target = trial.target()
    start = Ball(FROBENIUS, sqrt(trial.rate) / 40).random_point(target, trial.rng)
    return quadratic_rate(solver.rgn_step, target, trial.observe(target), start, constant=4)


@claim.floor(
    "C_4",
    proof_takes=2**20,
    allowed=lambda n: n**-10 / 12,
    too_small=3,
)
def exact_floor(n: int, constant: float) -> arb:
    """If the sample misses a row of the flat target, the tangent problem has no unique solution."""
    return binomial.empty_row(n, constant * log(n) / n)
