"""Lemma 6.3: a fixed number of subspace iterations gives the factors that Lemma 6.2 asks for."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

import numpy as np

from mcverify.harness import Bound, Bounds, Claim, Control, Size, Trial
from mcverify.harness.formats.results import ClaimResult
from mcverify.solver import LowRank, Operator, Pipeline
from mcverify.solver.truncation import truncate
from mcverify.strategies.gapped import (
    CLUSTERED,
    FAINT,
    MIXED,
    GappedMatrix,
    gapped_matrices,
    random_gapped,
)
from mcverify.theory.norms import operator
from mcverify.theory.targets import haar_frame, orthonormal

from .._run_figures import worst_ratio

claim = Claim(
    "6.3",
    title="Accuracy of the spectral truncation",
    plain="A logarithmic number of power steps finds every strong direction, with or without gaps.",
    statement=r"""Let the $n\times n$ matrix $Y$ have $\sigma_{r+1}(Y)\le\tau/512$, and put
    $Z=\mathcal T_\tau(Y)$. Then $Z$ has rank at most $r$. Except with probability $n^{-12}/48$ over
    the Gaussian start, its compact singular value decomposition $U\Sigma V^T$ satisfies
    $$\sigma_{\min}(\Sigma)\ge\frac{\tau}{8},\qquad Y^TU=V\Sigma,$$
    $$\|YV-U\Sigma\|_{\mathrm{op}}\le\frac{\tau}{64}\sqrt{\frac{\mu r}{n}},\qquad
    \|Y-Z\|_{\mathrm{op}}\le\frac{7\tau}{32}.$$
    For $Z=0$ only the last bound is claimed.""",
    tested=r"""The checks run the solver's truncation, with all $\lceil12\log n\rceil$ steps. The
    hypothesis does not involve $\mu$, so the checks take $\mu=1$, the strongest reading. Three
    checks search over $Y$ with $n\le32$, with singular values crowded around $\tau/8$ and one start
    each, and allow no failure. The last bounds the failure probability, by 0.5% since $n^{-12}/48$
    cannot be resolved.""",
    untested=r"""That $Z$ has rank at most $r$, that $\sigma_{\min}(\Sigma)\ge\tau/8$ and that
    $Y^TU=V\Sigma$ follow from the definition of $\mathcal T_\tau$ for every $Y$ and every start, so
    no case could refute them. Unit tests hold the solver to them, and a solver that breaks one of
    them fails the check of the residual.""",
    findings=[
        r"""A singular value just under the threshold $\tau/8$ is dropped, and gives $4/7$ of the
        bound on $Y-Z$. The rest of that bound allows for an iteration that has not converged."""
    ],
)

CASES = gapped_matrices(CLUSTERED, MIXED)
WITH_STRONG = "half of the values at 0.23 tau"


def one_step(y: Operator, tau: float, rank: int, rng: np.random.Generator, _: float) -> LowRank:
    start = haar_frame(y.shape[0], rank, rng)
    basis = orthonormal(y @ (y.T @ start / tau) / tau + start / 4096)
    found = LowRank.from_factors(basis, y.T @ basis)
    return found.leading(int(np.sum(found.s >= tau / 8)))


def shrunk(y: Operator, tau: float, rank: int, rng: np.random.Generator, _: float) -> LowRank:
    found = truncate(y, tau, rank, rng)
    return replace(found, s=found.s - tau / 8)


def threshold_at(divisor: int) -> Control:
    return Control.broken(
        f"a threshold of tau / {divisor}",
        truncate=lambda y, tau, *rest: truncate(y, 8 * tau / divisor, *rest),
    )


ONE_STEP = Control.broken("a single step of the iteration", truncate=one_step)


def truncated(case: GappedMatrix, solver: Pipeline) -> LowRank:
    return solver.truncate(case.matrix, case.tau, case.rank, np.random.default_rng(case.seed), 0.0)


def residual_bound(case: GappedMatrix, z: LowRank) -> Bound:
    allowed = case.tau / 64 * sqrt(case.rank / len(case.matrix))
    return Bound(operator(case.matrix @ z.v - z.u * z.s), allowed, label="Y V - U S")


def left_over_bound(case: GappedMatrix, z: LowRank) -> Bound:
    return Bound(operator(case.matrix - z.to_dense()), at_most=7 * case.tau / 32, label="Y - Z")


def retained_values(case: GappedMatrix, z: LowRank) -> Iterator[Bound]:
    yield Bound(case.tau / 8, z.s.min(), case.rounding, label="least singular value")
    if z.rank > case.rank:
        yield Bound(z.rank, at_most=case.rank, rounding=0.0, label="rank")


def one_sided_identity(case: GappedMatrix, z: LowRank) -> Iterator[Bound]:
    yield Bound.equal(case.matrix.T @ z.u, z.v * z.s, case.tau / 8, case.rounding, "Y^T U = V S")
    for frame in (z.u, z.v):
        gram, identity = case.tau * (frame.T @ frame), case.tau * np.eye(z.rank)
        yield Bound.equal(gram, identity, case.tau, case.rounding, "orthonormality")


@claim.retired("retained-values", CASES)
def only_retained_values(case: GappedMatrix, solver: Pipeline) -> Bounds:
    return retained_values(case, z) if (z := truncated(case, solver)).rank else None


@claim.retired("one-sided-identity", CASES)
def only_one_sided_identity(case: GappedMatrix, solver: Pipeline) -> Bounds:
    return one_sided_identity(case, z) if (z := truncated(case, solver)).rank else None


@claim.for_all(CASES, r"\|YV-U\Sigma\|_{\mathrm{op}}\le\frac{\tau}{64}\sqrt{r/n}", control=ONE_STEP)
def pair_residual(case: GappedMatrix, solver: Pipeline) -> Iterator[Bound]:
    """The retained factors nearly solve the singular equation that they need not solve exactly."""
    if (z := truncated(case, solver)).rank:
        yield residual_bound(case, z)
        # What holds by definition counts only against a solver that breaks it.
        defining = (*retained_values(case, z), *one_sided_identity(case, z))
        yield from (bound for bound in defining if bound.violated)


@claim.for_all(
    gapped_matrices(MIXED, FAINT), r"\|Y-Z\|_{\mathrm{op}}\le7\tau/32", control=threshold_at(4)
)
def left_over(case: GappedMatrix, solver: Pipeline) -> Iterator[Bound]:
    """What is not reconstructed is small."""
    yield left_over_bound(case, truncated(case, solver))


@claim.for_all(
    gapped_matrices(FAINT), r"Z=0\implies\|Y\|_{\mathrm{op}}\le7\tau/32", control=threshold_at(4)
)
def zero_output(case: GappedMatrix, solver: Pipeline) -> Iterator[Bound]:
    """Only a small matrix is truncated to zero."""
    if not truncated(case, solver).rank:
        yield Bound(operator(case.matrix), at_most=7 * case.tau / 32)


@claim.with_high_probability(
    [Size(n, r=r, variant=WITH_STRONG) for n, r in [(2, 1), (16, 3)]]
    + [Size(n, r=r, variant=WITH_STRONG, since="standard") for n, r in [(6, 5), (48, 2), (192, 8)]],
    r"\|YV-U\Sigma\|_{\mathrm{op}}\le\frac{\tau}{64}\sqrt{r/n},\quad"
    r"\|Y-Z\|_{\mathrm{op}}\le7\tau/32",
    control=ONE_STEP,
    failure_at_most=0.005,
)
def over_the_start(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The two conclusions that depend on the Gaussian start hold for almost every start."""
    # Only a value above 7 tau / 32 can break the second bound, by being missed.
    strong = (0.23,) * len(CLUSTERED) if trial.size.variant == WITH_STRONG else ()
    case = random_gapped(trial.size.n, trial.size.r, CLUSTERED + strong, trial.rng)
    case.require_gap()
    trial.rounding = case.rounding
    z = truncated(case, solver)
    yield residual_bound(case, z)
    yield left_over_bound(case, z)


@claim.finding
def slack_in_the_residual(result: ClaimResult) -> str | None:
    if (ratio := worst_ratio(result, "pair-residual")) is None:
        return None
    return rf"""In this run's search the residual $YV-U\Sigma$ is at most {ratio:.1g} of its bound.
    A step shrinks the error of a retained direction at least 64-fold, so $\lceil12\log n\rceil$
    steps gain a factor of about $n^{{50}}$ or more. Only a nearly singular Gaussian start needs
    them all."""
