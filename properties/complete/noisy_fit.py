"""`complete` without a rank, which no claim of the paper covers, and its figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcverify.completion import complete
from mcverify.completion.inputs import observe
from mcverify.harness import Control, Property, Size, Trial
from mcverify.harness.claims.subjects import Subject
from mcverify.solver import Array, counting
from mcverify.solver.noisy.factors import Setting, fit_factors

from .._figures import MORE_WORK


@dataclass(frozen=True)
class Fill:
    estimate: Array
    expected_error: float


Filler = Callable[[Array, np.random.Generator], Fill]


def without_a_rank(data: Array, rng: np.random.Generator) -> Fill:
    result = complete(data, seed=rng)
    assert result.validation is not None
    return Fill(result.to_dense(), result.validation.error)


def unvalidated(rank: int) -> Filler:
    """One factor model, which expects in the gaps the error that it has on the entries."""

    def fill(data: Array, rng: np.random.Generator) -> Fill:
        estimate = fit_factors(observe(data), Setting("columns", rank, 1.0), rng).to_dense()
        return Fill(estimate, error_of(estimate, data, ~np.isnan(data)))

    return fill


def rival(description: str, rank: int) -> Control:
    return Control(description, solver=lambda _: unvalidated(rank), kind="rival")


@dataclass(eq=False)
class OfNoisyFit(Property):
    def subject(self, solver: Subject) -> Any:
        return None if solver.pipeline is None else without_a_rank


claim = OfNoisyFit(
    "noisy_fit",
    title="Filling noisy data",
    plain="Without a rank, the library fills noisy tables well and says how well.",
    statement=r"""Let the rows of a table be independent, with mean $m$ and covariance $\Sigma$, and
    hide a fifth of the cells. The linear oracle knows $m$ and $\Sigma$, and fills each row by
    regression on its observed cells; for normal rows nothing is better. Let $e$ be the root mean
    square error of mcverify.complete without a rank, in standard deviations of each column, and
    $e_o$ that of the oracle. Then $e$ is near $e_o$ for normal rows, below it for rows on a curve,
    and near the error that is reported. Data of exactly low rank is recovered exactly.""",
    tested="""The paper's theorems do not cover this method, and a pipeline under test does not
    change this result. The tables have 12 columns, whose units span six orders of magnitude, each
    with its own offset and noise level.""",
)

WIDTH = 12
NORMAL = [Size(650, 3, rate=0.8, variant="normal")]
CURVED = [Size(650, 3, rate=0.8, variant="curved")]
EXACT = [Size(650, 2, rate=0.8, variant="exact")]


@dataclass(frozen=True)
class Table:
    truth: Array
    data: Array
    mean: Array
    covariance: Array

    def error(self, estimate: Array) -> float:
        return error_of(estimate, self.truth, np.isnan(self.data))

    def oracle(self) -> Array:
        known = ~np.isnan(self.data)
        systems = np.where(known[:, :, None] & known[:, None, :], self.covariance, np.eye(WIDTH))
        weights = np.linalg.solve(systems, np.nan_to_num(self.data - self.mean)[:, :, None])
        return self.mean + weights[:, :, 0] @ self.covariance


def error_of(estimate: Array, truth: Array, cells: Any) -> float:
    return float(np.sqrt(np.mean(((estimate - truth) / np.nanstd(truth, axis=0))[cells] ** 2)))


def table_of(trial: Trial) -> Table:
    size, rng = trial.size, trial.rng
    if size.variant == "curved":
        # The harmonics of a uniform angle are uncorrelated, but far from independent.
        angles = rng.uniform(0, 2 * np.pi, (size.n, 1)) * np.arange(1, size.r + 1)
        factors = np.sqrt(2) * np.hstack([np.cos(angles), np.sin(angles)])
    else:
        factors = rng.standard_normal((size.n, size.r))
    units = np.logspace(-3, 3, WIDTH)
    loadings = units * rng.standard_normal((factors.shape[1], WIDTH))
    noise = units * rng.uniform(0.2, 1, WIDTH) * (size.variant != "exact")
    mean = 10 * units * rng.standard_normal(WIDTH)
    truth = mean + factors @ loadings + noise * rng.standard_normal((size.n, WIDTH))
    data = np.where(rng.random(truth.shape) < (size.rate or 1), truth, np.nan)
    return Table(truth, data, mean, loadings.T @ loadings + np.diag(noise**2))


def against_the_oracle(trial: Trial, fill: Filler) -> float:
    table = table_of(trial)
    return table.error(fill(table.data, trial.solver_rng).estimate) / table.error(table.oracle())


RATIO = "error over that of the linear oracle"


@claim.average(
    NORMAL, r"e/e_o", within=(0.9, 1.1), y=RATIO, control=rival("a single factor", 1), repeats=4
)
def near_the_oracle(trial: Trial, fill: Filler) -> float:
    """On normal rows the error is within a tenth of the least possible."""
    return against_the_oracle(trial, fill)


@claim.average(
    CURVED,
    r"e/e_o",
    within=(0.0, 0.9),
    y=RATIO,
    control=rival("no use of neighbours", 6),
    repeats=4,
)
def beyond_linear(trial: Trial, fill: Filler) -> float:
    """On rows along a curve the error is at least a tenth below that of any linear fill."""
    return against_the_oracle(trial, fill)


@claim.average(
    NORMAL,
    r"\hat e/e",
    within=(0.9, 1.25),
    y="error reported over error made",
    control=rival("the error on the entries that were fitted", 4),
    repeats=4,
)
def honest_error(trial: Trial, fill: Filler) -> float:
    """The error that is reported is the one made in the gaps."""
    table = table_of(trial)
    filled = fill(table.data, trial.solver_rng)
    return filled.expected_error / table.error(filled.estimate)


@claim.average(
    EXACT,
    r"-\log_{10}e",
    within=(9, 17),
    y="correct digits",
    control=rival("no search for an exact fit", 3),
    repeats=4,
)
def exact_data(trial: Trial, fill: Filler) -> float:
    """Without noise, the rows with more entries than the rank get nine digits or more."""
    table = table_of(trial)
    estimate = fill(table.data, trial.solver_rng).estimate
    is_long = (~np.isnan(table.data)).sum(axis=1, keepdims=True) > trial.size.r + 1
    return -float(np.log10(table.error(np.where(is_long, estimate, table.truth))))


@claim.figure(NORMAL, scale="ratio", matters=MORE_WORK, repeats=4)
def operations(trial: Trial, fill: Filler) -> float:
    """Arithmetic operations, on normal rows: the noisy fit."""
    with counting() as work:
        fill(table_of(trial).data, trial.solver_rng)
    return work.operations


@claim.figure(NORMAL, scale="ratio", matters=1.03, repeats=4)
def error(trial: Trial, fill: Filler) -> float:
    """Error over that of the oracle, on normal rows: the noisy fit."""
    return against_the_oracle(trial, fill)


@claim.figure(CURVED, scale="ratio", matters=1.02, repeats=6)
def curved_error(trial: Trial, fill: Filler) -> float:
    """Error over that of the linear oracle, on rows along a curve: the noisy fit."""
    return against_the_oracle(trial, fill)
