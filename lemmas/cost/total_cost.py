"""Theorem F.1: the operations that RGD and RGN need to reach a given accuracy."""

from dataclasses import replace
from math import log, sqrt

from mcverify.harness import Claim, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.harness.formats.sizes import ProfileName
from mcverify.solver import LowRank, Observations, Pipeline, counting, iterates
from mcverify.solver.initialisation import multiscale_start
from mcverify.solver.pipeline import Step
from mcverify.theory.balls import FROBENIUS, RGN_BALL, Ball, random_offset
from mcverify.theory.norms import frobenius
from mcverify.theory.recovery import rgd_subsets, rgn_subsets
from mcverify.theory.targets import Target

from .._run_figures import estimate
from ._wasteful_parts import half_solve, multiplied_out, shrinking_step

claim = Claim(
    "F.1",
    kind="Theorem",
    title="Total cost of RGD and RGN",
    plain="With no more samples than needed, the cost is nearly linear in n and quadratic in r.",
    statement=r"""Let $0<\varepsilon\le1/4$. Under the conditions of Theorem 3.1, the start and RGD
    reach relative Frobenius error $\varepsilon$ in
    $$O\left(\mu nr^2\log n\,\log(n\kappa)\left[\log n+\log\frac1\varepsilon\right]\right)$$
    operations. Under those of Theorem 3.2, with at most $J$ steps in each run of CG, the start and
    RGN need
    $$O\left(\mu nr^2\log n\left[\log n\,\log(2\mu r\kappa)
    +J\log\log\frac1\varepsilon\right]\right).$$""",
    amendment=r"""Add the hypotheses that $p\le1/2$ and that $p$ is of the least order allowed: at
    most a constant times $\mu r\log(n)\log(n\kappa)/n$ for RGD, and
    $\mu r\log(n)\log(2\mu r\kappa)/n$ for RGN. The proof needs the first to bound the overlap of
    the subsets, and the second to count the observed entries. It is also enough to ask only that
    each subset has a rate $q=O(\mu r\log(n)/n)$.""",
    tested=r"""Operations are counted from the split sample to $\varepsilon=10^{-11}$, with every
    step of the subspace iteration taken. Divided by the stated order they must follow a power of
    $n$ or $r$ between $-1/2$ and $1/2$.

    For the amended wording the subsets have the rate $q=5\mu r\log(n)/n$, which suffices at
    $\kappa=1$, and the total $p$ is at most 1/2. For the paper's wording, $q$ keeps the value that
    it has at the least size while $n$ grows, which its hypotheses allow once $n$ is large, whatever
    their constants.

    The start takes most of the work, so the dependence on $\varepsilon$ is measured on the
    iterations alone, from the edge of the ball that the start is proved to reach.""",
    untested=r"""The sizes cannot resolve the logarithms, and $\mu=\kappa=1$ throughout. Only the
    solver's own kernels count operations.""",
    uses=["2.2", "3.1", "3.2", "7.4"],
)

ACCURACY = 1e-11
MOST_STEPS = 200
NO_POWER = (-0.5, 0.5)
RGD_ORDER = r"O(\mu nr^2\log n\,\log(n\kappa)[\log n+\log(1/\varepsilon)])"
RGN_ORDER = r"O(\mu nr^2\log n[\log n\,\log(2\mu r\kappa)+J\log\log(1/\varepsilon)])"
RELATIVE = "operations over the stated order"
UNBOUNDED_RATE = (
    "Theorems 3.1 and 3.2 bound p from below only. At a fixed p, reading the sample alone takes "
    "of the order of n^2 operations."
)


def least_order(n: int, r: int = 1, since: ProfileName = "quick") -> Size:
    size = Size(n, r, since=since)
    return replace(size, rate=5 * size.unit_rate)


IN_SIZE = [*(least_order(n) for n in (448, 896, 1792)), least_order(3584, since="standard")]
IN_RANK = [least_order(1152, 1), least_order(1152, 2), least_order(1920, 3, since="standard")]
FIXED_RATE = [replace(IN_SIZE[0], n=n) for n in (448, 896)]
LOCAL = [Size(128, rate=0.45)]
# Both controls cost far more than the checks, so they run at smaller sizes.
MULTIPLIED_OUT = Control(
    "a corrected matrix that is multiplied out",
    solver=lambda solver: solver.replace(correct=multiplied_out),
    sizes=[least_order(n) for n in (128, 384)],
)
CUBIC = Control(
    "samples that grow like r^2, which cost r^3",
    sizes=[Size(256, r, rate=r * least_order(256, r).unit_rate * 5) for r in (1, 2)],
    kind="rival",
)


def longest_solve(
    step: Step, target: Target, seen: Observations, start: LowRank, goal: float
) -> int | None:
    """Iterate until the error is at most `goal`, and give J. None if it is never reached."""
    sequence, longest = iterates(step, seen, start), 0
    for _ in range(MOST_STEPS):
        with counting() as work:
            point = next(sequence).point
        longest = max(longest, work.cg_iterations)
        if target.frobenius_error(point) <= goal:
            # A tangent solve that is not CG counts as one step.
            return max(longest, 1)
    return None


def rgd_cost(trial: Trial, solver: Pipeline) -> float | None:
    target = trial.target()
    n, r, kappa = target.n, target.rank, target.kappa
    whole, subsets = trial.observe_split(target, rgd_subsets(n, r, kappa), solver)
    with counting() as work:
        start = multiscale_start(solver, subsets, r, trial.solver_rng, early_exit=0.0).point
        goal = ACCURACY * frobenius(target.s)
        if start.rank != r or not longest_solve(solver.rgd_step, target, whole, start, goal):
            return None
    order = target.mu_r * n * r * log(n) * log(n * kappa) * (log(n) + log(1 / ACCURACY))
    return work.operations / order


def rgn_cost(trial: Trial, solver: Pipeline) -> float | None:
    target = trial.target()
    n, r, kappa = target.n, target.rank, target.kappa
    *subsets, reserved = trial.observe_split(target, rgn_subsets(target.mu, r, kappa), solver)[1]
    with counting() as work:
        start = multiscale_start(solver, subsets, r, trial.solver_rng, early_exit=0.0).point
        goal = ACCURACY * frobenius(target.s)
        j = start.rank == r and longest_solve(solver.rgn_step, target, reserved, start, goal)
    if not j:
        return None
    trial.facts["J"] = j
    bracket = log(n) * log(2 * target.mu_r * kappa) + j * log(log(1 / ACCURACY))
    return work.operations / (target.mu_r * n * r * log(n) * bracket)


Point = tuple[float, float] | None


def against(x: float, y: float | None) -> Point:
    return None if y is None else (x, y)


@claim.exponent(
    FIXED_RATE,
    RGD_ORDER,
    within=NO_POWER,
    x="n",
    y=RELATIVE,
    control=MULTIPLIED_OUT,
    repeats=4,
    known=UNBOUNDED_RATE,
)
def rgd_as_worded(trial: Trial, solver: Pipeline) -> Point:
    """RGD's cost is linear in n, up to logarithms, at any rate that is high enough."""
    return against(trial.size.n, rgd_cost(trial, solver))


@claim.exponent(
    FIXED_RATE,
    RGN_ORDER,
    within=NO_POWER,
    x="n",
    y=RELATIVE,
    control=MULTIPLIED_OUT,
    repeats=4,
    known=UNBOUNDED_RATE,
)
def rgn_as_worded(trial: Trial, solver: Pipeline) -> Point:
    """RGN's cost is linear in n, up to logarithms, at any rate that is high enough."""
    return against(trial.size.n, rgn_cost(trial, solver))


@claim.exponent(
    IN_SIZE, RGD_ORDER, within=NO_POWER, x="n", y=RELATIVE, control=MULTIPLIED_OUT, repeats=3
)
def rgd_in_size(trial: Trial, solver: Pipeline) -> Point:
    """At a rate of the least order, RGD's cost is linear in n, up to logarithms."""
    return against(trial.size.n, rgd_cost(trial, solver))


@claim.exponent(IN_RANK, RGD_ORDER, within=NO_POWER, x="r", y=RELATIVE, control=CUBIC, repeats=3)
def rgd_in_rank(trial: Trial, solver: Pipeline) -> Point:
    """RGD's cost is quadratic in r."""
    return against(trial.size.r, rgd_cost(trial, solver))


@claim.exponent(
    IN_SIZE, RGN_ORDER, within=NO_POWER, x="n", y=RELATIVE, control=MULTIPLIED_OUT, repeats=3
)
def rgn_in_size(trial: Trial, solver: Pipeline) -> Point:
    """At a rate of the least order, RGN's cost is linear in n, up to logarithms."""
    return against(trial.size.n, rgn_cost(trial, solver))


@claim.exponent(IN_RANK, RGN_ORDER, within=NO_POWER, x="r", y=RELATIVE, control=CUBIC, repeats=3)
def rgn_in_rank(trial: Trial, solver: Pipeline) -> Point:
    """RGN's cost is quadratic in r."""
    return against(trial.size.r, rgn_cost(trial, solver))


def cost_of_digits(trial: Trial, step: Step, ball: Ball) -> Point:
    """A number of digits from 1 to 9, and the operations over J that gain them."""
    target, digits = trial.target(), 9 ** trial.rng.random()
    seen = trial.observe(target)
    start = ball.point(target, random_offset(target, "gaussian", trial.rng))
    goal = 10**-digits * target.frobenius_error(start)
    with counting() as work:
        j = longest_solve(step, target, seen, start, goal)
    return (digits, work.operations / j) if j else None


@claim.exponent(
    LOCAL,
    r"\text{operations}=O(\log(1/\varepsilon))",
    within=(0.5, 1.25),
    x="digits gained",
    y="operations",
    control=Control.broken("a step that shrinks with the error", step_size=shrinking_step),
    repeats=80,
)
def rgd_in_accuracy(trial: Trial, solver: Pipeline) -> Point:
    """Each further digit costs RGD the same."""
    return cost_of_digits(trial, solver.rgd_step, Ball(FROBENIUS, sqrt(trial.rate) / 128))


@claim.exponent(
    LOCAL,
    r"\text{operations}=O(J\log\log(1/\varepsilon))",
    within=(0.0, 0.6),
    x="digits gained",
    y="operations over J",
    control=Control.broken("half of the Gauss-Newton step", tangent_solve=half_solve),
    repeats=80,
)
def rgn_in_accuracy(trial: Trial, solver: Pipeline) -> Point:
    """RGN's cost grows like the logarithm of the digits: over this range, a power under 0.6."""
    return cost_of_digits(trial, solver.rgn_step, RGN_BALL)


@claim.finding
def false_as_worded(result: ClaimResult) -> str | None:
    rgd, rgn = estimate(result, "rgd-as-worded"), estimate(result, "rgn-as-worded")
    if not rgd or not rgn:
        return None
    return rf"""As worded, both bounds are false: nothing limits $p$ from above. At a fixed rate the
    operations over the stated order grow like $n$ to the power {rgd} for RGD and {rgn} for RGN.
    The other checks try them with $p$ of the least order allowed."""
