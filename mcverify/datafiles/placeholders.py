"""`--missing` for the formats that hold numbers and no text."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcverify.completion.inputs import triplets
from mcverify.datafiles.entries import sparse_matrix
from mcverify.errors import UsageError


def without_placeholders(matrix: Any, missing: Sequence[str]) -> Any:
    """The same matrix, with a gap wherever it holds one of these numbers."""
    try:
        numbers = [float(word) for word in missing]
    except ValueError:
        raise UsageError("this format holds only numbers: give --missing a number") from None

    def gapped(values: Any) -> Any:
        # In the values' own precision, as -99.9 was rounded when it was stored.
        stored = np.array(numbers, values.dtype if values.dtype.kind == "f" else float)
        return np.where(np.isin(values, stored), np.nan, values)

    if isinstance(matrix, np.ndarray):
        return gapped(matrix)
    rows, cols, values = triplets(matrix)
    return sparse_matrix(rows, cols, gapped(values), matrix.shape, base=0)
