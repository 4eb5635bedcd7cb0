"""Proposition 2.2: a reconstruction costs O((m r + n r^2) log n) operations, matrix-free."""

from collections.abc import Iterator
from math import ceil, log, sqrt

import numpy as np

from mcverify.harness import Bound, Claim, Control, Size, Trial
from mcverify.solver import LowRank, Observations, Operator, Pipeline, counting
from mcverify.solver.arrays import EPSILON
from mcverify.solver.truncation import truncate
from mcverify.theory.norms import operator
from mcverify.theory.targets import haar_frame

from ._memory import peak_bytes
from ._wasteful_parts import multiplied_out, restarted

claim = Claim(
    "2.2",
    kind="Proposition",
    title="Cost of one reconstruction",
    plain="A reconstruction needs work and memory in proportion to the samples, not the matrix.",
    statement=r"""Let $Z$ have rank at most $r$ and let $\Lambda$ hold $m$ entries. Then
    $\mathcal T_\tau(Z+q^{-1}\mathcal P_\Lambda(X_\star-Z))$ can be computed without forming the
    matrix, in
    $$O\left((mr+nr^2)\log n\right)$$
    operations. The observed residual takes $O(mr)$ more.""",
    tested=r"""The solver's operation count, divided by the stated order, must not grow faster than
    the power 0.1 of $n$, $r$ or $m$. All $\lceil12\log n\rceil$ steps are taken and
    counted. Memory must stay linear in $n$, which shows that no matrix is formed. Beyond the
    statement, the result must equal that of a dense singular value decomposition where those steps
    are enough to converge to rounding level, which shows that the right thing is computed.""",
    untested=r"""The sizes cannot resolve the logarithm. Only the solver's own kernels count
    operations, so arithmetic that a replaced part does by other means is missed; its memory,
    traced as it is allocated, is not.""",
)

NO_GROWTH = (-0.5, 0.1)
ORDER = r"\text{operations}=O((mr+nr^2)\log n)"
SPARSE = [Size(n, r=2, rate=12 / n) for n in (500, 1000, 2000)]
MULTIPLIED_OUT = Control(
    "a corrected matrix that is multiplied out",
    solver=lambda solver: solver.replace(correct=multiplied_out),
    sizes=[Size(n, r=2, rate=12 / n) for n in (128, 256, 512)],
)


def low_threshold(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncate(matrix, tau / 8, rank, rng, early_exit)


@claim.with_high_probability(
    [
        Size(64, rate=0.5),
        Size(96, r=3, kappa=4, rate=0.3),
        Size(128, r=2, mu=2, kappa=2, rate=0.1),
        Size(128, r=4, kappa=8, rate=0.02),
    ],
    r"\mathcal T_\tau(Y)=\mathcal H_{\ge\tau/8}(Y)",
    control=Control.broken("the threshold tau / 64", truncate=low_threshold),
    repeats=12,
    aside=True,
)
def equals_dense(trial: Trial, solver: Pipeline) -> Iterator[Bound]:
    """The result is the dense one, with a singular value 2% above the threshold, then below."""
    target, rng = trial.target(), trial.rng
    seen, away = trial.observe(target), haar_frame(target.n, target.rank, rng)
    weights = seen.mask.to_dense() / seen.rate
    # Noise this large makes the iteration need most of its steps.
    away *= 0.6 * target.sigma_r / operator((weights - 1) * (away @ target.v.T))
    point = LowRank.from_factors(target.u * target.s + away, target.v)
    u, s, vt = np.linalg.svd(point.to_dense() + weights * (target.dense - point.to_dense()))
    for threshold in (0.98 * s[target.rank - 1], 1.02 * s[rng.integers(target.rank)]):
        tau, kept = 8 * threshold, int(np.sum(s >= threshold))
        below, above = s[[target.rank, max(kept, 1) - 1]] ** 2 + tau**2 / 4096
        # The margin covers a Gaussian start that is nearly orthogonal to a singular vector.
        if (below / above) ** ceil(12 * log(target.n)) <= EPSILON / 1000:
            corrected = solver.correct(point, seen)
            result = solver.truncate(corrected, tau, target.rank, trial.solver_rng, 0.0)
            dense = (u[:, :kept] * s[:kept]) @ vt[:kept]
            yield Bound.equal(result.to_dense(), dense, threshold, label=f"{kept} kept")


def problem(trial: Trial) -> tuple[LowRank, Observations]:
    """A rank-r matrix Z, and observations of another."""
    return trial.target(), trial.observe(trial.target())


def reconstruct(trial: Trial, solver: Pipeline, point: LowRank, seen: Observations) -> LowRank:
    return solver.truncate(solver.correct(point, seen), 1.0, point.rank, trial.solver_rng, 0.0)


def relative_cost(trial: Trial, solver: Pipeline, runs: int = 1) -> float:
    point, seen = problem(trial)
    with counting() as work:
        for _ in range(runs):
            reconstruct(trial, solver, point, seen)
    n, r, m = trial.size.n, trial.size.r, len(seen.mask)
    return work.operations / ((m * r + n * r**2) * log(n))


RELATIVE = "operations over (m r + n r^2) log n"


@claim.exponent(SPARSE, ORDER, within=NO_GROWTH, x="n", y=RELATIVE, control=MULTIPLIED_OUT)
def operations_in_size(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """With twelve samples a row, the cost keeps to the stated order as n grows."""
    return trial.size.n, relative_cost(trial, solver)


@claim.exponent(
    [Size(128, r, rate=2 * r / 128) for r in (1, 2, 4, 8)],
    ORDER,
    within=NO_GROWTH,
    x="r",
    y=RELATIVE,
    control=Control.broken("a fresh iteration for each direction", truncate=restarted),
    repeats=4,
)
def operations_in_rank(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """With m = 2 n r, where both terms matter, the cost keeps to the stated order as r grows."""
    return trial.size.r, relative_cost(trial, solver)


def with_restarts(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    per_row = trial.rate * trial.size.n
    return per_row * trial.size.n, relative_cost(trial, solver, runs=ceil(sqrt(per_row)))


@claim.exponent(
    [Size(192, r=2, rate=rate) for rate in (0.02, 0.1, 0.5)],
    ORDER,
    within=NO_GROWTH,
    x="expected m",
    y=RELATIVE,
    control=Control("sqrt(m / n) restarts, which cost m^(3/2)", measure=with_restarts),
    repeats=4,
)
def operations_in_samples(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The cost keeps to the stated order as the sample grows."""
    return trial.rate * trial.size.n**2, relative_cost(trial, solver)


@claim.exponent(
    [Size(n, r, rate=12 / n) for n in (250, 500, 1000) for r in (1, 8)],
    r"\text{operations}=O(mr)",
    within=NO_GROWTH,
    x="n r",
    y="operations over m r",
    control=MULTIPLIED_OUT,
    repeats=4,
)
def residual(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """The observed residual costs a fixed multiple of m r."""
    point, seen = problem(trial)
    with counting() as work:
        solver.correct(point, seen)
    return trial.size.n * point.rank, work.operations / (len(seen.mask) * point.rank)


@claim.exponent(
    SPARSE,
    r"\text{memory}=O(m+nr)",
    within=(0.0, 1.25),
    x="n",
    y="peak bytes",
    control=MULTIPLIED_OUT,
    repeats=4,
)
def memory(trial: Trial, solver: Pipeline) -> tuple[float, float]:
    """With twelve samples a row, memory grows at most like n: no n x n matrix is formed."""
    point, seen = problem(trial)
    return trial.size.n, peak_bytes(lambda: reconstruct(trial, solver, point, seen))
