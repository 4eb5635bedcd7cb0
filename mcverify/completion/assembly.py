"""The last stage: an estimate and the verdict on it, as the result that the user gets."""

import numpy as np

from mcverify.completion.outcome import Estimate, Verdict
from mcverify.completion.problem import Problem
from mcverify.completion.result import Completion
from mcverify.errors import UsageError
from mcverify.solver import Array


def assemble(problem: Problem, estimate: Estimate, verdict: Verdict) -> Completion:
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
    )


def _widened(frame: Array, width: int) -> Array:
    """`frame` with further orthonormal columns."""
    found = frame.shape[1]
    if found == width:
        return frame
    # Householder's Q is orthonormal even where the columns it is given are dependent.
    basis = np.linalg.qr(np.hstack([frame, np.eye(len(frame), width - found)]))[0]
    return np.hstack([frame, basis[:, found:]])
