"""Each attribute and method of a result, and `held_out_error`, against its definition."""

import importlib.util
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcverify.completion import Completion, HeldOut, complete, held_out_error
from mcverify.harness import Bound, Claim
from mcverify.solver import Array, Iterate, counting
from mcverify.solver.iteration import Stop
from mcverify.solver.methods import METHODS
from mcverify.theory.norms import frobenius

from .._listed import ROUNDS, Situations, at_most, for_each, holds, same
from ._tables import Complete, Table, blocks, plain, short_lines

claim = Claim(
    "result_methods",
    kind="Property",
    title="What a result reports",
    plain="All that a result says about itself is true, and held-out entries are really hidden.",
    statement=r"""The factors of a result are an SVD of to_dense(), which predict() indexes.
    Its rank, $\mu$, $\kappa$, $\rho$, residual, counts, blocks and status follow their
    definitions, and an observer sees each iterate in the units of the data. held_out_error
    scores entries that the method did not see.""",
    tested="""Against dense formulas, on whole and on partly determined tables. To see which
    entries are hidden, each entry of a small table is changed in turn: the hidden ones are those
    that move no iterate. """
    + ROUNDS,
)

Rng = np.random.Generator

TABLES: Situations[Table] = {
    "a whole table": lambda rng: replace(plain(rng, rank=3, rate=0.7), units=1e3),
    "a wide table, with rank to spare": lambda rng: replace(plain(rng, (28, 40), 2, 0.8), spare=2),
    "short lines": short_lines,
    "two blocks": lambda rng: replace(blocks(rng), units=1e-3),
    "loosely joined blocks": partial(blocks, links=2),
}


def unsorted(data: Any, rank: int, **options: Any) -> Completion:
    result = complete(data, rank, **options)
    return replace(result, u=result.u[:, ::-1], s=result.s[::-1], v=result.v[:, ::-1])


@for_each(
    claim, TABLES, r"\hat X=USV^T", of=complete, control=("ascending singular values", unsorted)
)
def estimate(table: Table, solve: Complete) -> Iterator[Bound]:
    """The factors, the ways to read cells, and the figures of the largest determined block."""
    width = table.rank + table.spare
    rows, cols = np.meshgrid(*map(np.arange, table.mask.shape), indexing="ij")
    result = solve(table.data, width)
    dense, filled, determined = result.to_dense(), result.filled(), table.determined()
    yield same(result.s, np.linalg.svd(dense, compute_uv=False)[:width], "singular values")
    yield same(dense, result.u @ np.diag(result.s) @ result.v.T, "to_dense")
    for frame in result.u, result.v:
        yield same(frame.T @ frame, np.eye(width), "orthonormal frames")
    yield same(filled[table.mask], table.matrix[table.mask], "observed cells", 0.0)
    yield same(dense[table.mask], table.matrix[table.mask], "the fit, short lines included", 1e-8)
    for i, j in (rows, cols), (rows[:, :1], cols[0]), (-1 - rows, -1 - cols), (2, 1):
        yield same(result.predict(i, j), dense[i, j], "predict")
    gaps = np.nonzero(~table.mask)
    yield same(result.is_determined(*gaps), determined[gaps], "is_determined")
    links = np.nonzero(table.mask & (result.row_blocks[:, None] != result.column_blocks))
    held = np.outer(determined.mean(axis=1) > 0.5, determined.mean(axis=0) > 0.5)
    yield same(result.is_determined(*links), held[links], "entries between blocks")

    main = determined[:, 1], determined[5]  # cell (5, 1) lies in the largest block
    inside = [lines & (determined.sum(axis=1 - k) > table.rank) for k, lines in enumerate(main)]
    yield same(result.undetermined_rows, np.flatnonzero(~inside[0]), "undetermined rows")
    yield same(result.undetermined_columns, np.flatnonzero(~inside[1]), "undetermined columns")
    u, s, vt = np.linalg.svd(table.matrix[np.ix_(*inside)])
    rank, count = table.rank, table.mask.sum()
    for name, wanted in {
        "shape": table.mask.shape,
        "rank": rank,
        "samples": count,
        "rho": count / (rank * (sum(table.mask.shape) - rank)),
        "kappa": s[0] / s[rank - 1],
        "mu": max(len(f) * np.max(np.sum(f[:, :rank] ** 2, axis=1)) for f in (u, vt.T)) / rank,
    }.items():
        yield same(getattr(result, name), wanted, name, 1e-8)
    for bad in len(rows), -len(rows) - 1, 0.5:
        yield holds(refuses(partial(result.predict, bad, 0)), f"predict refuses row {bad}")
    allowed = f"0 to {len(rows) - 1}"
    yield holds(refuses(partial(result.predict, len(rows), 0), allowed), "and names the rows")
    if importlib.util.find_spec("pandas"):
        yield from labelled(table, solve, filled)


def refuses(call: Callable[[], object], ending: str = "") -> bool:
    try:
        call()
    except ValueError as error:
        return str(error).endswith(ending)
    return False


def labelled(table: Table, solve: Complete, filled: Array) -> Iterator[Bound]:
    import pandas

    index, columns = (
        [f"{side}{k}" for k in range(n)] for side, n in zip("rc", filled.shape, strict=True)
    )
    given = pandas.DataFrame(table.data, index, columns)
    frame = solve(given, table.rank + table.spare).to_frame()
    yield same(frame.to_numpy(), filled, "to_frame", 1e-9)
    yield holds([list(frame.index), list(frame.columns)] == [index, columns], "its labels")


RUNS: Situations[tuple[Table, str]] = {
    **{name: partial(lambda m, rng: (plain(rng, (60, 50), 2, 0.7), m), name) for name in METHODS},
    "a wide table": lambda rng: (plain(rng, (30, 50)), "adaptive"),
    "two blocks": lambda rng: (blocks(rng), "adaptive"),
}


def one_more_iteration(data: Any, rank: int, method: str, **options: Any) -> Completion:
    result = complete(data, rank, method, **options)
    return replace(result, iterations=result.iterations + 1)


@for_each(
    claim,
    RUNS,
    r"\text{reported}=\text{observed}",
    of=complete,
    control=("the start counted as an iteration", one_more_iteration),
)
def account(case: tuple[Table, str], solve: Complete) -> Iterator[Bound]:
    """The iterates, the counts and the residual, at the iteration limit and at a tolerance."""
    table, method = case
    data, mask, apart = 1e3 * table.data, table.mask, not table.determined().all()

    def residual(dense: Array) -> float:
        return frobenius((dense - data)[mask]) / frobenius(data[mask])

    for options in {"max_iterations": 1}, {"tolerance": 1e-4}:
        seen: list[Iterate] = []
        with counting() as work:
            result = solve(data, table.rank, method, observer=seen.append, **options)
        yield same(result.residual, residual(result.to_dense()), "the residual", 1e-4)
        yield same(result.iterations, sum(one.index > 0 for one in seen), "the iterations")
        yield holds(result.method == method, "the method's name")
        yield holds(0 < result.operations <= work.operations, "operations within all that was done")
        yield holds(0 <= result.cg_iterations <= work.cg_iterations, "and CG steps")
        yield holds((result.cg_iterations > 0) == (method != "rgd"), "CG steps, except in RGD")
        yield holds(
            all(one.point.shape == mask.shape for one in seen), "iterates of the full shape"
        )
        if apart:
            continue
        yield same([one.index for one in seen], range(len(seen)), "the iterates' numbers")
        actual = [residual(one.point.to_dense()) for one in seen]
        yield same([one.residual for one in seen], actual, "the iterates' residuals", 1e-9)
        if "tolerance" in options:
            yield holds(result.converged and actual[-1] <= 1e-4 < min(actual[:-1]), "a timely stop")
        else:
            yield holds((result.stop, len(seen)) == (Stop.ITERATION_LIMIT, 2), "the limit is kept")


def empty_rows(rng: Rng) -> Table:
    table = plain(rng, rate=0.8)
    table.mask[:11] = False
    return table


def one_row_of_noise(rng: Rng) -> Table:
    """Row 4 is too faint to show in the residual, and fits no matrix of the rank."""
    table = plain(rng)
    units = np.ones(table.mask.shape)
    units[4] = 1e-14 * rng.standard_normal(len(table.right))
    return replace(table, units=units)


def says(make: Callable[[Rng], Table], stop: Stop, *words: str) -> Any:
    return lambda rng: (make(rng), stop, words)


OPEN = Stop.UNDETERMINED
STATUSES: Situations[tuple[Table, Stop, tuple[str, ...]]] = {
    "all is well": says(plain, Stop.CONVERGED, "Converged"),
    "rank to spare": says(TABLES["a wide table, with rank to spare"], Stop.CONVERGED, "2, not 4"),
    "short lines": says(short_lines, OPEN, "rows 0, 7 and column 3 undetermined"),
    "many empty rows": says(empty_rows, OPEN, "rows 0, 1, 2, 3, 4, 5, 6, 7 (and 3 more) und"),
    "two blocks": says(blocks, OPEN, "2 blocks", "rows 24, 25,", "columns 20, 21,"),
    "loosely joined blocks": says(partial(blocks, links=1), OPEN, "2 blocks", "rows 24, 25,"),
    "only zeros": says(lambda rng: replace(plain(rng), units=0.0), Stop.CONVERGED, "rank 0, not 2"),
    "too few samples": says(partial(plain, rate=0.03), OPEN, "too few samples", "125"),
    "a faint row that fits nothing": says(one_row_of_noise, Stop.UNBALANCED, "misses row 4,"),
}


def always_content(data: Any, rank: int) -> Completion:
    return replace(complete(data, rank), stop=Stop.CONVERGED)


@for_each(
    claim,
    STATUSES,
    r"\text{status}=\text{cause}",
    of=complete,
    control=("every run called converged", always_content),
)
def status(case: tuple[Table, Stop, tuple[str, ...]], solve: Complete) -> Iterator[Bound]:
    """The reason for stopping, and the lines and numbers that the sentence names."""
    table, stop, words = case
    result = solve(table.data, table.rank + table.spare)
    yield holds(result.stop is stop, f"it stops as {stop.value}, not as {result.stop.value}")
    for phrase in words:
        yield holds(phrase in result.status, f"{result.status!r} says {phrase!r}")
    yield holds(("has rank" in result.status) == ("not " in words[0]), "only a lower rank is named")
    yield holds("Other values" not in result.status, "no line is called loose that is not")


def leaking(data: Array, rank: int, fraction: float, **options: Any) -> HeldOut:
    honest = held_out_error(data, rank, fraction, seed=options["seed"], max_iterations=2)
    complete(data, rank, **options)
    return honest


@for_each(
    claim,
    {"a noisy table, and one with short rows": lambda rng: rng},
    r"\text{error}=\|\mathcal P_H(\hat X-X)\|_F/\|\mathcal P_HX\|_F",
    of=held_out_error,
    control=("a fit that sees every entry", leaking),
)
def held_out(rng: Rng, score: Callable[..., HeldOut]) -> Iterator[Bound]:
    """The stated share of the entries has no effect on the fit, and the error is theirs."""
    data = 50 * (np.outer(rng.uniform(1, 2, 6), rng.uniform(1, 2, 7)) + 0.01 * rng.random((6, 7)))
    fraction, seed = 0.1, int(rng.integers(100))

    def run(table: Array) -> tuple[HeldOut, Array]:
        seen: list[Iterate] = []
        scores = score(table, 1, fraction, seed=seed, max_iterations=2, observer=seen.append)
        return scores, min(seen, key=lambda one: one.residual).point.to_dense()

    scores, fit = run(data)
    nudges = np.eye(data.size).reshape(-1, *data.shape)
    hidden = np.array([np.array_equal(run(data + nudge)[1], fit) for nudge in nudges])
    count, miss = round(fraction * data.size), frobenius((fit - data).ravel()[hidden])
    yield same(hidden.sum(), count, "entries without effect on the fit")
    if hidden.any():
        yield same([scores.scored, scores.undetermined], [count, 0], "entries scored")
        yield same(scores.rmse, miss / count**0.5, "rmse", 1e-9)
        yield same(scores.relative_error, miss / frobenius(data.ravel()[hidden]), "error", 1e-9)

    # With 200 rows of one entry, the chance that none is hidden is below 1e-9.
    table = plain(rng, (240, 20), 2, 0.9)
    table.mask[40:] = np.arange(20) == np.arange(200)[:, None] % 20
    scores = score(table.data, 2, fraction, seed=seed)
    yield at_most(scores.relative_error, 1e-8, "held-out error", "rows of one entry are not scored")
    total = scores.scored + scores.undetermined
    yield holds(scores.undetermined and total == round(fraction * table.mask.sum()), "but counted")
    for bad in -0.1, 0, 1e-9, 1 - 1e-9, 1:
        yield holds(
            refuses(partial(score, data, 1, bad, seed=seed)), f"a fraction of {bad} is refused"
        )
