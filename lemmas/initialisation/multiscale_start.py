"""Theorem 4.4: the multiscale start reaches the regions where RGD and RGN converge."""

from collections.abc import Iterator
from math import sqrt

from mcverify.errors import require
from mcverify.harness import Bound, Claim, Constant, Control, Size, Trial
from mcverify.solver import Observations, Pipeline
from mcverify.solver.initialisation import (
    levels_for_rgd,
    levels_for_rgn,
    multiscale_levels,
    multiscale_start,
)
from mcverify.solver.steps import schedule
from mcverify.theory.norms import frobenius
from mcverify.theory.targets import Target

from ._ranks import rank_at_most, rank_equals
from ._wrong_parts import TOO_WIDE, UNSCALED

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
    tested=r"""On the solver's own split of one sample, with $C_5$ measured for each conclusion. The
    invariant is checked at every level up to RGD's $K$, with $4^{-\ell}\tau_0$ computed from the
    data and not taken from the solver. Each subset has $q\le1/2$, but at the small sizes their
    union covers most of the matrix; the standard profile adds a size with total $p\le1/2$. The
    bound on the rank needs no samples, so it is checked far below $C_5$, where noise puts it most
    at risk. $\hat K\le K$ holds by construction, and a breakdown counts as a failure.""",
    uses=["4.3", "4.5", "B.1"],
    findings=[
        r"""The start ends far inside the balls that RGD and RGN need, so its number of levels $K$
        is larger than necessary. At the measured constant, RGD's ball is reached four or five
        levels before its $K$. One reason is that the proof allows for a factor 4 per level, while
        the last levels gain 6 to 9."""
    ],
)

HALF_IN_ALL = "total p <= 1/2"
SIZES = [
    Size(160),
    Size(224, r=2, kappa=100),
    Size(224, mu=2),
    Size(192, r=2, kappa=1e4),
    Size(448, r=3, mu=1.25, kappa=1000, since="standard"),
    Size(1792, variant=HALF_IN_ALL, since="standard"),
]
C_5 = Constant("C_5", "unspecified", sizes=[Size(96), Size(128, r=2, kappa=10)])


def subsets_for(trial: Trial, solver: Pipeline, target: Target, count: int) -> list[Observations]:
    require(count - 1 <= target.n, "K <= n")
    whole, subsets = trial.observe_split(target, count, solver)
    require(trial.size.variant != HALF_IN_ALL or whole.rate <= 1 / 2, HALF_IN_ALL)
    return subsets


def rgd_subsets(trial: Trial, solver: Pipeline, target: Target) -> list[Observations]:
    levels = levels_for_rgd(target.n, target.rank, target.kappa)
    return subsets_for(trial, solver, target, levels + 1)


@claim.with_high_probability(
    SIZES,
    r"\|X_\star\|_F\le\tau_0\le3\|X_\star\|_F",
    constant=C_5,
    control=Control.broken(
        "a first scale without the factor 1 / sqrt(q)",
        schedule=lambda seen, level: sqrt(seen.rate) * schedule(seen, level),
    ),
)
def first_scale(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The solver's first scale is within a factor 3 of the target's norm, and not below it.

    An exact estimate of the norm already gives the ratio 2/3.
    """
    target = trial.target()
    tau_0 = solver.schedule(rgd_subsets(trial, solver, target)[0], 0)
    yield Bound(frobenius(target.s), at_most=tau_0, label="lower bound")
    yield Bound(tau_0, at_most=3 * frobenius(target.s), label="upper bound")


@claim.with_high_probability(
    [Size(48, rate=0.1), Size(48, r=3, kappa=100, rate=0.2)],
    r"\operatorname{rank}(Z_\ell)\le r",
    control=TOO_WIDE,
    always=True,
)
def rank(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """No iterate has rank above r, even with so few samples that noise passes the threshold."""
    target = trial.target()
    subsets = subsets_for(trial, solver, target, 4)
    for level in multiscale_levels(solver, subsets, target.rank, trial.solver_rng):
        yield rank_at_most(level.point, target.rank)


@claim.with_high_probability(
    SIZES,
    r"\|Z_\ell-X_\star\|_\sharp\le4^{-\ell}\tau_0",
    constant=C_5,
    control=UNSCALED,
)
def invariant(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """At every level the sharp error is at most the paper's scale."""
    target = trial.target()
    subsets = rgd_subsets(trial, solver, target)
    tau_0 = 2 * frobenius(target.dense.take(subsets[0].mask.offsets)) / sqrt(trial.rate)
    for level in multiscale_levels(solver, subsets, target.rank, trial.solver_rng):
        error, index = target.sharp_error(level.point), level.index
        yield Bound(error, at_most=4.0**-index * tau_0, label=f"level {index}")


@claim.with_high_probability(
    SIZES,
    r"\|Z_{\hat K}-X_\star\|_F\le\frac{\sqrt q\,\sigma_r}{128}",
    constant=C_5,
    control=Control.starved(1),
)
def rgd_entrance(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """With RGD's K, the output has rank r and lies in the ball of Theorem 4.1."""
    target = trial.target()
    subsets = rgd_subsets(trial, solver, target)
    output = multiscale_start(solver, subsets, target.rank, trial.solver_rng).point
    yield rank_equals(output, target.rank)
    yield Bound(target.frobenius_error(output), at_most=sqrt(trial.rate) * target.sigma_r / 128)


@claim.with_high_probability(
    SIZES,
    r"\|Z_{\hat K}-X_\star\|_\sharp\le\frac{\sigma_r}{1000\mu r}",
    constant=C_5,
    control=Control.starved(1),
)
def rgn_entrance(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """With RGN's K, the output has rank r and lies in the ball of Theorem 4.2."""
    target = trial.target()
    levels = levels_for_rgn(target.mu, target.rank, target.kappa)
    *subsets, _reserved = subsets_for(trial, solver, target, levels + 2)
    output = multiscale_start(solver, subsets, target.rank, trial.solver_rng).point
    yield rank_equals(output, target.rank)
    yield Bound(target.sharp_error(output), at_most=target.sigma_r / (1000 * target.mu_r))
