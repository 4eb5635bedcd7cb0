"""Theorem 3.4: the ordinary spectral start needs samples that grow like kappa^2."""

from dataclasses import replace
from functools import partial
from math import log
from statistics import fmean

from mcverify.errors import require
from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import LowRank, Pipeline
from mcverify.solver.initialisation import spectral_start
from mcverify.strategies import Target
from mcverify.theory.blocks import C_3, operator_and_row_terms
from mcverify.theory.thresholds import MULTISCALE_IS_NEAR, SPECTRAL_IS_NEAR, Goal

from .._thresholds import search
from ._measured import check_of, facts_of, span
from ._targets import blocks

claim = Claim(
    "3.4",
    kind="Theorem",
    title="Lower bound for the spectral start",
    plain="The ordinary spectral start needs samples that grow like the squared condition number.",
    statement=r"""Take integers $r,s\ge2$ with $rs\le n$, put $\mu=n/(rs)$, and let
    $1\le\kappa\le\sqrt s$. There are an absolute constant $C_3$ and a $\mu$-incoherent $X_\star$ of
    rank $r$ and condition number $\kappa$ with this property. Observe each entry with probability
    $q<C_3\mu\kappa^2r/n$, and let $X_0$ be a best rank-$r$ approximation of the observed matrix
    over $q$. Then, with probability at least $1/2$,
    $$\|X_0-X_\star\|_\sharp\ge\frac{\sigma_r}{2}.$$""",
    tested=r"""The trials use the proof's $C_3=2^{-12}$ and its matrix: $r$ constant blocks of side
    $s$, with singular values $\kappa,1,\dots,1$. The proof has two branches, as $qs$ is below or
    above $\log(rs)/4$. Each has a check, which bounds from below the one term of the sharp norm
    that its branch uses, and so implies the conclusion.

    That constant is so cautious that these samples are far from any that would do. So a third check
    takes the whole conclusion to $q/(1-q)=3\mu\kappa^2r/n$: by the semicircle law, noise in the
    large block outranks the small ones up to the factor 4. The 3 is chosen from that law, and was
    not calibrated.

    From the standard profile on, two more fit the least samples that bring the sharp error below
    $\sigma_r/2$ on this family. The spectral start is in reach up to $\kappa=8$. The multiscale
    start, counted over all its subsets, is measured from there on, also past $\sqrt s$, and at a
    total $p$ near 1.""",
    untested=r"""The proof's $C_3$ leaves a row of a block one sample only from $\kappa=64$ on. By
    the measured law the spectral start would fail on those targets at $q=1/2$ too, so the two
    checks with that constant cannot tell it from a far larger one, and their control runs on a
    smaller target. The least sizes that the theorem allows, such as $n=4$, have no sample at all in
    nearly every trial; a unit test covers that case.""",
)


def admissible(r: int, s: int, kappa: float, mu: int = 1, *, empty_rows: bool) -> Size:
    """A size at the highest rate that the theorem and the branch of its proof allow."""
    degree, divide = 0.999 * C_3 * kappa**2, log(r * s) / 4
    require(kappa**2 <= s, "kappa <= sqrt(s)")
    require(empty_rows or degree > divide, "q s > log(r s) / 4")
    return Size(mu * r * s, r, mu, kappa, rate=(min(degree, divide) if empty_rows else degree) / s)


def started(trial: Trial, solver: Pipeline) -> tuple[Target, LowRank]:
    target = blocks(trial)
    return target, spectral_start(solver, trial.observe(target), target.rank, trial.solver_rng)


def error_terms(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The operator and row terms of the spectral start's sharp error, over sigma_r."""
    return operator_and_row_terms(*started(trial, solver))


AMPLE = Control(
    "the bound on q dropped: q = 1/2 at kappa = 2", sizes=[Size(256, r=2, kappa=2, rate=0.5)]
)


@claim.with_high_probability(
    [
        admissible(5, 256, 16, mu=3, empty_rows=True),
        admissible(3, 4096, 64, empty_rows=True),
        replace(admissible(2, 16384, 128, empty_rows=True), since="standard"),
    ],
    r"\frac{\sigma_r}{2}\le\frac12\sqrt{\frac{n}{\mu r}}\,\|X_0-X_\star\|_{2,\infty}",
    failure_at_most=1 / 2,
    repeats=4,
    control=AMPLE,
)
def empty_rows(trial: Trial, solver: Pipeline) -> Bound:
    """With so few samples that a block has unseen rows, some row of the estimate is far off."""
    return Bound(1 / 2, at_most=error_terms(trial, solver)[1])


@claim.with_high_probability(
    [
        admissible(2, 11200, 105, empty_rows=False),
        replace(admissible(2, 11200, 105, mu=2, empty_rows=False), since="standard"),
        replace(admissible(3, 12000, 109, empty_rows=False), since="deep"),
    ],
    r"\frac{\sigma_r}{2}\le\|X_0-X_\star\|_{\text{op}}",
    failure_at_most=1 / 2,
    repeats=4,
    control=AMPLE,
)
def noise_hides_blocks(trial: Trial, solver: Pipeline) -> Bound:
    """With more samples, noise in the large block still outranks a small block."""
    return Bound(1 / 2, at_most=error_terms(trial, solver)[0])


def at_constant(constant: float) -> list[Size]:
    """Sizes with q / (1 - q) = constant mu kappa^2 r / n."""
    shapes = [(2, 160, 1, 1), (2, 320, 3, 1), (3, 144, 2, 1), (2, 144, 2, 2)]
    return [
        Size(mu * r * s, r, mu, kappa, rate=1 / (1 + s / (constant * kappa**2)))
        for r, s, kappa, mu in shapes
    ]


@claim.with_high_probability(
    at_constant(3),
    r"\frac{\sigma_r}{2}\le\|X_0-X_\star\|_\sharp",
    evidence="calibrated",
    failure_at_most=1 / 2,
    repeats=12,
    control=Control("too many samples: the constant 32 for 3", sizes=at_constant(32)),
    tightness=False,
    aside=True,
)
def larger_constant(trial: Trial, solver: Pipeline) -> Bound:
    """The conclusion holds with the constant 3 too, on targets where more samples do suffice."""
    target, start = started(trial, solver)
    return Bound(target.sigma_r / 2, at_most=target.sharp_error(start))


def least_samples(goal: Goal, trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """Kappa, and the least samples in units of mu r / n."""
    target = blocks(trial)
    least = search(goal, target, trial, solver)
    if least is None:
        return None
    trial.facts["samples over kappa^2"] = least.load / target.leverage / target.kappa**2
    return target.kappa, least.load / target.leverage


@claim.exponent(
    [Size(n, r=2, kappa=k, since="standard") for n, k in [(1536, 3), (1536, 6.5), (2048, 8)]],
    r"\frac{q}{1-q}\propto\kappa^2",
    within=(1.5, 2.5),
    x="kappa",
    y="least q / (1 - q), over mu r / n",
    control=Control(
        "the multiscale start in its place",
        measure=partial(least_samples, MULTISCALE_IS_NEAR),
        sizes=[Size(224, r=2, kappa=kappa) for kappa in (8, 500)],
    ),
    repeats=3,
    aside=True,
)
def spectral_law(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """The samples that the spectral start needs grow like kappa^2."""
    return least_samples(SPECTRAL_IS_NEAR, trial, solver)


@claim.exponent(
    [Size(256, r=2, kappa=kappa, since="standard") for kappa in (8, 60, 500)],
    r"(K+1)\frac{q}{1-q}\propto\kappa^a,\quad a<1/2",
    within=(-0.1, 0.5),
    x="kappa",
    y="least (K + 1) q / (1 - q), over mu r / n",
    control=Control(
        "the spectral start in its place",
        measure=partial(least_samples, SPECTRAL_IS_NEAR),
        sizes=[Size(640, r=2, kappa=kappa) for kappa in (1, 1.1, 3.6, 4)],
    ),
    repeats=3,
    aside=True,
)
def multiscale_law(trial: Trial, solver: Pipeline) -> tuple[float, float] | None:
    """The samples that the multiscale start needs grow more slowly than the root of kappa."""
    return least_samples(MULTISCALE_IS_NEAR, trial, solver)


@claim.finding
def cautious_constant(result: ClaimResult) -> str | None:
    constants = facts_of(result, "spectral-law", "samples over kappa^2")
    if not constants:
        return None
    return rf"""The constant $C_3=2^{{-12}}$ is far too cautious. The spectral start fails half the
    time, which is the theorem's own probability, until $q/(1-q)$ is {span(constants, 2)} times
    $\mu\kappa^2r/n$. At small $q$ that is {span([one / C_3 for one in constants], 2)} times the
    theorem's rate."""


@claim.finding
def both_starts(result: ClaimResult) -> str | None:
    constants = facts_of(result, "spectral-law", "samples over kappa^2")
    multiscale = check_of(result, "multiscale-law")
    if not (constants and multiscale and multiscale.sizes and multiscale.sizes[0].estimate):
        return None
    needed = multiscale.sizes[0].estimate
    return rf"""At $\kappa=8$ the multiscale start's subsets together took {needed:.0f} times
    $\mu r/n$, and the spectral start's measured law gives {64 * fmean(constants):.0f}. The
    experiment named headline draws both, also at smaller $\kappa$."""
