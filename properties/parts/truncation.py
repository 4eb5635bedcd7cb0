"""The contract of `truncate`: which singular values it keeps."""

from collections.abc import Iterator

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import LowRank, Operator, Pipeline, truncation
from mcverify.strategies.parts import PartInputs

from ._parts import CASES, TESTED

claim = Claim(
    "truncation",
    kind="Property",
    title="Truncation threshold",
    plain="The truncation keeps the singular values above an eighth of its scale, and no others.",
    statement=r"""For $Y$ of rank $r$, $\mathcal T_\tau(Y)$ is the part of $Y$ whose singular
    values are at least $\tau/8$.""",
    tested=TESTED
    + """ The threshold is put 1% above and 1% below a singular value, and the subspace iteration
    takes all of its steps. Lemma 6.3 covers matrices of higher rank.""",
)


def at_a_quarter(
    matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
) -> LowRank:
    return truncation.truncate(matrix, 2 * tau, rank, rng, early_exit)


@claim.for_all(
    CASES,
    r"\mathcal T_\tau(Y)=\mathcal H_{\ge\tau/8}(Y)",
    control=Control.broken("a threshold of tau / 4", truncate=at_a_quarter),
)
def threshold(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """A singular value just above the threshold is kept, and one just below it is dropped."""
    point, rng = case.point, np.random.default_rng(case.seed)
    sigma = float(rng.choice(point.s))
    for share in (0.99, 1.01):
        kept = point.leading(int(np.sum(point.s >= share * sigma)))
        given = solver.truncate(point.to_dense(), 8 * share * sigma, point.rank, rng, 0.0)
        # An iteration with Y Y^T resolves a small singular value less well than an SVD does.
        rounding = case.rounding_of(point.s[0] ** 2 / sigma)
        label = f"tau / 8 at {share} times a singular value"
        yield Bound.equal(given.to_dense(), kept.to_dense(), sigma, rounding, label)
