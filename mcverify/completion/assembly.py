"""The last stage: an estimate and the verdict on it, as the result that the user gets."""

import numpy as np

from mcverify.completion.outcome import Estimate, Validation, Verdict
from mcverify.completion.problem import Problem
from mcverify.completion.result import Completion
from mcverify.errors import UsageError
from mcverify.solver import Array
from mcverify.solver.arrays import Indices


def assemble(
    problem: Problem,
    estimate: Estimate,
    verdict: Verdict,
    value_range: tuple[float, float] | None,
    validation: Validation | None = None,
) -> Completion:
    point = problem.in_given_units(estimate.point)
    if not np.isfinite(point.s).all():
        raise UsageError("the singular values overflow: divide the data by a large constant")
    return Completion(
        u=_widened(point.u, estimate.width),
        s=np.pad(point.s, (0, estimate.width - point.rank)),
        v=_widened(point.v, estimate.width),
        stop=verdict.stop,
        status=verdict.status,
        method=estimate.method,
        residual=estimate.residual,
        iterations=estimate.cost.iterations,
        cg_iterations=estimate.cost.cg_iterations,
        operations=estimate.cost.operations,
        row_blocks=verdict.row_blocks,
        column_blocks=verdict.column_blocks,
        labels=problem.labels,
        _observed=(problem.observations.mask.offsets, problem.given),
        _slacks=verdict.slacks,
        _bounds=_bounds(problem, value_range, verdict.constant_columns),
        validation=validation,
    )


def _bounds(
    problem: Problem, value_range: tuple[float, float] | None, constant: Indices | None
) -> tuple[Array, Array] | None:
    """The range asked for. Within it, a column taken for constant is filled without rounding."""
    if value_range is None and constant is None:
        return None
    ends = value_range or (-np.inf, np.inf)
    low, high = (np.full(problem.shape[1], end, float) for end in ends)
    if constant is not None:
        cols = problem.observations.mask.cols
        is_constant = np.isin(cols, constant)
        low[cols[is_constant]] = high[cols[is_constant]] = problem.given[is_constant].clip(*ends)
    return low, high


def _widened(frame: Array, width: int) -> Array:
    """`frame` with further orthonormal columns."""
    found = frame.shape[1]
    if found == width:
        return frame
    # Householder's Q is orthonormal even where the columns it is given are dependent.
    basis = np.linalg.qr(np.hstack([frame, np.eye(len(frame), width - found)]))[0]
    return np.hstack([frame, basis[:, found:]])
