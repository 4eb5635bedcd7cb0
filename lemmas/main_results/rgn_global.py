"""Theorem 3.2: from the multiscale start, RGN recovers the matrix at a quadratic rate."""

from collections.abc import Iterator
from dataclasses import replace
from math import log

from flint import arb

from mcverify import faults
from mcverify.harness import Bound, Bounds, Claim, Control, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Pipeline
from mcverify.theory import binomial

from .._below_rounding import BELOW_ROUNDING, ENVELOPE_AND_RECURRENCE, seen_from_k_bar
from .._convergence import ENVELOPE, QUADRATIC_RATE, sharp_envelope
from .._run_figures import least_constant
from ._rgn_run import C_2, CORNERS, RANK_ONE, RgnRun
from ._sampling import RgnSize

claim = Claim(
    "3.2",
    kind="Theorem",
    title="Global recovery by RGN",
    plain="From the multiscale start, Gauss-Newton recovers the matrix and squares the error.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, and observe each entry with probability
    $$p\ge C_2\frac{\mu r\log(n)\log(2\mu r\kappa)}{n}$$ for a large enough constant $C_2$. Split
    the sample into $K+2$ independent subsets of rate $q$, with
    $K=\lceil6+\log_4(\mu r^{3/2}\kappa)\rceil$. Run the multiscale start on all but the last, and
    from its output $X_0$ run RGN on the last. Put $\bar K=\lceil\log_2\log_2(4n)\rceil$. Except
    with probability $n^{-10}$, every iterate is well defined, and
    $$\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}\left(\frac{7}{25}\right)^{2^k}
    \qquad(0\le k\le\bar K),$$
    $$\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}
    \qquad(k\ge\bar K).$$""",
    tested=r"""Each trial draws a target and a sample, splits the sample, and runs the multiscale
    start and then RGN, with conjugate gradients (CG) run to a relative residual of $10^{-13}$. Both
    displayed bounds are judged on that run.

    By step $\bar K$, which is 4 at these sizes, the solver is at rounding level and must stay
    there. To see the recurrence, the same iteration is therefore carried out on the error
    $X_\star-X_k$ itself, for at least two more steps and to below $10^{-100}$. That error must
    match the solver's iterates up to rounding. The recurrence is also tried on the last subset from
    the edge of the ball $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/40$, on which the proof establishes
    it. That point is chosen after seeing the mask, as for Theorem 4.2.

    One measured value stands in for $C_2$ in both conclusions. Each subset has the rate $q$ at
    which $q/(1-q)$ is the right side of the sampling condition over $K+2$, so the total rate $p$ is
    never above that right side. It is below 1/2 at rank 1, and in the standard profile also at
    $r=2$ and $\kappa=10$, where fewer trials rule out only a failure probability of 40%. The sizes
    marked "total p near 1" reach other ranks, coherences and condition numbers. They test the start
    and RGN on subsets of rate $q\le1/2$, but not recovery from few entries. Rank 1 sets $C_2$,
    because the last logarithm is only $\log2$ there. Ill-conditioned targets get more samples than
    they need, and stay far under the first bound.""",
    untested=r"""Below rounding level the checks follow the paper's iteration from the solver's
    start, which no solver in double precision can do. No size has both $\mu>1$ and $p\le1/2$, and
    none shows a failure probability of $n^{-10}$. The recurrence's controls are not run at the
    largest size of the standard profile.""",
    uses=["4.2", "4.4"],
)

RADIUS = 1 / 40
SIZES = [RANK_ONE, *CORNERS]
FAR_FROM_FULL = RgnSize(9216, r=2, kappa=10, since="standard", tolerance=0.4)
# The control would repeat the start of the largest size, which costs minutes.
SHORT_CG = replace(
    Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps), sizes=SIZES
)


@claim.shared_trial([*SIZES, FAR_FROM_FULL], constant=C_2)
def run(trial: Trial, solver: Pipeline) -> RgnRun:
    return RgnRun.of(trial, solver)


@claim.with_high_probability(
    run,
    r"\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}(7/25)^{2^k}",
    control=Control.starved(4),
    chart=ENVELOPE,
)
def envelope(run: RgnRun, solver: Pipeline) -> Iterator[Bound]:
    """The start and the iterates after it stay under a doubly exponential envelope."""
    (first,) = sharp_envelope(run.target, [run.start.point], first=0)
    yield first
    if not first.violated:
        yield from sharp_envelope(run.target, run.prefix)


@claim.with_high_probability(
    run,
    r"\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}",
    control=SHORT_CG,
    chart=QUADRATIC_RATE,
)
def uniform_recurrence(run: RgnRun, solver: Pipeline) -> Bounds:
    """Each step squares the error with constant 4, also from the worst start known on the ball."""
    return run.recurrence(solver.rgn_step, constant=4, radius=RADIUS)


@claim.with_high_probability(run, ENVELOPE_AND_RECURRENCE, control=SHORT_CG, chart=BELOW_ROUNDING)
def from_k_bar(run: RgnRun, solver: Pipeline) -> Iterator[Bound]:
    """Both conclusions hold from step K-bar on, with the error followed to below 1e-100."""
    carried = run.carried()
    yield from carried.envelope()
    yield from carried.recurrence(solver, constant=4)


@claim.finding
def below_rounding(result: ClaimResult) -> str | None:
    return seen_from_k_bar(result)


@claim.finding
def sampling_constant(result: ClaimResult) -> str | None:
    least = least_constant(result, "envelope")
    return least and (
        rf"""Both conclusions hold in nine trials of ten from a $C_2$ of {least}. That measures
        what the start needs to come under the envelope, and says nothing about the recurrence,
        whose own constant is measured for Theorem 4.2. The proof's $C_2$, over $2^{{25}}$, belongs
        to a failure probability of $n^{{-10}}$."""
    )


@claim.retired("recurrence")
def from_a_level(trial: Trial, solver: Pipeline) -> Bounds:
    return RgnRun.of(trial, solver).recurrence_from_a_level(solver.rgn_step, 4, RADIUS)


@claim.floor(
    "C_2",
    proof_takes=2**25,
    allowed=lambda n: n**-10,
    too_small=64,
)
def exact_floor(n: int, constant: float) -> arb:
    """If the sample misses a row of the flat target, the tangent problem has no unique solution."""
    p = min(constant * log(n) * log(2) / n, 1.0)
    # K is 6 here, so RGN gets one subset of eight.
    return binomial.empty_row(n, 1 - (1 - p) ** (1 / 8))
