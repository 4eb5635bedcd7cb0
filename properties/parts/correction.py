"""The contract of `correct`: the unbiased estimate that the start truncates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcverify.harness import Bound, Claim, Control
from mcverify.solver import LowRank, Observations, Operator, Pipeline, truncation
from mcverify.strategies.parts import PartInputs
from mcverify.theory.norms import frobenius

from ._parts import CASES, TESTED

claim = Claim(
    "correction",
    kind="Property",
    title="Residual correction",
    plain="The start adds the observed residual, divided by the sampling rate, to its estimate.",
    statement=r"""For an estimate $Z$ and observations at rate $q$, the corrected matrix is
    $Y=Z+q^{-1}\mathcal P_\Omega(X_\star-Z)$, and its transpose acts as $Y^T$.""",
    tested=TESTED + r" Also at $Z=0$, where the start begins.",
)


def forgets_the_rate(point: LowRank, observations: Observations) -> Operator:
    return truncation.correct(point, replace(observations, rate=1.0))


@claim.for_all(
    CASES,
    r"Y=Z+q^{-1}\mathcal P_\Omega(X_\star-Z)",
    control=Control.broken("the factor 1 / q forgotten", correct=forgets_the_rate),
)
def formula(case: PartInputs, solver: Pipeline) -> Iterator[Bound]:
    """Products with the corrected matrix and with its transpose are the dense ones."""
    rows, cols = case.point.shape
    for point in (case.point, LowRank.zero((rows, cols))):
        wanted = point.to_dense() + case.mask * (case.z - point.to_dense()) / case.rate
        given = solver.correct(point, case.observations)
        size, rounding = frobenius(wanted), case.rounding / case.rate
        yield Bound.equal(given @ np.eye(cols), wanted, size, rounding, "Y")
        yield Bound.equal(given.T @ np.eye(rows), wanted.T, size, rounding, "its transpose")
