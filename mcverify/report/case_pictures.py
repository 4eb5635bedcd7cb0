"""The saved case of a deterministic check as heat maps: tables if small, and images otherwise."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.image import imsave
from numpy.typing import NDArray

from mcverify.errors import UsageError
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import WorstCase
from mcverify.report import text
from mcverify.report.case_matrices import Matrix, matrices_of
from mcverify.report.locations import case_file
from mcverify.solver import Array

_LARGEST_TABLE, _LARGEST_IMAGE = 7, 80  # rows or columns
_HEAVIEST = 4  # lines of each matrix that a selection keeps
_STRONGEST = 0.55  # of the colour map's range, so that dark digits stay legible


@dataclass(frozen=True)
class HeatMap:
    title: str
    cells: list[list[tuple[str, str]]]  # a figure and its colour; empty for an image
    image: str  # a data address
    key: str  # what the colours of an image mean


@dataclass(frozen=True)
class Picture:
    maps: list[HeatMap]
    groups: list[str]  # the number of rows that each row of a table stands for
    caption: str  # may hold $LaTeX$


def case_picture(folder: Path, worst: WorstCase) -> Picture | None:
    arrays = _saved_arrays(folder, worst)
    if not (found := arrays and matrices_of(arrays)):
        return None
    shape = found.matrices[0].entries.shape
    rows, columns = (_selection(found.matrices, axis) for axis in (0, 1))
    notes = [f"Entries are in multiples of ${found.unit}$."] if found.unit else []
    if found.groups:
        notes.append(
            "The matrices are constant on blocks. Each cell is a whole block, and the margin gives "
            "the number of its rows; the columns are grouped alike."
        )
    if (len(rows), len(columns)) != shape:
        notes.append(
            f"Shown are {len(rows)} of the {shape[0]} rows and {len(columns)} of the {shape[1]} "
            "columns: the heaviest, and others at even intervals."
        )
    notes.append("Red is positive and blue negative, on each matrix's own scale.")
    return Picture(
        maps=[_heat_map(one, one.entries[np.ix_(rows, columns)]) for one in found.matrices],
        groups=[text.number(size) for size in found.groups],
        caption=" ".join(notes),
    )


def _saved_arrays(folder: Path, worst: WorstCase) -> dict[str, Any] | None:
    if (file := case_file(folder, worst)) is None:
        return None
    try:
        saved = SavedCase.read(file)
    except UsageError:
        return None
    return saved.arrays if saved.sides == worst.sides else None  # or another run wrote the file


def _selection(matrices: list[Matrix], axis: int) -> NDArray[np.intp]:
    length = matrices[0].entries.shape[axis]
    if length <= _LARGEST_IMAGE:
        return np.arange(length)
    weights = [np.abs(one.entries).sum(axis=1 - axis) for one in matrices]
    heaviest = [np.argsort(weight)[-_HEAVIEST:] for weight in weights]
    even = np.linspace(0, length - 1, _LARGEST_IMAGE // 2).astype(np.intp)
    return np.unique(np.concatenate([even, *heaviest]))


def _heat_map(matrix: Matrix, entries: Array) -> HeatMap:
    largest = float(np.abs(entries).max())
    is_table = max(entries.shape) <= _LARGEST_TABLE
    shares = entries / (largest or 1) * (_STRONGEST if is_table else 0.85)
    palette = colormaps["Greys" if matrix.is_mask else "RdBu_r"]
    colours = palette(shares if matrix.is_mask else (1 + shares) / 2, bytes=True)
    if is_table:
        # What rounding left of a zero would only distract.
        figures = np.where(np.abs(entries) > 1e-12 * largest, entries, 0.0)
        cells = [
            [(_figure(x), f"#{bytes(colour[:3]).hex()}") for x, colour in zip(*row, strict=True)]
            for row in zip(figures, colours, strict=True)
        ]
        return HeatMap(matrix.title, cells, "", "")
    stream = io.BytesIO()
    imsave(stream, colours, format="png")
    image = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    key = "dark: observed" if matrix.is_mask else f"darkest: ±{_figure(largest)}"
    return HeatMap(matrix.title, [], image, key)


def _figure(value: float) -> str:
    digits = 3 if 100 <= abs(value) < 1000 else 2
    return text.compact_number(value, digits).replace("-", "\N{MINUS SIGN}")
