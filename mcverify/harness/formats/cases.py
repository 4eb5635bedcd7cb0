"""Saved cases: the arrays of a deterministic case, or the seeds and size of a trial."""

import dataclasses
import typing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mcverify.errors import UsageError
from mcverify.harness.formats.records import Document, Record
from mcverify.harness.formats.results import REFERENCE, TOLERANCE, Sides
from mcverify.harness.formats.sizes import Size
from mcverify.strategies.cases import C, Cases
from mcverify.theory.block_targets import BlockTarget
from mcverify.theory.targets import Target

CASES_FOLDER = "cases"
T = TypeVar("T")


class SavedTrial(Record):
    seed: int
    index: int
    size: Size
    constant: float | None
    shared: str = ""  # names the seeds, in place of the check, if several checks shared the trial


class SavedCase(Document):
    claim: str
    check: str
    solver: str = REFERENCE
    tolerance: float = TOLERANCE
    sides: Sides  # as they were when the case was saved
    arrays: dict[str, Any] | None = None
    trial: SavedTrial | None = None

    def case(self, cases: Cases[C], path: Path) -> C:
        """The case, once it has been seen to meet the hypotheses."""
        try:
            case = decode(cases.kind, self.arrays)
            cases.require(case)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise UsageError(
                f"{path} holds no case for this check ({error!r}): save it again with `verify`"
            ) from None
        return case


def encode(value: Any) -> Any:
    """A case as JSON values. Floats survive exactly; a mask is rows of 0 and 1."""
    if dataclasses.is_dataclass(value):
        return {f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        if value.dtype == bool and value.ndim == 2:
            return {"mask": [row.tobytes().decode() for row in np.uint8(48) + value]}
        return {"shape": list(value.shape), "values": value.ravel().tolist()}
    return value.item() if isinstance(value, np.generic) else value


def decode(kind: type[T], content: Any) -> T:
    if kind is Target and "sizes" in content:
        kind = typing.cast(type[T], BlockTarget)
    hints = typing.get_type_hints(kind)
    return kind(**{name: _decode_field(hints[name], value) for name, value in content.items()})


def _decode_field(kind: Any, content: Any) -> Any:
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return decode(kind, content)
    if not isinstance(content, dict):
        return content
    if "mask" in content:
        return np.array([np.frombuffer(row.encode(), np.uint8) == 49 for row in content["mask"]])
    values = np.array(content["values"])
    if values.dtype.kind not in "bif":
        raise TypeError("an array holds something other than numbers")
    return values.reshape(content["shape"])
