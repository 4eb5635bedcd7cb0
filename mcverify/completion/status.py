"""The verdict on a recovery, in sentences with the cause and the remedy."""

import numpy as np

from mcverify.completion.blocks import Block
from mcverify.completion.labels import Labels
from mcverify.completion.outcome import Verdict
from mcverify.completion.problem import Problem
from mcverify.completion.recovery import Fitted, Recovery
from mcverify.completion.uniqueness import freedom, shortage
from mcverify.solver import Mask
from mcverify.solver.arrays import Indices
from mcverify.solver.iteration import Run, Stop

_MORE_DATA = "Observe more entries or lower the rank."


def judge(problem: Problem, fitted: Fitted) -> Verdict:
    """It has converged only if no faint line is missed and the data determines every cell."""
    stop, status = _status(fitted, problem.observations.mask, problem.labels)
    parts, (height, width) = fitted.recovery.parts, problem.shape
    row_blocks = _numbered([part.rows for part in parts], height)
    column_blocks = _numbered([part.cols for part in parts], width)
    return Verdict(stop, status, row_blocks, column_blocks, fitted.recovery.slacks)


def _numbered(groups: list[Indices], size: int) -> Indices:
    numbers = np.full(size, -1)
    for number, lines in enumerate(groups):
        numbers[lines] = number
    return numbers


def _status(fitted: Fitted, mask: Mask, labels: Labels) -> tuple[Stop, str]:
    recovery, missed, rank = fitted.recovery, fitted.missed, fitted.rank_asked
    residual = f"a relative residual of {recovery.residual:.1e}"
    if faint := labels.lines(missed.rows, missed.cols):
        return Stop.UNBALANCED, (
            f"Not converged: the fit has {residual} but misses {faint}, where the entries are too "
            "small to count. Scale the rows and columns to like sizes, or set such entries to "
            "zero if they are rounding errors."
        )
    if not recovery.parts:
        cause = _nothing_determined(recovery, mask, rank, labels)
        return Stop.UNDETERMINED, f"Not converged: {cause}. All gaps are undetermined. {_MORE_DATA}"
    gaps = _undetermined(recovery, mask.shape, labels)
    if gaps and len(mask) < (needed := freedom(mask.shape, recovery.rank)):
        gaps.append(f"Overall there are too few samples: {len(mask)} for {needed} unknowns.")
    if (run := recovery.unfinished) is not None:
        return run.stop, " ".join([f"Not converged: {_failure(run, residual)}", *gaps])
    found = recovery.rank_found
    lower = [f"The data has rank {found}, not {rank}."] if found < rank else []
    if gaps:
        rest = f"The rest converged to {residual}."
        lower = [f"The rest has rank {found}: if all of it does, ask for that."] if lower else []
        return Stop.UNDETERMINED, " ".join(["Partly undetermined.", *gaps, rest, *lower])
    return Stop.CONVERGED, " ".join([f"Converged to {residual}.", *lower])


def _nothing_determined(recovery: Recovery, mask: Mask, rank: int, labels: Labels) -> str:
    if (lack := shortage(mask, rank, labels)) is not None:
        return f"too few samples, as {lack}"
    if recovery.fits and recovery.fits[0].spare_samples > 0:
        return (
            f"the fit has a relative residual of {recovery.residual:.1e}, but other matrices of "
            f"rank {recovery.fits[0].run.best.point.rank} match the observed entries as well"
        )
    return f"the observed entries form disconnected blocks, each too small for rank {rank}"


def _undetermined(recovery: Recovery, shape: tuple[int, int], labels: Labels) -> list[str]:
    parts, sentences = recovery.parts, []
    solved = _outside([fit.block for fit in recovery.fits], shape)
    if short := labels.lines(*solved):
        sentences.append(
            f"Too few usable entries for rank {recovery.rank} leave {short} undetermined: "
            "observe more there."
        )
    rows, cols = _outside(parts, shape)
    if loose := labels.lines(np.setdiff1d(rows, solved[0]), np.setdiff1d(cols, solved[1])):
        sentences.append(
            f"Other values fit as well in gaps of {loose}, and those gaps stay undetermined: "
            "observe more there or lower the rank."
        )
    if len(parts) > 1:
        apart = labels.lines(
            np.sort(np.concatenate([part.rows for part in parts[1:]])),
            np.sort(np.concatenate([part.cols for part in parts[1:]])),
        )
        sentences.append(
            f"The entries form {len(parts)} blocks that are disconnected or too loosely joined, "
            f"with {apart} outside the largest. The cells between blocks are undetermined: "
            "observe some of them."
        )
    return sentences


def _outside(blocks: list[Block], shape: tuple[int, int]) -> tuple[Indices, Indices]:
    rows, cols = (np.ones(size, bool) for size in shape)
    for block in blocks:
        rows[block.rows] = cols[block.cols] = False
    return np.flatnonzero(rows), np.flatnonzero(cols)


def _failure(run: Run, residual: str) -> str:
    other_method = "Try another method, lower the rank or observe more entries."
    return {
        Stop.STATIONARY: (
            f"the method stopped at a stationary point with {residual}, as it does on noisy or "
            "nearly low-rank data or in a local minimum. For noisy data, give no rank: the model "
            "is then chosen by validation. Otherwise raise the rank, or accept this fit by raising "
            "the tolerance if that residual is the size of the noise."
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
