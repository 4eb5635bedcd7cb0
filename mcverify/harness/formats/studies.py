"""The format of what is measured beside the claims: experiments, seeded faults, comparisons.

Each study is one file under `studies/` in a results folder, and the report shows those it finds.
All text here is plain text.
"""

from pathlib import Path
from typing import Literal

from pydantic import Field

from mcverify.harness.formats.records import Document, Record
from mcverify.harness.formats.results import Interval, Verdict, exit_status_of

STUDIES_FOLDER = "studies"


class Series(Record):
    """A curve or a set of points, with an optional interval around each."""

    label: str
    x: list[float]
    y: list[float | None]
    low: list[float | None] | None = None
    high: list[float | None] | None = None
    style: Literal["line", "points", "reference"] = "line"


class Heatmap(Record):
    """Fractions between 0 and 1 on a grid; `z[row][column]` is None where nothing was run."""

    label: str
    x: list[float]
    y: list[float]
    z: list[list[float | None]]
    missing: str = "not run"


class Figure(Record):
    title: str
    caption: str = ""
    x_label: str
    y_label: str
    x_log: bool = False
    y_log: bool = False
    series: list[Series] = Field(default_factory=list)
    heatmap: Heatmap | None = None


class Table(Record):
    title: str
    columns: list[str]
    rows: list[list[str]]


class Finding(Record):
    """A statement that a study put to the test, and what came of it."""

    statement: str
    verdict: Verdict
    detail: str = ""
    estimate: float | None = None
    interval: Interval | None = None
    known: bool = False  # a failure that is documented and expected


class Study(Document):
    name: str
    group: Literal["experiments", "mutants", "comparison", "benchmark"]
    title: str
    verdict: Verdict
    summary: str  # the answer, in a sentence or two
    method: str = ""
    command: str = ""
    findings: list[Finding] = Field(default_factory=list)
    tables: list[Table] = Field(default_factory=list)
    figures: list[Figure] = Field(default_factory=list)

    def path(self, folder: Path) -> Path:
        return folder / STUDIES_FOLDER / f"{Path(self.name).name}.json"

    def save(self, folder: Path) -> None:
        self.write(self.path(folder))


def exit_status(studies: list[Study]) -> int:
    """As for a run: a failure that is listed as known does not count."""
    verdicts = {one.verdict for study in studies for one in study.findings if not one.known}
    verdicts |= {study.verdict for study in studies if not study.findings}
    return exit_status_of(verdicts)


def read_studies(folder: Path) -> list[Study]:
    return [Study.read(path) for path in sorted((folder / STUDIES_FOLDER).glob("*.json"))]
