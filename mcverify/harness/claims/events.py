"""An event too rare for plain simulation, as a claim's author describes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mcverify.harness.formats.results import Interval
from mcverify.solver import Array


@dataclass(frozen=True, kw_only=True)
class RareEvent:
    """The `score` of a random array exceeds `threshold`. The claim allows that `at_most` so often.

    The entries of the array are independent, and each counts the successes in `copies` trials.
    """

    shape: tuple[int, int]
    rate: float
    score: Callable[[Array], Array]  # one value for each of a stack of arrays
    threshold: float
    at_most: float
    tilts: Sequence[float]  # rates at which a single row or column about reaches the threshold
    copies: int = 1
    exact: Interval | None = None  # encloses the probability, where that can be computed
