"""What fitting a given rank finds, block by block."""

import math
from dataclasses import dataclass

from mcverify.completion.blocks import Block, cells
from mcverify.completion.outcome import Estimate
from mcverify.completion.slack import Slack
from mcverify.solver import LowRank
from mcverify.solver.iteration import Run, Stop


@dataclass(frozen=True)
class BlockFit:
    block: Block
    run: Run
    data_norm: float
    spare_samples: int  # beyond the free parameters of the fit
    parts: list[Block]  # where the data determines the fit, numbered as the whole matrix is
    slack: Slack | None = None  # judges the block's other cells


@dataclass(frozen=True)
class Recovery:
    rank: int  # the one that chose the blocks
    fits: list[BlockFit]

    @property
    def parts(self) -> list[Block]:
        return sorted((part for fit in self.fits for part in fit.parts), key=lambda p: -p.size)

    @property
    def slacks(self) -> list[Slack]:
        return [fit.slack for fit in self.fits if fit.slack and fit.parts]

    @property
    def estimates(self) -> list[tuple[Block, LowRank]]:
        return [(fit.block, fit.run.best.point) for fit in self.fits]

    @property
    def converged_blocks(self) -> list[Block]:
        return [fit.block for fit in self.fits if fit.run.stop is Stop.CONVERGED]

    @property
    def fell_short(self) -> bool:
        """Whether a fit failed or left part of its block open, and not for lack of iterations."""
        return any(
            fit.run.stop is not Stop.ITERATION_LIMIT
            and (fit.run.stop is not Stop.CONVERGED or cells(fit.parts) < fit.block.size)
            for fit in self.fits
        )

    @property
    def unfinished(self) -> Run | None:
        """A run on a determined block that did not converge; a failure before a noisy fit."""
        runs = [fit.run for fit in self.fits if fit.parts and fit.run.stop is not Stop.CONVERGED]
        return min(runs, key=lambda run: run.stop is Stop.STATIONARY, default=None)

    @property
    def rank_found(self) -> int:
        return max((fit.run.best.point.rank for fit in self.fits if fit.parts), default=0)

    @property
    def residual(self) -> float:
        """Relative, on the entries in the blocks. Without a block the estimate is zero."""
        if len(self.fits) <= 1:
            return self.fits[0].run.best.residual if self.fits else 1.0
        misfit = math.hypot(*(fit.run.best.residual * fit.data_norm for fit in self.fits))
        return misfit / (math.hypot(*(fit.data_norm for fit in self.fits)) or 1.0)

    @property
    def is_exact(self) -> bool:
        """Whether the fits match more entries than a matrix of their rank could by chance."""
        confirmed = any(fit.parts and fit.spare_samples > 0 for fit in self.fits)
        return confirmed and self.unfinished is None


@dataclass(frozen=True)
class Fitted:
    """The estimate, and the evidence by which it is judged."""

    estimate: Estimate
    recovery: Recovery
    missed: Block  # faint lines that the estimate misses, though their blocks converged
    rank_asked: int
