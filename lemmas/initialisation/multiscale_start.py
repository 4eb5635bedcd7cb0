"""Theorem 4.4: the multiscale start reaches the regions where RGD and RGN converge."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from math import sqrt

from mcverify.errors import require
from mcverify.harness import Bound, Chart, Claim, Constant, Control, Point, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import LowRank, Observations, Pipeline
from mcverify.solver.initialisation import (
    Level,
    levels_for_rgd,
    levels_for_rgn,
    multiscale_levels,
    multiscale_start,
)
from mcverify.solver.steps import schedule
from mcverify.theory.norms import frobenius
from mcverify.theory.targets import Target

from ._measured import facts_of, span
from ._ranks import rank_at_most, rank_equals
from ._targets import BLOCKS, CALIBRATION_SIZES, target_of
from ._wrong_parts import UNSCALED

claim = Claim(
    "4.4",
    kind="Theorem",
    title="Multiscale initialisation",
    plain="Each level of the start quarters the error bound, until the local theory takes over.",
    statement=r"""Let $X_\star$ be $\mu$-incoherent, let $1\le K\le n$, and run the multiscale start
    on independent subsets of rate $q\ge C_5\mu r\log(n)/n$. Except with probability $n^{-10}/3$ it
    is well defined, stops at some $\hat K\le K$, and for $0\le\ell\le K$
    $$\|X_\star\|_F\le\tau_0\le3\|X_\star\|_F,\qquad\operatorname{rank}(Z_\ell)\le r,\qquad
    \|Z_\ell-X_\star\|_\sharp\le4^{-\ell}\tau_0.$$
    With $K=\lceil5+\log_4(\kappa\sqrt{nr})\rceil$ the output has rank $r$ and
    $$\|Z_{\hat K}-X_\star\|_F\le\frac{\sqrt q\,\sigma_r}{128}.$$
    With $K=\lceil6+\log_4(\mu r^{3/2}\kappa)\rceil$ it has rank $r$ and
    $$\|Z_{\hat K}-X_\star\|_\sharp\le\frac{\sigma_r}{1000\mu r}.$$""",
    tested=r"""Each trial splits one sample into subsets and runs the multiscale start on them, with
    a measured value for $C_5$. The targets are random, with $\kappa$ up to $10^4$. The standard
    profile adds $r=3$, $\mu=2$, and the blocks of Theorem 3.4 with $\kappa$ up to $10^6$.

    The bound on the sharp error is checked at every level up to RGD's $K$, with $4^{-\ell}\tau_0$
    computed from the data and not taken from the solver. The last two conclusions include that the
    output has rank $r$, and a breakdown counts as a failure.

    Each subset has $q\le1/2$. At the small sizes their union covers most of the matrix, but the
    start sees one subset at a time; the standard profile adds a size with total $p\le1/2$. The
    bound on $\tau_0$ needs far fewer samples than the rest, and is tried with that few.""",
    untested=r"""$\operatorname{rank}(Z_\ell)\le r$ and $\hat K\le K$ hold by construction, and unit
    tests cover them. The constants belong to a failure probability of 10%, not to $n^{-10}/3$. They
    are measured on the errors that the start itself makes, and lie below the one that Theorem 4.3
    needs for its noisiest error.""",
    uses=["4.3", "4.5", "B.1"],
)

HALF_IN_ALL = "total p <= 1/2"
SIZES = [
    Size(160),
    Size(288, r=2, kappa=1e4),
    Size(288, r=2, kappa=100, variant=BLOCKS, since="standard"),
    Size(288, mu=2, since="standard", tolerance=0.1),
    Size(288, r=2, kappa=1e6, variant=BLOCKS, since="standard", tolerance=0.1),
    Size(576, r=3, mu=1.25, kappa=1000, since="standard", tolerance=0.2),
    Size(2432, variant=HALF_IN_ALL, since="standard", tolerance=0.2),
]
C_5 = Constant("C_5", "unspecified", CALIBRATION_SIZES)


def subsets_for(trial: Trial, solver: Pipeline, target: Target, count: int) -> list[Observations]:
    require(count - 1 <= target.n, "K <= n")
    whole, subsets = trial.observe_split(target, count, solver)
    require(trial.size.variant != HALF_IN_ALL or whole.rate <= 1 / 2, HALF_IN_ALL)
    return subsets


def rgd_subsets(trial: Trial, solver: Pipeline, target: Target) -> list[Observations]:
    levels = levels_for_rgd(target.n, target.rank, target.kappa)
    return subsets_for(trial, solver, target, levels + 1)


@claim.with_high_probability(
    [Size(160), Size(224, r=2, kappa=100), Size(224, mu=2), Size(96, 2, 2, 100, variant=BLOCKS)],
    r"\|X_\star\|_F\le\tau_0\le3\|X_\star\|_F",
    constant=Constant("C_5", "unspecified", [Size(96), Size(128, r=2, kappa=10)]),
    control=Control.broken(
        "a first scale without the factor 1 / sqrt(q)",
        schedule=lambda seen, level: sqrt(seen.rate) * schedule(seen, level),
    ),
)
def first_scale(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The solver's first scale is within a factor 3 of the target's norm, and not below it.

    An exact estimate of the norm already gives the ratio 2/3.
    """
    target = target_of(trial)
    tau_0 = solver.schedule(rgd_subsets(trial, solver, target)[0], 0)
    yield Bound(frobenius(target.s), at_most=tau_0, label="lower bound")
    yield Bound(tau_0, at_most=3 * frobenius(target.s), label="upper bound")


@dataclass(frozen=True)
class Run:
    """The start with RGD's K: the complete sequence, and what the algorithm returns."""

    target: Target
    tau_0: float
    levels: list[Level]
    output: LowRank
    radius: float  # of RGD's ball
    errors: list[float]  # of the levels, in the Frobenius norm


@claim.shared_trial(SIZES, constant=C_5)
def rgd_start(trial: Trial, solver: Pipeline) -> Run:
    target = target_of(trial)
    subsets = rgd_subsets(trial, solver, target)
    tau_0 = 2 * frobenius(target.dense.take(subsets[0].mask.offsets)) / sqrt(trial.rate)
    same_draws = deepcopy(trial.solver_rng)
    start = multiscale_start(solver, subsets, target.rank, trial.solver_rng)
    levels = start.levels
    if start.stopped_by_test:
        levels = list(multiscale_levels(solver, subsets, target.rank, same_draws))
    radius = sqrt(trial.rate) * target.sigma_r / 128
    errors = [target.frobenius_error(level.point) for level in levels]
    trial.facts["levels to spare"] = sum(error <= radius for error in errors) - 1
    return Run(target, tau_0, levels, start.point, radius, errors)


@claim.with_high_probability(
    rgd_start,
    r"\|Z_\ell-X_\star\|_\sharp\le4^{-\ell}\tau_0",
    control=UNSCALED,
    chart=Chart(
        x_label="level",
        y_label="sharp error over first scale",
        caption=r"""The error $\|Z_\ell-X_\star\|_\sharp/\tau_0$ must stay under the level's scale
        $\tau_\ell/\tau_0=4^{-\ell}$. It stands still while a singular value of the target waits
        below the truncation threshold $\tau_\ell/8$.""",
    ),
)
def invariant(run: Run, _: Pipeline) -> Iterator[Bound]:
    """At every level the sharp error is at most the paper's scale.

    Level 0, where Z = 0, already gives a ratio of about 1/2.
    """
    for level in run.levels:
        error, index = run.target.sharp_error(level.point), level.index
        tau = 4.0**-index * run.tau_0
        drawn = Point.of(index, error, tau, unit=run.tau_0)
        yield Bound(error, at_most=tau, label=f"level {index}", points=[drawn])


@claim.with_high_probability(
    rgd_start,
    r"\|Z_{\hat K}-X_\star\|_F\le\frac{\sqrt q\,\sigma_r}{128}",
    control=Control.starved(1),
    chart=Chart(
        x_label="level",
        y_label="error over radius of the ball",
        caption=r"""The error $\|Z_\ell-X_\star\|_F$ over $\sqrt q\,\sigma_r/128$, at every level up
        to $K$. Only the output must lie under the line.""",
        bound_label="the ball of Theorem 4.1",
    ),
)
def rgd_entrance(run: Run, _: Pipeline) -> Iterator[Bound]:
    """With RGD's K, the output has rank r and lies in the ball of Theorem 4.1."""
    yield rank_equals(run.output, run.target.rank)
    points = [Point.of(k, error, run.radius, unit=run.radius) for k, error in enumerate(run.errors)]
    yield Bound(run.target.frobenius_error(run.output), at_most=run.radius, points=points)


@claim.with_high_probability(
    SIZES,
    r"\|Z_{\hat K}-X_\star\|_\sharp\le\frac{\sigma_r}{1000\mu r}",
    constant=C_5,
    control=Control.starved(1),
)
def rgn_entrance(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """With RGN's K, the output has rank r and lies in the ball of Theorem 4.2."""
    target = target_of(trial)
    levels = levels_for_rgn(target.mu, target.rank, target.kappa)
    *subsets, _reserved = subsets_for(trial, solver, target, levels + 2)
    output = multiscale_start(solver, subsets, target.rank, trial.solver_rng).point
    yield rank_equals(output, target.rank)
    yield Bound(target.sharp_error(output), at_most=target.sigma_r / (1000 * target.mu_r))


@claim.finding
def levels_to_spare(result: ClaimResult) -> str | None:
    spare = facts_of(result, "rgd-entrance", "levels to spare")
    if not spare:
        return None
    return f"""The start takes more levels than these targets need. On average it was inside RGD's
    ball {span(spare, 2)} levels before its $K$, depending on the size."""


@claim.retired("rank")
def rank(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    target = trial.target()
    subsets = subsets_for(trial, solver, target, 4)
    for level in multiscale_levels(solver, subsets, target.rank, trial.solver_rng):
        yield rank_at_most(level.point, target.rank)
