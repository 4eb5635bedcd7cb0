"""What a result is assembled from, whichever model was fitted and however it was judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mcverify.completion.slack import Slack
from mcverify.solver import LowRank
from mcverify.solver.arrays import Array, Indices
from mcverify.solver.iteration import Stop
from mcverify.solver.noisy import Model


@dataclass(frozen=True)
class Cost:
    iterations: int = 0
    cg_iterations: int = 0
    operations: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.iterations + other.iterations,
            self.cg_iterations + other.cg_iterations,
            self.operations + other.operations,
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    point: LowRank  # of the full shape, in the units of the problem as read
    width: int  # of the result's factors: the rank of `point` or more
    residual: float
    method: str
    cost: Cost


@dataclass(frozen=True, eq=False)
class Verdict:
    """Why the fit ended, and which cells the data determines, as `Completion` describes them."""

    stop: Stop
    status: str
    row_blocks: Indices
    column_blocks: Indices
    slacks: Sequence[Slack] = ()
    constant_columns: Indices | None = None


@dataclass(frozen=True, eq=False)
class Validation:
    """The model chosen for data without a rank, and how well it filled hidden cells.

    The errors are root mean squares in `units`, which are the columns' standard deviations.
    """

    model: Model
    error: float
    error_of_means: float
    hidden: int
    units: Array = field(repr=False)
    exact_share: float = 0.0  # of the gaps, that an exact fit of the model's rank determines
