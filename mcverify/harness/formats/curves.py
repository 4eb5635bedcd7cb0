"""What `results.json` holds about the course of single trials, such as an error at each step."""

from typing import Self

from pydantic import model_validator

from mcverify.harness.formats.records import Record


class Chart(Record):
    """How to draw and read the curves of a check."""

    x_label: str
    y_label: str
    caption: str  # may hold $LaTeX$
    bound_label: str = "the paper's bound"


class Curve(Record):
    """One run within a trial that was judged. Logarithms hold values below the range of doubles."""

    steps: list[int]
    log10_value: list[float | None]  # None: zero, or not finite
    log10_bound: list[float | None]  # None: there is none at that step, or rounding hides it
    run: str = ""  # tells the runs of one trial apart
    trial: int = 0
    size: str = ""
    worst: bool = False  # of the trial that is saved as the check's worst case
    failed: bool = False

    @model_validator(mode="after")
    def _of_one_length(self) -> Self:
        if not len(self.steps) == len(self.log10_value) == len(self.log10_bound):
            raise ValueError("a curve needs one value and one bound for each step")
        return self
