"""Theorem 3.2: from the multiscale start, RGN recovers the matrix at a quadratic rate."""

from collections.abc import Iterator

from mcverify import faults
from mcverify.harness import Bound, Bounds, Claim, Control, Trial
from mcverify.solver import Pipeline
from mcverify.theory import rates

from .._convergence import sharp_envelope
from ._rgn_run import C_2, ORDER_SIZES, SIZES, RgnRun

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
    tested=r"""With a measured $C_2$ and CG run to a relative residual of $10^{-13}$. The constant
    is the theorem's own: the odds $q/(1-q)$ are the right side of the sampling condition over
    $K+2$, so the total $p$ is never above that right side. Always $q\le1/2$, and the standard
    profile has a size with $p\le1/2$. Each check has a $C_2$ of its own.
    From step $\bar K$ the iterates must stay at rounding level, where
    the recurrence cannot be seen to hold. So it is also checked from the start's first level
    inside the ball $\|X-X_\star\|_F\le\sqrt q\,\sigma_r/40$, on which the proof establishes it.
    The order comes from one step out of each level in that ball.""",
    uses=["4.2", "4.4"],
    findings=[
        r"""The recurrence for $k\ge\bar K$ is empty in double precision: the start is so accurate
        that two steps reach rounding level, and $\bar K$ is 4 at these sizes.""",
        r"""Where the recurrence can be seen, its constant 4 is far from tight. It covers the worst
        direction in the ball, and the start's errors are spread over all rows.""",
    ],
)

RADIUS = 1 / 40
SHORT_CG = Control.broken("CG cut to two steps", tangent_solve=faults.two_cg_steps)


@claim.with_high_probability(
    SIZES,
    r"\|X_k-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}(7/25)^{2^k}",
    constant=C_2,
    control=Control.starved(4),
)
def envelope(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The start and the iterates after it stay under a doubly exponential envelope."""
    run = RgnRun.of(trial, solver)
    target, start = run.target, run.start.point
    first = Bound(target.sharp_error(start), at_most=rates.envelope(target, 0), label="k=0")
    yield first
    if not first.violated:
        yield from sharp_envelope(solver, target, run.reserved, start)


@claim.with_high_probability(
    SIZES,
    r"\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}",
    constant=C_2,
    control=SHORT_CG,
)
def recurrence(trial: Trial, solver: Pipeline) -> Bounds:
    """Each step squares the error with constant 4."""
    return RgnRun.of(trial, solver).recurrence(solver, solver.rgn_step, constant=4, radius=RADIUS)


@claim.average(
    ORDER_SIZES,
    r"\log e_{k+1}\approx2\log e_k+\text{const}",
    within=(1.75, 2.25),
    y="order of convergence",
    control=SHORT_CG,
    repeats=4,
)
def order(trial: Trial, solver: Pipeline) -> float | None:
    """The order of convergence is 2."""
    return RgnRun.of(trial, solver).order(solver.rgn_step, RADIUS)
