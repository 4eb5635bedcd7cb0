"""The verdict on a run, in a sentence with the cause and the remedy."""

import numpy as np

from mcverify.completion.uniqueness import is_isolated, shortage
from mcverify.solver import Observations
from mcverify.solver.iteration import Run, Stop

_MORE_DATA = "Observe more entries or lower the rank."


def judge(
    run: Run, observations: Observations, rank: int, rng: np.random.Generator
) -> tuple[Stop, str]:
    """Why the run ended. It has converged only if the data also determines its fit."""
    residual = f"a relative residual of {run.best.residual:.1e}"
    if (lack := shortage(observations.mask, rank)) is not None:
        return Stop.UNDETERMINED, f"Not converged: too few samples, as {lack}. {_MORE_DATA}"
    if run.stop is not Stop.CONVERGED:
        return run.stop, f"Not converged: {_failure(run, residual)}"
    fit = run.best.point
    if not is_isolated(fit, observations, rng):
        return Stop.UNDETERMINED, (
            f"Not converged: the fit has {residual}, but other matrices of rank {fit.rank} "
            f"match the observed entries as well. {_MORE_DATA}"
        )
    lower = f" The data has rank {fit.rank}, not {rank}." if fit.rank < rank else ""
    return Stop.CONVERGED, f"Converged to {residual} at iteration {run.iterations}.{lower}"


def _failure(run: Run, residual: str) -> str:
    other_method = "Try another method, lower the rank or observe more entries."
    return {
        Stop.STATIONARY: (
            f"the method stopped at a stationary point with {residual}. "
            "Raise the rank, or the tolerance if the data is noisy."
        ),
        Stop.ITERATION_LIMIT: (
            f"the iteration limit of {run.iterations} was reached with {residual}. "
            "Raise max_iterations, check the rank, or raise the tolerance if the data is noisy."
        ),
        Stop.DIVERGED: (
            f"the method diverged at iteration {run.iterations}; "
            f"its best iterate has {residual}. {other_method}"
        ),
        Stop.BREAKDOWN: f"{run.detail}; the best iterate has {residual}. {other_method}",
        Stop.LOW_RANK_START: (
            f"{run.detail}, so the others are absent or too weak for it. "
            "Lower the rank or observe more entries."
        ),
    }[run.stop]
