"""On irregular masks and scales, `filled()` gives the cells that are determined, and no others."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcverify.completion import complete
from mcverify.harness import Bound, Claim, Size, Trial
from mcverify.solver import Array

from .._listed import ROUNDS, Situations, at_most, for_each, holds
from ._tables import Table, blocks, keep, plain, short_lines

claim = Claim(
    "determined_cells",
    kind="Property",
    title="Right where filled, and filled where determined",
    plain="Every gap that is filled is right, and every gap that the data settle is filled.",
    statement=r"""Let the data be entries of a matrix of rank $r$. Each finite cell of filled()
    is within $10^{-6}$ of the truth, in the units of its own row and column; $10^{-4}$ if the lines
    are graded, since a faint line is promised only six digits on average. A cell is finite if
    and only if it is determined: no small move of the factors changes it and leaves the observed
    cells as they are. The result is called converged if and only if every cell is determined.""",
    tested="""The determined cells come from the null space of the dense Jacobian at the truth.
    The masks have empty, short and barely determined lines, blocks that are apart or loosely
    joined, and a band. The rows and columns are graded over up to 24 orders of magnitude. """
    + ROUNDS,
    untested="""Masks on which the method can stop in a local minimum. It then says so, but the gaps
    hold its last iterate and are wrong. Chains of barely determined lines are such masks, and a
    figure follows how often they are solved. Blocks joined by one entry too few are tested,
    although about one draw in a hundred ends in such a minimum, and the check then fails.""",
)

Fill = Callable[[Array, int], tuple[Array, bool]]
Rng = np.random.Generator


def cascade(rng: Rng) -> Table:
    """Column 0 has enough entries only if one counts that in row 0, which has no other."""
    table = plain(rng)
    table.mask[0] = table.mask[:, 0] = False
    table.mask[:2, 0] = True
    return table


def staircase(rng: Rng) -> Table:
    """Each of three rows and three columns is determined only once the one before it is."""
    table = plain(rng)
    table.mask[:3] = table.mask[:, :3] = False
    for k in range(3):
        table.mask[k, [k + 1, 10 + k]] = table.mask[[k, 10 + k], k] = True
    return table


def band(rng: Rng) -> Table:
    table = plain(rng, (40, 40), 1)
    lines = np.arange(40)
    factors = (np.sign(f) + 0.3 * f for f in (table.left, table.right))
    return Table(next(factors), next(factors), abs(lines[:, None] - lines) <= 3)


def three_blocks(rng: Rng) -> Table:
    table = plain(rng, (45, 39), 2, 0.85)
    rows, cols = (rng.permutation(n) % 3 for n in table.mask.shape)
    return replace(table, mask=table.mask & (rows[:, None] == cols))


def parallel_columns(rng: Rng, shape: tuple[int, int] = (36, 28), rate: float = 0.6) -> Table:
    """The last row has entries enough, but all of them say the same."""
    table = plain(rng, shape, 2, rate)
    table.right[:3] = np.outer([1, -2, 0.5], table.right[0])
    table.mask[-1] = np.arange(shape[1]) < 3
    return table


def plentiful_blocks(rng: Rng, links: int) -> Table:
    """Even and odd lines form two blocks, so that every line is well observed in any corner."""
    table = plain(rng, (100, 96), 2, 1.0)
    rows, cols = np.indices(table.mask.shape)
    mask = (rows + cols) % 2 == 0
    mask[2 * np.arange(links), 2 * np.arange(links) + 1] = True
    return replace(table, mask=mask)


def zero_lines(rng: Rng) -> Table:
    table = plain(rng)
    table.left[:2] = table.right[5] = 0
    return table


def spare_rank(rng: Rng) -> Table:
    """Row 0 has too few entries for the rank asked for, but one more than the true rank."""
    table = replace(plain(rng, rate=0.8), spare=3)
    keep(table.mask[0], table.rank + 1)
    return table


def graded(
    rng: Rng, rows: float, cols: float, make: Callable[[Rng], Table] = plain, unit: float = 1.0
) -> Table:
    """The lines span so many orders of magnitude."""
    table = make(rng)
    of_rows, of_cols = (
        rng.permutation(np.logspace(0, -orders, n))
        for orders, n in zip((rows, cols), table.mask.shape, strict=True)
    )
    return replace(table, units=unit * np.outer(of_rows, of_cols))


def one_faint_row(rng: Rng) -> Table:
    table = plain(rng)
    return replace(table, units=np.where(np.arange(len(table.left)) == 4, 1e-13, 1.0)[:, None])


def flipped(make: Callable[[Rng], Table], rng: Rng) -> Table:
    return make(rng).transposed()


MASKS: Situations[Table] = {
    "a plain mask": plain,
    "every cell observed": partial(plain, rate=1.0),
    "empty lines": partial(short_lines, count=0),
    "lines one entry short": partial(short_lines, count=2, rank=3),
    "barely determined lines": partial(short_lines, count=3, rank=3),
    "a line that is short once another is set aside": cascade,
    "a band": band,
    "two blocks apart": blocks,
    "three interleaved blocks": three_blocks,
    "blocks joined by one entry": partial(blocks, links=1),
    "blocks joined by one entry too few": partial(blocks, links=3),
    "blocks of rank 3, loosely joined": partial(blocks, links=4, rank=3),
    "a row that meets only parallel columns": parallel_columns,
    "the same among plentiful samples": partial(parallel_columns, shape=(80, 70), rate=0.9),
    "plentiful samples": partial(plain, shape=(80, 70), rate=0.9),
    "plentiful samples in blocks joined by one entry too few": partial(plentiful_blocks, links=3),
    "lines of zeros": zero_lines,
    "a line too short for the rank asked for": spare_rank,
}
SCALES: Situations[Table] = {
    "graded rows": partial(graded, rows=12, cols=0),
    "graded rows and columns": partial(graded, rows=12, cols=12),
    "mildly graded lines": partial(graded, rows=3, cols=2),
    "one faint row": one_faint_row,
    "graded, with empty lines": partial(graded, rows=9, cols=0, make=partial(short_lines, count=0)),
    "graded blocks": partial(graded, rows=9, cols=3, make=blocks),
    "huge entries": partial(graded, rows=0, cols=0, unit=1e250),
    "tiny entries": partial(graded, rows=0, cols=0, unit=1e-250),
}


def both_ways(situations: Situations[Table]) -> Situations[Table]:
    turned = {f"{name}, transposed": partial(flipped, make) for name, make in situations.items()}
    return {**situations, **turned}


def fill(data: Array, rank: int) -> tuple[Array, bool]:
    result = complete(data, rank)
    return result.filled(), result.converged


def trusting(data: Array, rank: int) -> tuple[Array, bool]:
    return complete(data, rank).to_dense(), True


def rounded_to_the_largest(data: Array, rank: int) -> tuple[Array, bool]:
    filled, converged = fill(data, rank)
    return filled + 1e-13 * np.nanmax(abs(data)) * np.isnan(data), converged


def cells(table: Table, method: Fill, allowed: float) -> Iterator[Bound]:
    filled, converged = method(table.data, table.rank + table.spare)
    determined, finite = table.determined(), np.isfinite(filled)
    errors = abs(filled - table.matrix) / table.units
    yield at_most(errors.max(initial=0, where=finite), allowed, "largest error of a filled cell")
    yield at_most(int(np.sum(determined & ~finite)), 0, "determined cells left empty")
    yield at_most(int(np.sum(finite & ~determined)), 0, "undetermined cells filled")
    yield holds(converged == determined.all(), "converged if and only if all is determined")


FORMULA = r"\text{filled}=\text{determined},\quad|\hat X_{ij}-X_{ij}|\le\varepsilon a_ib_j"


@for_each(claim, both_ways(MASKS), FORMULA, of=fill, control=("every guess trusted", trusting))
def irregular_masks(table: Table, method: Fill) -> Iterator[Bound]:
    """Masks that determine all, or only a part."""
    return cells(table, method, 1e-6)


@for_each(
    claim,
    both_ways(SCALES),
    FORMULA,
    of=fill,
    control=("accuracy relative to the largest entry only", rounded_to_the_largest),
)
def irregular_scales(table: Table, method: Fill) -> Iterator[Bound]:
    """Lines of very different sizes, and entries near the ends of the floating-point range."""
    return cells(table, method, 1e-4)


@claim.figure([Size(36, 2, rate=0.5)], scale="success", matters=0.25, repeats=24)
def chained_lines(trial: Trial, _: Any) -> float:
    """Recovery rate where six lines determine each other in turn."""
    table = staircase(trial.rng)
    return float(np.allclose(fill(table.data, table.rank)[0], table.matrix, rtol=0, atol=1e-6))
