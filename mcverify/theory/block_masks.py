"""Sparse masks that meet the isometry events at a block-constant target, at a huge n.

A mask with half of the entries missing is an isometry to 1/16 only from n of about 256 r on, and
one that is also hostile needs far more. So these masks are never written out. Each group of lines
consists of tiles of `tile` lines, and within a block every tile is the same circulant matrix.
Sampling then maps block-constant tangent matrices to block-constant ones, just as weighting each
block by its density does. So steps and projections of the actual operator are computed exactly on
the small matrix of blocks. `BlockMask.slack` bounds what the pattern within the tiles and the
completion of a line add to the spectrum.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mcverify.errors import require
from mcverify.solver import Array, LowRank, Pipeline
from mcverify.solver.steps import EXACT_CG
from mcverify.theory import norms
from mcverify.theory.block_targets import BlockTarget
from mcverify.theory.tangent_frame import TangentFrame

TILES = 2**12  # along each side of the matrix
MOST_OBSERVED = 1 / 2


class TiledTarget(BlockTarget):
    """A block-constant target that is too large to write out."""

    @property
    def rounding(self) -> float:
        return norms.rounding(len(self.sizes), float(self.s[0]))


@dataclass(frozen=True, eq=False)
class BlockMask:
    """The share of the lines in each group, the share observed of each block, and the rate q."""

    shares: Array
    density: Array
    rate: float
    tile: int

    @cached_property
    def weights(self) -> Array:
        """The sampling operator, as it acts on the matrix of blocks."""
        return self.density / self.rate

    @property
    def observed(self) -> float:
        return float(self.shares @ self.density @ self.shares)

    @property
    def degrees(self) -> Array:
        """The entries in a row, then in a column, of each group, over q n."""
        return np.append(self.weights @ self.shares, self.shares @ self.weights)

    def target(self, frames: LowRank, mu: float) -> TiledTarget:
        sizes = np.rint(self.shares * TILES * self.tile).astype(np.int64)
        return TiledTarget(frames.u, frames.s, frames.v, mu, sizes)

    def spectrum(self, point: LowRank) -> Array:
        """Values that `<zeta, R zeta>` takes at unit tangent matrices, its ends among them.

        They belong to block-constant matrices, and to those in a single row or column. The true
        ends lie beyond these by at most `slack`.
        """
        u, v, weights = point.u, point.v, self.weights
        lines = [(v.T * weights[:, None, :]) @ v, (u.T * weights.T[:, None, :]) @ u]
        constant = np.linalg.eigvalsh(TangentFrame(point).gram(weights))
        return np.append(constant, np.linalg.eigvalsh(np.concatenate(lines)))

    def slack(self, mu_r: float) -> float:
        """How far beyond `spectrum` any of the 2n + 1 operators reaches, at that coherence.

        The pattern within the tiles couples rows to columns by at most mu r / n times the norm of
        the mask less its block means, over q. By Hoeffding's inequality, half or more of all sets
        of c residues modulo P have no Fourier coefficient above 2 sqrt(c log(4P)); the tiles use
        such sets. Completing a line adds at most mu r / (q n).
        """
        pattern = 2 * math.sqrt(max(self.observed, self.rate) * math.log(4 * self.tile) / self.tile)
        return mu_r * (pattern + 1 / (TILES * self.tile)) / self.rate

    def deviation(self, target: TiledTarget) -> float:
        """An upper bound on the norm of `P_T R^alpha P_T - P_T`, for every alpha."""
        return float(np.abs(self.spectrum(target) - 1).max()) + self.slack(target.mu_r)

    def correction(self, solver: Pipeline, point: LowRank, error: Array) -> Array:
        """eta = xi - t for the actual operator, from the solver's projection and CG."""
        step = solver.tangent_solve(
            lambda zeta: solver.project(point, self.weights * zeta.to_dense()),
            solver.project(point, self.weights * error),
            EXACT_CG,
        )
        return step.to_dense() - solver.project(point, error).to_dense()

    def summary(self) -> str:
        return f"rate {self.rate:.3g}, {self.observed:.2%} observed"

    def require_design(self) -> None:
        """Assert that these numbers describe a mask, with at most half of the entries."""
        tiles, counts = self.shares * TILES, self.density * self.tile
        require(self.tile >= 2 and self.shares.sum() == 1, "the groups hold all lines")
        require(np.all((tiles >= 1) & (tiles == np.rint(tiles))), "groups consist of whole tiles")
        whole = (counts >= 0) & (counts <= self.tile) & (counts == np.rint(counts))
        require(np.all(whole), "a line of a tile holds a whole number of entries")
        require(0 < self.rate <= 1, "0 < q <= 1")
        require(self.observed <= MOST_OBSERVED, "at most half of the entries are observed")

    def on_whole_tiles(self) -> Self:
        """The nearest groups that consist of whole tiles."""
        tiles = np.maximum(np.rint(TILES * self.shares / self.shares.sum()), 1)
        tiles[np.argmax(tiles)] += TILES - tiles.sum()
        return replace(self, shares=tiles / TILES)

    def fitted(self, target: TiledTarget, deviation: float, degree: float) -> Self:
        """This mask, drawn towards an even one until it has at most that deviation and degree."""
        # Below this rate, the pattern within the tiles would use over a quarter of the deviation.
        least = 64 * math.log(4 * self.tile) / self.tile * (target.mu_r / deviation) ** 2
        rate = min(max(self.rate, least), 0.99 * MOST_OBSERVED)
        raw = replace(self, density=np.clip(self.weights * rate, 0, 1), rate=rate)
        # Each figure is linear in the distance from the even mask.
        rooms = [
            (deviation - raw.slack(target.mu_r), np.abs(raw.spectrum(target) - 1).max()),
            (degree - 1, raw.degrees.max() - 1),
            (MOST_OBSERVED - rate, raw.observed - rate),
        ]
        # Rounding to whole entries moves each weight by up to 1 / (2 q tile).
        grain = 1 / (rate * self.tile)
        kept = min([1.0, *(max(room - grain, 0) / used for room, used in rooms if used > 0)])
        density = rate + kept * (raw.density - rate)
        return replace(raw, density=np.rint(density * self.tile) / self.tile)
