"""pandas DataFrames, in and out. Whoever passes one has imported pandas already."""

import sys
from typing import Any

import numpy as np

from mcverify.completion.labels import Labelled, Labels
from mcverify.errors import UsageError
from mcverify.solver import Array

_REAL_OBJECTS = {"boolean", "decimal", "empty", "floating", "integer", "mixed-integer-float"}


def is_frame(data: object) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def from_frame(frame: Any) -> Labelled:
    from pandas.api.types import infer_dtype

    matrix = np.full(frame.shape, np.nan)
    for index, (name, column) in enumerate(frame.items()):
        known = column.notna().to_numpy()
        if column.dtype.kind not in "biuf" and infer_dtype(column[known]) not in _REAL_OBJECTS:
            raise UsageError(
                f"column {name!r} has type {column.dtype}: give real numbers, "
                "and move labels to the index with set_index"
            )
        matrix[known, index] = column.array[known]
    return Labelled(matrix, Labels(frame.index, frame.columns))


def to_frame(matrix: Array, labels: Labels) -> Any:
    import pandas

    index: Any = labels.rows
    columns: Any = labels.columns
    return pandas.DataFrame(matrix, index=index, columns=columns, copy=False)
