"""Every form of the same data gives the same completion, and bad input is refused."""

import importlib.util
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mcverify.completion import Completion, complete
from mcverify.harness import Bound, Claim
from mcverify.solver import Pipeline

from .._listed import ROUNDS, Situations, for_each, holds, same
from ._tables import Complete, Table, plain

claim = Claim(
    "input_formats",
    kind="Property",
    title="Input formats",
    plain="The answer does not depend on how the data is stored, and bad input is refused.",
    statement=r"""From an array with NaN, a list, a masked array, a DataFrame or any SciPy sparse
    format, mcverify.complete reads exactly the observed entries, zeros included, recovers the
    matrix and leaves its input unchanged. Input that is no such matrix, and an argument out of
    range, raise ValueError with a message that names the cause.""",
    tested="""Each format holds a square matrix, where a transposition raises no error, and a
    rectangular one. DataFrames are left out if pandas is not installed. """
    + ROUNDS,
)

Rng = np.random.Generator
Stored = list[tuple[Table, Any]]
HAS_PANDAS = importlib.util.find_spec("pandas") is not None


def coo(table: Table) -> Any:
    return sparse.coo_array((table.matrix[table.mask], np.nonzero(table.mask)), table.mask.shape)


def shuffled(table: Table, repeats: int = 0) -> Any:
    given = coo(table)
    order = np.random.default_rng(0).permutation(given.nnz + repeats) % given.nnz
    return sparse.coo_array((given.data[order], (given.row[order], given.col[order])), given.shape)


def lil(table: Table) -> Any:
    """SciPy's assignment would drop the zeros."""
    given: Any = sparse.lil_array(table.mask.shape)
    for row, (seen, values) in enumerate(zip(table.mask, table.matrix, strict=True)):
        given.rows[row], given.data[row] = np.flatnonzero(seen).tolist(), values[seen].tolist()
    return given


def dia(table: Table) -> Any:
    height, width = table.mask.shape
    offsets = np.unique(np.diff(np.argwhere(table.mask)))
    rows = np.arange(width) - offsets[:, None]
    padded = np.where((rows >= 0) & (rows < height), table.matrix[rows % height, range(width)], 99)
    return sparse.dia_array((padded, offsets), (height, width))


def frame(table: Table, dtype: str = "float64") -> Any:
    import pandas

    return pandas.DataFrame(table.data).astype(pandas.api.types.pandas_dtype(dtype))


def in_tiles(table: Table, rng: Rng) -> Table:
    tiles = rng.random((len(table.left) // 2, len(table.right) // 3)) < 0.75
    return replace(table, mask=tiles.repeat(2, axis=0).repeat(3, axis=1))


def in_diagonals(table: Table, rng: Rng) -> Table:
    rows, cols = np.indices(table.mask.shape)
    return replace(table, mask=np.isin((cols - rows) % 7, [0, 1, 3, 4, 6]))


def stored(
    store: Callable[[Table], Any], rng: Rng, masked: Callable[[Table, Rng], Table] | None = None
) -> Stored:
    """Whole numbers, so that every type holds them, with a row of zeros."""
    tables = []
    for shape in (24, 24), (20, 27):
        table = plain(rng, shape, 2, 0.75)
        table = replace(table, left=(30 * table.left).round(), right=(30 * table.right).round())
        table.left[2] = 0
        tables.append(masked(table, rng) if masked else table)
    return [(table, store(table)) for table in tables]


STORES: dict[str, Callable[[Table], Any]] = {
    "an array": lambda table: table.data,
    "a column-major array": lambda table: np.asfortranarray(table.data),
    "a strided view": lambda table: table.data[::-1].repeat(2, axis=1)[::-1, ::2],
    "single precision": lambda table: table.data.astype(np.float32),
    "lists with None": lambda table: [[None if x != x else x for x in row] for row in table.data],
    "a masked array": lambda table: np.ma.array(table.matrix + ~table.mask, mask=~table.mask),
    "masked integers": lambda table: np.ma.array(table.matrix.astype(int), mask=~table.mask),
    "COO": coo,
    "COO out of order": shuffled,
    "COO with equal duplicates": partial(shuffled, repeats=40),
    "CSR": lambda table: coo(table).tocsr(),
    "CSC": lambda table: coo(table).tocsc(),
    "a CSC matrix of integers": lambda table: sparse.csc_matrix(coo(table).astype(np.int32)),
    "DOK": lambda table: coo(table).todok(),
    "LIL": lil,
}
if HAS_PANDAS:
    STORES |= {"a DataFrame": frame, "a DataFrame with NA": partial(frame, dtype="Int64")}
in_bsr = partial(stored, lambda table: coo(table).tobsr((2, 3)), masked=in_tiles)
FORMATS: Situations[Stored] = {
    **{name: partial(stored, store) for name, store in STORES.items()},
    "BSR": in_bsr,
    "BSR, transposed": lambda rng: [(table.transposed(), data.T) for table, data in in_bsr(rng)],
    "DIA": partial(stored, dia, masked=in_diagonals),
}


def csc_as_csr(data: Any, rank: int) -> Completion:
    return complete(data.T if getattr(data, "format", "") == "csc" else data, rank)


@for_each(
    claim,
    FORMATS,
    r"\hat X=X_\star",
    of=complete,
    control=("CSC read as CSR", csc_as_csr),
)
def same_matrix(cases: Stored, solve: Complete) -> Iterator[Bound]:
    """The entries that are read, and the matrix that is found."""
    for table, data in cases:
        is_sparse = bool(sparse.issparse(data))
        before = data.toarray() if is_sparse else np.empty(0)
        result = solve(data, table.rank)
        yield same(result.filled(), table.matrix, "the filled table", 1e-9)
        yield same(result.samples, table.mask.sum(), "the number of entries read")
        yield holds(result.converged, "converged")
        if is_sparse:
            yield same(data.toarray(), before, "the input afterwards", 0.0)
        elif isinstance(data, np.ndarray):
            yield same(data[table.mask], table.matrix[table.mask], "the input afterwards", 0.0)


ROUNDED: Situations[Table] = {
    "a small table": plain,
    "more entries than are sampled to tell": partial(plain, shape=(200, 180)),
}


@for_each(
    claim,
    ROUNDED,
    r"\text{residual}\le2^{-24}",
    of=complete,
    control=("one tolerance for all data", partial(complete, tolerance=1e-12)),
)
def precision(table: Table, solve: Complete) -> Iterator[Bound]:
    """The default tolerance follows the data: rounded to single precision, exact in it, or not."""
    eighths = replace(table, left=(8 * table.left).round() / 8, right=(8 * table.right).round())
    rounded = table.data.astype(np.float32)
    for label, data, truth, allowed in (
        ("rounded", rounded, table.matrix, 1e-6),
        ("rounded, then widened", rounded.astype(float), table.matrix, 1e-6),
        ("exact in single precision", eighths.data, eighths.matrix, 1e-10),
        ("double precision", table.data, table.matrix, 1e-10),
    ):
        result = solve(data, table.rank)
        yield holds(result.converged, f"converged: {label}")
        yield same(result.to_dense(), truth, label, allowed)


def entries(values: list[float], rows: list[int], cols: list[int], n: int = 4) -> Any:
    return sparse.coo_array((values, (rows, cols)), (n, n))


def past_the_edge(index: int) -> Any:
    given = entries([1, 2], [0, 1], [0, 1]).tocsr()
    given.indices[1] = index
    return given


GOOD = np.outer([1.0, 2, 3, 4], [1, 2, 3])
# What differs from `complete(GOOD, 1)`, and the words that the message must hold.
BAD: list[tuple[dict[str, Any], str]] = [
    ({"data": np.ones(4)}, "shape"),
    ({"data": np.ones((3, 3, 3))}, "shape"),
    ({"data": np.ones((1, 4))}, "two rows"),
    ({"data": [[1, 2], [3]]}, "equal length"),
    ({"data": GOOD * np.nan}, "no observed"),
    ({"data": np.full((4, 4), 1e308)}, "overflow"),
    ({"data": GOOD * 1j}, "complex"),
    ({"data": GOOD.astype(str)}, "real numbers"),
    ({"data": np.where(GOOD == 9, np.inf, GOOD)}, "row 2, column 2 is inf"),
    ({"data": entries([1, np.nan], [0, 3], [0, 1])}, "row 3, column 1 is nan"),
    ({"data": entries([7, 5, 2, 1], [1, 3, 1, 0], [2, 3, 2, 0])}, "row 1, column 2 has conflict"),
    ({"data": entries([2, 7], [1, 1], [2, 2])}, "2.0 and 7.0"),
    ({"data": past_the_edge(4)}, "0 to 3"),
    ({"data": past_the_edge(-1)}, "0 to 3"),
    ({"data": entries([1], [0], [0], 10**7 + 1)}, "limit of 10,000,000"),
    ({"data": entries([1], [0], [0], 10**6), "rank": 26}, "52,000,000"),
    *(({"rank": rank}, "1 to 2") for rank in (0, -1, 3, 4, 1.5, True)),
    ({"method": "other"}, "method"),
    *(({"seed": seed}, "seed") for seed in (-1, 0.5)),
    *(({"tolerance": value}, "tolerance") for value in (-1e-3, 1, 2, np.nan, "small")),
    *(({"max_iterations": value}, "max_iterations") for value in (-1, 2.5)),
    ({"pipeline": Pipeline(should_stop=lambda previous, current: True)}, "replaceable"),
]
EDGES: list[dict[str, Any]] = [
    {"data": GOOD[:2, :2]},
    {"rank": 2},
    {"rank": np.int32(1), "seed": np.random.default_rng(0)},
    {"tolerance": 0, "max_iterations": 0},
    {"tolerance": 0.99},
    {"pipeline": Pipeline()},
]


def clamping(data: Any, rank: int, **options: Any) -> Completion:
    return complete(data, max(rank, 1), **options)


def refusal(solve: Complete, changes: dict[str, Any]) -> str:
    try:
        solve(**{"data": GOOD, "rank": 1} | changes)
    except ValueError as error:
        return str(error)
    return ""


@for_each(
    claim,
    {"a list of calls": lambda rng: None},
    r"\text{refused}=\text{bad}",
    of=complete,
    control=("a rank of 0 taken for 1", clamping),
)
def refusals(_: None, solve: Complete) -> Iterator[Bound]:
    """Bad input is refused by its cause, and input at the edge of what is allowed is not."""
    for changes, words in BAD:
        yield holds(words in refusal(solve, changes), f"a refusal that says {words!r}")
    for changes in EDGES:
        yield holds(not refusal(solve, changes), f"no refusal of this {' and '.join(changes)}")
