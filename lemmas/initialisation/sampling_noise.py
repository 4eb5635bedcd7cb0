"""Lemma 6.1: the sampling noise of a fixed error is small, and so are its powers, row by row."""

from math import sqrt

import numpy as np

from mcverify.errors import require
from mcverify.harness import Claim, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import Array, LowRank, Observations, Pipeline
from mcverify.theory.norms import operator
from mcverify.theory.perturbations import concentrated_error, perturbation, power_base
from mcverify.theory.targets import Target

from ._measured import check_of, span
from ._wrong_parts import UNSCALED

claim = Claim(
    "6.1",
    title="Concentration of the sampling noise",
    plain="Sampling an error adds little noise, and powers of that noise stay spread over rows.",
    statement=r"""Let $X_\star=U\Sigma V^T$ be $\mu$-incoherent, fix $E$ with
    $\|E\|_\sharp\le\tau$, and draw $\Lambda$ at rate $q\ge c_2\mu r\log(n)/n$ for a large enough
    constant $c_2$. Write $\mathcal W$ for the symmetric dilation of
    $W=(q^{-1}\mathcal P_\Lambda-\mathcal I)E$, and $Q$ for the block-diagonal matrix of $U$ and
    $V$. Except with probability $n^{-12}/48$,
    $$\|\mathcal W\|_{\mathrm{op}}\le\frac{\tau}{512},\qquad\|\mathcal W^jQ\|_{2,\infty}\le
    2\sqrt{\frac{\mu r}{n}}\left(\frac{\tau}{64}\right)^j\quad(j\ge0).$$""",
    tested=r"""Neither $\tau/512$ nor $\tau/64$ is in reach, so the checks test the laws behind
    them. $E$ has $\tau=1$ and the largest entries and rows that this allows, and $W$ is the
    solver's corrected matrix minus the target. The semicircle law then predicts
    $\|W\|\approx4\sqrt{\mu r(1-q)/(nq)}$. For the powers, the figure is the least number that can
    replace $\tau/64$ for $1\le j\le8$; for large $j$ it tends to $\|W\|$. The sizes have $n$ from
    48 to 384, $\mu r$ up to 4 and $q$ from 0.1 to 1/2.""",
    untested=r"""The bounds themselves, with their 512 and 64, are not tried, nor are powers above
    the eighth. These sizes cannot show whether the factor $\log n$ is needed, and the laws are
    those of typical samples: they say nothing of the failure probability.""",
    uses=["B.1"],
)

SQUARE_ROOT = (0.35, 0.65)
POWERS = 8
BASE = r"\max_j\left(\frac{\|\mathcal W^jQ\|_{2,\infty}}{2\sqrt{\mu r/n}}\right)^{1/j}"
ENTRY_BOUND_ONLY = "an error that keeps the bound on its entries, but not those on rows and norm"
DOUBLINGS = [Size(n, rate=0.3) for n in (48, 96, 192, 384)]
RATES = [Size(192, r=2, kappa=10, rate=rate) for rate in (0.15, 0.25, 0.35, 0.5)]
LEVERAGES = [Size(256, r, mu, rate=0.5) for r, mu in [(1, 1), (2, 1), (1, 2), (4, 1), (2, 2)]]


def noise_of(solver: Pipeline, target: Target, error: LowRank, seen: Observations) -> Array:
    """W, from the solver's correction of Z = X - E."""
    point = LowRank.from_factors(*target.error_factors(error))
    return perturbation(target, solver.correct(point, seen))


def sampled_noise(trial: Trial, solver: Pipeline) -> tuple[Target, Array]:
    target = trial.target()
    error = concentrated_error(target, trial.rng)
    size = target.sharp_error(LowRank.from_factors(*target.error_factors(error)))
    require(size <= 1 + target.rounding, "the sharp norm of E is at most tau = 1")
    return target, noise_of(solver, target, error, trial.observe(target))


def entry_bound_only(trial: Trial, solver: Pipeline) -> tuple[Target, Array]:
    """Every entry of E is as large as tau = 1 allows, so the noise grows like mu r itself."""
    target = trial.target()
    left, right = trial.rng.choice([-1.0, 1.0], (2, target.n, 1))
    error = LowRank.from_factors(4 * target.leverage * left, right)
    return target, noise_of(solver, target, error, trial.observe(target))


def rival_norm(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    target, noise = entry_bound_only(trial, solver)
    return target.mu_r, operator(noise)


def rival_constant(trial: Trial, solver: Pipeline) -> float:
    return normalised_norm(trial, *entry_bound_only(trial, solver))


def rival_base(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    target, noise = entry_bound_only(trial, solver)
    return target.mu_r, power_base(target, noise, POWERS)


def odds_against(trial: Trial) -> float:
    return (1 - trial.rate) / trial.rate


def normalised_norm(trial: Trial, target: Target, noise: Array) -> float:
    return operator(noise) / sqrt(target.leverage * odds_against(trial))


@claim.exponent(
    RATES,
    r"\|W\|\propto\sqrt{(1-q)/q}",
    within=SQUARE_ROOT,
    x="(1 - q) / q",
    y="norm of W",
    control=UNSCALED,
)
def norm_in_rate(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The norm falls like the square root of the sampling odds."""
    return odds_against(trial), operator(sampled_noise(trial, solver)[1])


@claim.exponent(
    LEVERAGES,
    r"\|W\|\propto\sqrt{\mu r}",
    within=(0.25, 0.75),
    x="mu r",
    y="norm of W",
    control=Control(ENTRY_BOUND_ONLY, measure=rival_norm),
    repeats=4,
)
def norm_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The norm grows like the square root of mu r, so the samples needed are linear in it."""
    return trial.size.mu * trial.size.r, operator(sampled_noise(trial, solver)[1])


@claim.exponent(
    DOUBLINGS,
    r"\|W\|\propto1/\sqrt n",
    within=SQUARE_ROOT,
    x="1 / n",
    y="norm of W",
    control=UNSCALED,
)
def norm_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The norm falls like the square root of 1 / n."""
    return 1 / trial.size.n, operator(sampled_noise(trial, solver)[1])


@claim.average(
    [
        Size(192, rate=0.2),
        Size(384, rate=0.1),
        Size(256, r=2, kappa=100, rate=0.3),
        Size(256, r=2, mu=2, kappa=1e6, rate=0.5),
    ],
    r"\|W\|\approx4\tau\sqrt{\frac{\mu r(1-q)}{nq}}",
    within=(3, 5),
    y="norm of W over sqrt(mu r (1 - q) / (n q))",
    control=Control(ENTRY_BOUND_ONLY, measure=rival_constant),
    repeats=12,
)
def norm_constant(trial: Trial, solver: Pipeline) -> float:
    """The constant of these laws is the predicted 4."""
    return normalised_norm(trial, *sampled_noise(trial, solver))


def chosen_after_the_mask(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """One row of E, of sharp norm 1, whose signs make its noise line up with V."""
    target = trial.target()
    seen, row = trial.observe(target), np.eye(target.n, 1)
    signs = np.sign((seen.mask.to_dense()[0] - seen.rate) * target.v[:, 0])
    error = LowRank.from_factors(row, 2 * sqrt(target.leverage / target.n) * signs[:, None])
    return 1 / target.n, power_base(target, noise_of(solver, target, error, seen), POWERS)


@claim.exponent(
    DOUBLINGS,
    BASE + r"\propto1/\sqrt n",
    within=(0.25, 0.75),
    x="1 / n",
    y="base of the powers",
    control=Control("an error chosen after seeing the mask", measure=chosen_after_the_mask),
    repeats=12,
)
def powers_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The rows of the powers decay with a base that falls as the norm does, from the first on."""
    return 1 / trial.size.n, power_base(*sampled_noise(trial, solver), POWERS)


@claim.exponent(
    LEVERAGES,
    BASE + r"\propto\sqrt{\mu r}",
    within=(0.25, 0.75),
    x="mu r",
    y="base of the powers",
    control=Control(ENTRY_BOUND_ONLY, measure=rival_base),
    repeats=8,
)
def powers_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """That base grows like the square root of mu r, as the norm does."""
    return trial.size.mu * trial.size.r, power_base(*sampled_noise(trial, solver), POWERS)


@claim.finding
def out_of_reach(result: ClaimResult) -> str | None:
    check = check_of(result, "norm-constant")
    factors = [size.estimate for size in check.sizes if size.estimate] if check else []
    if not factors:
        return None
    return rf"""The bound $\tau/512$ on the sampling noise is out of reach. The noisiest error gave
    a norm of {span(factors)} times $\tau\sqrt{{\mu r(1-q)/(nq)}}$, depending on the size. By
    extrapolation, with $\mu=r=1$ and half of the entries observed, a typical sample meets the bound
    only from $n$ of about {span([(512 * factor) ** 2 / 1e6 for factor in factors], 2)} million."""
