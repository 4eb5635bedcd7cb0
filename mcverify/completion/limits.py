"""The sizes beyond which input and output are refused, before memory is taken for them."""

from mcverify.errors import UsageError

MAX_SIDE = 10**7
MAX_ENTRIES = 10**8  # stored in one array or file: 800 MB as doubles
MAX_FACTOR_ENTRIES = 5 * 10**7


def check_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise UsageError(f"the data has shape {shape}: give a two-dimensional matrix")
    rows, cols = int(shape[0]), int(shape[1])
    if max(rows, cols) > MAX_SIDE:
        raise UsageError(
            f"the matrix is {rows} x {cols}, beyond the limit of {MAX_SIDE:,} rows or columns: "
            "leave out the unused ones"
        )
    return rows, cols


def check_entries(count: int, what: str, remedy: str) -> None:
    if count > MAX_ENTRIES:
        raise UsageError(
            f"{what} has {count:,} entries, beyond the limit of {MAX_ENTRIES:,}: {remedy}"
        )


def check_dense(shape: tuple[int, int], remedy: str) -> None:
    check_entries(shape[0] * shape[1], f"a dense {shape[0]} x {shape[1]} matrix", remedy)


def check_factors(shape: tuple[int, int], rank: int) -> None:
    if (count := sum(shape) * rank) > MAX_FACTOR_ENTRIES:
        raise UsageError(
            f"factors of rank {rank} for a {shape[0]} x {shape[1]} matrix have {count:,} entries, "
            f"beyond the limit of {MAX_FACTOR_ENTRIES:,}: lower the rank"
        )
