"""RGN's conclusions from step K-bar on, where only a carried error can show them."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import log10, sqrt

from mcverify.harness import Bound, Chart, Point, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Breakdown, LowRank, Observations, Pipeline
from mcverify.strategies import Target
from mcverify.theory.balls import FROBENIUS, Ball, random_offset
from mcverify.theory.carried import CarriedError
from mcverify.theory.carried_rgn import rgn_step
from mcverify.theory.rates import envelope

ENVELOPE_AND_RECURRENCE = (
    r"\|X_{\bar K}-X_\star\|_\sharp\le\frac{\sigma_r}{280\mu r}(7/25)^{2^{\bar K}},\quad"
    r"\|X_{k+1}-X_\star\|_F\le\frac{4\|X_k-X_\star\|_F^2}{\sqrt q\,\sigma_r}\quad(k\ge\bar K)"
)
BELOW_ROUNDING = Chart(
    x_label="iteration k",
    y_label="relative error",
    caption=r"""The error $\|X_k-X_\star\|_F/\sigma_r$, followed far below rounding level. The
    recurrence is stated from step $\bar K$ on, so its bound begins one step later.""",
)
LOG10_DEPTH = -100
# From the edge of the proof's ball, the recurrence passes that depth within this many steps.
_MOST_STEPS = 8
# A start within so many roundings of the target could hide a faulty step.
_TOO_CLOSE = 1e5


def tie(target: Target, error: CarriedError, point: LowRank, label: str) -> None:
    """The solver's iterate must have the carried error, up to rounding."""
    if not (gap := error.gap(target, point)) <= target.rounding:
        raise Breakdown(
            f"{label} of the solver is {gap:.2g} from the paper's, "
            f"and rounding explains {target.rounding:.2g}"
        )


class CarriedRun:
    """RGN's errors from `start`. The solver's iterates 1 to K-bar are `prefix`, and must agree."""

    def __init__(
        self,
        trial: Trial,
        target: Target,
        sample: Observations,
        start: LowRank,
        prefix: Iterable[LowRank],
    ) -> None:
        self.trial, self.target, self.sample = trial, target, sample
        self.errors = [CarriedError.of(target, start)]
        for k, point in enumerate(prefix, 1):
            self.errors.append(rgn_step(target, sample.mask.indicator, self.errors[-1]))
            tie(target, self.errors[-1], point, f"iterate {k}")

    def envelope(self) -> Iterator[Bound]:
        """The sharp error is at most rho_k at K-bar, and wherever else rounding hides that."""
        for k, error in enumerate(self.errors):
            allowed = envelope(self.target, k)
            if error is self.errors[-1] or allowed <= self.target.rounding:
                sharp = error.size * self.target.sharp_of_product(error.left, error.right)
                yield Bound(sharp, allowed, 0.0, f"envelope, k={k}")

    def recurrence(
        self, solver: Pipeline, constant: float, regularized: bool = False
    ) -> Iterator[Bound]:
        """e_{k+1} / e_k^2 <= constant / (sqrt(q) sigma_r), for two steps and down to the depth."""
        target, sample = self.target, self.sample
        if regularized or self.errors[0].size < _TOO_CLOSE * target.rounding:
            self._tie_one_step(solver, regularized)
        allowed = constant / (sqrt(sample.rate) * target.sigma_r)
        error, k_bar = self.errors[-1], len(self.errors) - 1
        logs, unit = [error.log10], log10(target.sigma_r)
        points = [Point(k, one.log10 - unit) for k, one in enumerate(self.errors)]
        while len(logs) < 3 or logs[-1] >= LOG10_DEPTH:
            if len(logs) > _MOST_STEPS:
                raise Breakdown(f"the error is still {error.size:.2g}, long after step K-bar")
            error = rgn_step(target, sample.mask.indicator, error, regularized)
            factor = 10 ** min(error.log10 - 2 * logs[-1], 300)
            k = k_bar + len(logs) - 1
            points.append(Point(k + 1, error.log10 - unit, log10(allowed) + 2 * logs[-1] - unit))
            yield Bound(factor, allowed, 0.0, f"e_(k+1) / e_k^2, k={k}", points=points)
            logs.append(error.log10)
            points = []
        before, after = (new - old for old, new in pairwise(logs[-3:]))
        self.trial.facts |= {"log10_error": logs[-1], "order": after / before}

    def _tie_one_step(self, solver: Pipeline, regularized: bool) -> None:
        """For a step that the run itself never takes well above rounding level."""
        target, sample = self.target, self.sample
        ball = Ball(FROBENIUS, sqrt(sample.rate) / 128)
        point = ball.point(target, random_offset(target, "gaussian", self.trial.rng))
        error = rgn_step(target, sample.mask.indicator, CarriedError.of(target, point), regularized)
        after = solver.rgn_step(point, sample, sample.residual(point), regularized=regularized)
        tie(target, error, after, "a step")


def seen_from_k_bar(result: ClaimResult) -> str | None:
    """The finding of a claim's check `from-k-bar`."""
    check = next((check for check in result.checks if check.name == "from-k-bar"), None)
    if not check or check.verdict != "pass" or check.worst_ratio is None:
        return None
    orders = [size.facts["order"] for size in check.sizes]
    order = " to ".join(sorted({f"{min(orders):.3f}", f"{max(orders):.3f}"}))
    depth = min(size.facts["log10_error"] for size in check.sizes)
    return rf"""From step $\bar K$ on, the quadratic recurrence held down to an error below
    $10^{{{LOG10_DEPTH}}}$ in {check.cases - check.failures} of {check.cases} trials. The deepest
    reached $10^{{{depth:.0f}}}$. The worst step from $\bar K$ on came to {check.worst_ratio:.2g} of
    the bound. Over the last two steps, the mean order of convergence at a size was {order}."""
