"""The entry point for someone with a matrix to complete."""

from collections.abc import Sequence

import numpy as np

from mcverify.completion.arguments import check_options, check_pipeline, check_rank, checked_range
from mcverify.completion.assembly import assemble
from mcverify.completion.blocks import split
from mcverify.completion.fitting import fit
from mcverify.completion.problem import read
from mcverify.completion.result import Completion
from mcverify.completion.running import Runner
from mcverify.completion.status import judge
from mcverify.completion.validated import fit_validated, judge_validated
from mcverify.solver import Pipeline
from mcverify.solver.iteration import Observer
from mcverify.solver.methods import Options
from mcverify.solver.noisy import Progress

DEFAULT_METHOD = "adaptive"


def complete(
    data: object,
    rank: int | None = None,
    method: str = DEFAULT_METHOD,
    *,
    seed: int | np.random.Generator = 0,
    tolerance: float | None = None,
    max_iterations: int = Options.max_iterations,
    pipeline: Pipeline | None = None,
    observer: Observer | None = None,
    value_range: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Completion:
    """Fill the gaps of `data`, with a matrix of the given rank or a model chosen by validation.

    Args:
        data: An array with NaN for missing entries, a masked array, a pandas DataFrame, or a
            SciPy sparse matrix whose stored entries, zeros included, are the observations.
        rank: At least 1, and less than both dimensions. The rank found may be lower. Leave it
            out for noisy data; `tolerance` and `max_iterations` then apply only to the
            search for an exact fit.
        method: "adaptive", or one of the paper's: "rgd", "rgn" or "regularized-rgn".
        seed: For the random start. The same seed gives the same result.
        tolerance: The relative residual on the observed entries at which to stop. The default
            is 1e-12, or 6e-8 for data that was rounded to single precision.
        max_iterations: The most iterations after the start, for each block of the data.
        pipeline: The parts of the paper's methods. They see the data divided by a power of two.
        observer: With a rank, called with the start and each iterate, in the units of `data`.
        value_range: The least and the greatest value that a fill may have.
        progress: Without a rank, called with a line of text for each step.

    Raises:
        ValueError: For bad input. A method that fails does not raise: see `converged` and
            `status` of the result.
    """
    check_options(method, seed, tolerance, max_iterations)
    check_pipeline(pipeline, method)
    ends = checked_range(value_range)
    problem = read(data)
    check_rank(rank, problem.shape, method)
    if tolerance is None:
        tolerance = max(Options.tolerance, problem.rounding_error)
    options = Options(tolerance, max_iterations, pipeline or Pipeline(), observer)
    runner = Runner(method, options, np.random.default_rng(seed))

    if rank is None:
        chosen = fit_validated(problem, runner, progress or (lambda _: None))
        verdict = judge_validated(problem, chosen)
        return assemble(problem, chosen.estimate, verdict, ends, chosen.validation)
    blocks = split(problem.observations.mask, int(rank))
    fitted = fit(problem, blocks, runner)
    verdict = judge(problem, fitted)
    return assemble(problem, fitted.estimate, verdict, ends)
