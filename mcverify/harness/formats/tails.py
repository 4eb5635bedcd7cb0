"""What `results.json` holds about probabilities too small for plain simulation."""

from typing import Literal

from pydantic import Field

from mcverify.harness.formats.records import Record

Method = Literal["tilted", "subset", "plain", "exact"]


class CrossCheck(Record):
    """A probability by a second method, beside its estimate by a tilted line. Intervals are 95%."""

    size: str
    threshold: float
    method: Method
    estimate: float | None
    interval: tuple[float, float] | None
    tilted: float | None
    tilted_interval: tuple[float, float] | None
    agrees: bool


class TailCurve(Record):
    """A failure probability against a threshold or a constant."""

    size: str
    method: Method
    x: list[float] = Field(default_factory=list)
    log10_probability: list[float] = Field(default_factory=list)
    stated: tuple[float, float] | None = None  # the claim's own x, and log10 of what it allows


class Floor(Record):
    """With the constant `at_least`, the failure probability is provably above the paper's."""

    symbol: str
    n: int
    at_least: float
