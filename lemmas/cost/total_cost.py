"""Theorem F.1: the operations that RGD and RGN need to reach a given accuracy."""

from dataclasses import replace
from math import log, sqrt

from mcverify.harness import Claim, Control, Size, Trial
from mcverify.harness.formats.sizes import ProfileName
from mcverify.solver import Accuracy, LowRank, Observations, Pipeline, Tangent, counting, iterates
from mcverify.solver.initialisation import levels_for_rgd, levels_for_rgn, multiscale_start
from mcverify.solver.pipeline import Step, TangentMap
from mcverify.solver.steps import conjugate_gradients
from mcverify.theory.balls import FROBENIUS, RGN_BALL, Ball, random_offset
from mcverify.theory.norms import frobenius
from mcverify.theory.targets import Target

claim = Claim(
    "F.1",
    kind="Theorem",
    title="Total cost of RGD and RGN",
    plain="The whole computation is nearly linear in the matrix's side and quadratic in its rank.",
    statement=r"""Let $0<\varepsilon\le1/4$. Under the conditions of Theorem 3.1, the start and RGD
    reach relative Frobenius error $\varepsilon$ in
    $$O\left(\mu nr^2\log n\,\log(n\kappa)\left[\log n+\log\frac1\varepsilon\right]\right)$$
    operations. Under those of Theorem 3.2, with at most $J$ steps in each run of CG, the start and
    RGN need
    $$O\left(\mu nr^2\log n\left[\log n\,\log(2\mu r\kappa)
    +J\log\log\frac1\varepsilon\right]\right).$$""",
    tested=r"""Operations are counted from the split sample to $\varepsilon=10^{-11}$, on subsets of
    rate $q=12\mu r\log(n)/n$, just above the least constant measured for Theorem 4.4. Divided by
    the stated order they must follow a power of $n$ or $r$ between $-1/2$ and $1/2$. The union of
    the subsets, on which RGD iterates, covers much of the matrix at these sizes and nearly all of
    it at the smallest. The sizes cannot resolve the logarithms, and $\mu=\kappa=1$ throughout. The
    start takes most of the work, so the dependence on $\varepsilon$ is measured on the iterations
    alone, from the edge of the ball that the start is proved to reach.""",
    uses=["2.2", "3.1", "3.2", "7.4"],
    findings=[
        r"""The cost bounds hold only if the sampling rate $p$ is of the least order allowed, which
        the statement does not require. Theorems 3.1 and 3.2 bound $p$ from below only, and the
        proof takes $|\Omega|$ to be of the least order they allow. At a fixed rate the cost grows
        like $n^2$: that is the control of the checks in $n$."""
    ],
)

ACCURACY = 1e-11
MOST_STEPS = 200
NO_POWER = (-0.5, 0.5)
RGD_ORDER = r"O(\mu nr^2\log n\,\log(n\kappa)[\log n+\log(1/\varepsilon)])"
RGN_ORDER = r"O(\mu nr^2\log n[\log n\,\log(2\mu r\kappa)+J\log\log(1/\varepsilon)])"
RELATIVE = "operations over the stated order"


def at_threshold(n: int, r: int = 1, since: ProfileName = "quick") -> Size:
    size = Size(n, r, since=since)
    return replace(size, rate=12 * size.unit_rate)


IN_SIZE = [*(at_threshold(n) for n in (128, 256, 512)), at_threshold(1280, since="standard")]
IN_RANK = [*(at_threshold(448, r) for r in (1, 2, 3)), at_threshold(640, 4, since="standard")]
FIXED_RATE = Control(
    "a rate that does not fall with n", sizes=[Size(n, rate=0.5) for n in (96, 192, 384)]
)
CUBIC = Control("the rival law: a cost that grows like r^3", within=(0.5, 1.5))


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
    whole, subsets = trial.observe_split(target, levels_for_rgd(n, r, kappa) + 1, solver)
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
    count = levels_for_rgn(target.mu, r, kappa) + 2
    *subsets, reserved = trial.observe_split(target, count, solver)[1]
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
    IN_SIZE, RGD_ORDER, within=NO_POWER, x="n", y=RELATIVE, control=FIXED_RATE, repeats=4
)
def rgd_in_size(trial: Trial, solver: Pipeline) -> Point:
    """RGD's cost is linear in n, up to logarithms."""
    return against(trial.size.n, rgd_cost(trial, solver))


@claim.exponent(IN_RANK, RGD_ORDER, within=NO_POWER, x="r", y=RELATIVE, control=CUBIC, repeats=4)
def rgd_in_rank(trial: Trial, solver: Pipeline) -> Point:
    """RGD's cost is quadratic in r."""
    return against(trial.size.r, rgd_cost(trial, solver))


@claim.exponent(
    IN_SIZE, RGN_ORDER, within=NO_POWER, x="n", y=RELATIVE, control=FIXED_RATE, repeats=4
)
def rgn_in_size(trial: Trial, solver: Pipeline) -> Point:
    """RGN's cost is linear in n, up to logarithms."""
    return against(trial.size.n, rgn_cost(trial, solver))


@claim.exponent(IN_RANK, RGN_ORDER, within=NO_POWER, x="r", y=RELATIVE, control=CUBIC, repeats=4)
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


def half_solve(operator: TangentMap, right_side: Tangent, accuracy: Accuracy) -> Tangent:
    return conjugate_gradients(operator, right_side, accuracy).scaled(1 / 2)


@claim.exponent(
    [at_threshold(128)],
    r"\text{operations}=O(\log(1/\varepsilon))",
    within=(0.5, 1.25),
    x="digits gained",
    y="operations",
    control=Control("the rival law: a cost quadratic in the digits", within=(1.5, 2.5)),
    repeats=80,
)
def rgd_in_accuracy(trial: Trial, solver: Pipeline) -> Point:
    """Each further digit costs RGD the same."""
    return cost_of_digits(trial, solver.rgd_step, Ball(FROBENIUS, sqrt(trial.rate) / 128))


@claim.exponent(
    [at_threshold(128)],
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
