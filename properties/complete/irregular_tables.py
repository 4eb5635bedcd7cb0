"""Without a rank, `complete` fills awkward tables as the manual says, and says what it did."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcverify.completion import Completion, complete
from mcverify.harness import Bound, Claim
from mcverify.solver import Array
from mcverify.solver.iteration import Stop

from .._listed import ROUNDS, Situations, at_most, for_each, holds, same
from ._tables import Cells, Complete, plain

claim = Claim(
    "irregular_tables",
    kind="Property",
    title="Awkward tables without a rank",
    plain="Constant columns, empty lines and ratings do not spoil the fit for noisy data.",
    statement=r"""Without a rank, mcverify.complete fills every gap of a column that has an entry.
    A constant column is filled with its value, and fills stay in the range that is given. Where
    exact data determines a cell, its fill is exact. On noisy data of low rank the error is well
    below that of column means, whether the variables are the columns or the rows.""",
    tested="The tables are small, so the limits on the error are generous. " + ROUNDS,
)

Rng = np.random.Generator


@dataclass(frozen=True)
class Awkward:
    truth: Array
    mask: Cells
    says: str  # part of the status
    allowed: float = 1e-8  # the error, over that of column means
    judged_from: tuple[int, int] = (0, 0)  # the first row and column in which it is measured
    value_range: tuple[float, float] | None = None
    stop: Stop = Stop.VALIDATED


def noisy(rng: Rng) -> Awkward:
    table = plain(rng, (400, 12), rate=0.85)
    truth = table.matrix + 0.1 * rng.standard_normal(table.mask.shape)
    return Awkward(truth, table.mask, "noisy data", allowed=0.7)


def empty_and_constant(rng: Rng) -> Awkward:
    table = noisy(rng)
    table.mask[0] = table.mask[:, 0] = False
    table.truth[:, 1] = 5
    return replace(table, says="With no variation in column 1", judged_from=(1, 2))


def variables_in_rows(rng: Rng) -> Awkward:
    table, lines = noisy(rng), np.arange(12.0)
    return replace(table, truth=(table.truth * 1.5**lines + 100 * lines).T, mask=table.mask.T)


def ratings(rng: Rng) -> Awkward:
    table = plain(rng, (150, 200), rate=0.15)
    stars = np.clip(np.round(3 + table.matrix + 0.4 * rng.standard_normal((150, 200))), 1, 5)
    return Awkward(stars, table.mask, "noisy data", allowed=0.8, value_range=(1, 5))


def exact_but_for_two_lines(rng: Rng) -> Awkward:
    table = plain(rng, (300, 16), rate=0.9)
    truth = table.matrix * np.logspace(-6, 6, 16)
    truth[:, 1], table.mask[0] = 5, np.arange(16) == 3
    return Awkward(truth, table.mask, "An exact fit of rank 2 determines", judged_from=(1, 2))


def exact(rng: Rng) -> Awkward:
    table = plain(rng, (300, 16), rate=0.9)
    return Awkward(table.matrix, table.mask, "has an exact fit of rank 2", stop=Stop.CONVERGED)


def nothing_varies(rng: Rng) -> Awkward:
    mask = plain(rng).mask
    return Awkward(np.full(mask.shape, 5.0), mask, "No column varies")


TABLES: Situations[Awkward] = {
    "empty lines and a constant column": empty_and_constant,
    "variables in the rows": variables_in_rows,
    "sparse ratings": ratings,
    "exact data": exact,
    "exact data with a short row and a constant column": exact_but_for_two_lines,
    "no column varies": nothing_varies,
}


def with_zeros_in_the_gaps(data: Array, **options: Any) -> Completion:
    return complete(np.nan_to_num(data), **options)


@for_each(
    claim,
    TABLES,
    r"e\le c\,e_{\text{means}}",
    of=complete,
    control=("gaps taken for zeros", with_zeros_in_the_gaps),
)
def filled(table: Awkward, method: Complete) -> Iterator[Bound]:
    """The fills, their range and the status."""
    truth, mask = table.truth, table.mask
    result = method(np.where(mask, truth, np.nan), value_range=table.value_range)
    fills, (low, high) = result.filled(), table.value_range or (-np.inf, np.inf)
    constant = np.ptp(truth, axis=0) == 0
    yield same(np.isnan(fills), np.broadcast_to(~mask.any(axis=0), mask.shape), "the empty cells")
    yield same(fills[:, constant], truth[:, constant], "the constant columns")
    yield holds(low <= np.nanmin(fills) <= np.nanmax(fills) <= high, "fills within the range")
    yield holds(table.says in result.status, f"the status says {table.says!r}")
    yield holds(result.stop is table.stop, f"it stops as {table.stop.value}")
    if not constant.all():
        # The variables of a wide table with offsets are its rows.
        axis = int(truth.shape[0] < truth.shape[1] and not table.value_range)
        top, left = table.judged_from
        truth, fills, gaps = truth[top:, left:], fills[top:, left:], ~mask[top:, left:]
        errors = ((fills - truth) / truth.std(axis=axis, keepdims=True))[gaps]
        yield at_most(float(np.sqrt(np.mean(errors**2))), table.allowed, "error in the gaps")
