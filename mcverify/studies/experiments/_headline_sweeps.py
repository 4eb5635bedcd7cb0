"""The headline's measurements: sweeps of one parameter, and a duel of the two starts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import linear_regression
from typing import Any, Literal

from mcverify.harness import Size, Trial
from mcverify.harness.evidence import seeds, statistics
from mcverify.harness.evidence.statistics import Estimate
from mcverify.solver import Pipeline
from mcverify.theory.blocks import block_target
from mcverify.theory.thresholds import (
    MULTISCALE_IN_RADIUS,
    MULTISCALE_IS_NEAR,
    RGD_CONVERGES,
    RGD_CONVERGES_FROM_SPECTRAL,
    SPECTRAL_IN_RADIUS,
    SPECTRAL_IS_NEAR,
    START_ENTERS_BALL,
    Goal,
    Threshold,
    odds,
)

# A fit needs this share of its searches: those that run out of rate are the hardest ones.
_FIT_SHARE = 0.8


@dataclass(frozen=True)
class Sweep:
    """The least samples for a goal as one parameter of the target varies."""

    label: str
    goal: Goal
    base: Size
    varies: Literal["n", "r", "mu", "kappa"]
    quick: Sequence[int]
    more: Sequence[int]  # further values, from the standard profile on

    @property
    def on_blocks(self) -> bool:
        return self.goal in (SPECTRAL_IS_NEAR, MULTISCALE_IS_NEAR)

    def size(self, value: int) -> Size:
        change: dict[str, Any] = {self.varies: value}
        return replace(self.base, **change)

    def per_row(self, value: int, least: Threshold) -> float:
        """Samples per row, by the odds of the sample whose noise sets the threshold."""
        return self.size(value).n * (odds(least.p) if self.goal is RGD_CONVERGES else least.load)


SWEEPS = {
    "radius-spectral": Sweep(
        "spectral start, to a radius", SPECTRAL_IN_RADIUS, Size(1024), "r", (2, 4, 8), (3, 6, 10)
    ),
    "radius-multiscale": Sweep(
        "multiscale start, to a radius",
        MULTISCALE_IN_RADIUS,
        Size(1024),
        "r",
        (2, 4, 8),
        (3, 6, 10),
    ),
    "rank": Sweep("recovery, kappa = 1", RGD_CONVERGES, Size(512), "r", (1, 2, 4), (3, 7)),
    "rank-spectral": Sweep(
        "recovery from the spectral start",
        RGD_CONVERGES_FROM_SPECTRAL,
        Size(512),
        "r",
        (1, 2, 4),
        (3, 7),
    ),
    "rank-start": Sweep("start, kappa = 1", START_ENTERS_BALL, Size(256), "r", (1, 4), (2, 8, 16)),
    "rank-ill": Sweep(
        "start, kappa = 100", START_ENTERS_BALL, Size(384, kappa=100), "r", (2, 4), (3, 6, 8)
    ),
    "size": Sweep("recovery, r = 1", RGD_CONVERGES, Size(0), "n", (128, 256, 512), (1024, 2048)),
    "coherence": Sweep("recovery, r = 1", RGD_CONVERGES, Size(512), "mu", (1, 2, 4), (8,)),
    "mild": Sweep(
        "start, kappa up to 16", START_ENTERS_BALL, Size(224, 2), "kappa", (1, 16), (2, 4, 8)
    ),
    "ill": Sweep(
        "start, kappa from 20",
        START_ENTERS_BALL,
        Size(224, 2),
        "kappa",
        (20, 10**5),
        (100, 1000, 10**4),
    ),
    "spectral": Sweep(
        "spectral start", SPECTRAL_IS_NEAR, Size(2048, 2), "kappa", (3, 8), (4, 5, 6)
    ),
    "spectral-mild": Sweep(
        "spectral start, kappa up to 3", SPECTRAL_IS_NEAR, Size(512, 2), "kappa", (1, 3), (2,)
    ),
    "multiscale-mild": Sweep(
        "multiscale start, kappa up to 4", MULTISCALE_IS_NEAR, Size(256, 2), "kappa", (1, 4), (2,)
    ),
    "multiscale": Sweep(
        "multiscale start", MULTISCALE_IS_NEAR, Size(256, 2), "kappa", (8, 500), (16, 32, 100)
    ),
}
# Large enough that half of the entries leave each subset more than it needs.
DUEL = Size(3072, r=2, kappa=32, rate=0.5)


def _trial(size: Size, *names: str | int) -> Trial:
    return Trial(size, seeds.generator(*names, "data"), seeds.generator(*names, "solver"))


def search(seed: int, sweep: str, value: int, index: int) -> tuple[float, int] | None:
    """The task that finds one threshold: the subsets' rate and their number."""
    chosen = SWEEPS[sweep]
    size = chosen.size(value)
    trial = _trial(size, seed, "headline", sweep, value, index)
    blocks = chosen.on_blocks
    target = (
        block_target(size.n, size.r, size.n // size.r, size.kappa) if blocks else trial.target()
    )
    least = chosen.goal.threshold(Pipeline(), target, trial.rng, trial.solver_rng)
    return (least.q, least.subsets) if least else None


def duel(seed: int, index: int) -> list[bool]:
    """The task that gives both starts one sample: whether each comes near, multiscale first."""
    trial = _trial(DUEL, seed, "headline", "duel", index)
    target = block_target(DUEL.n, DUEL.r, DUEL.n // DUEL.r, DUEL.kappa)
    sample = trial.observe(target)
    goals = (MULTISCALE_IS_NEAR, SPECTRAL_IS_NEAR)
    return [bool(goal.met(Pipeline(), target, sample, trial.solver_rng)) for goal in goals]


@dataclass(frozen=True)
class Curve:
    """What a sweep found: for each value, the searches that ended at a rate of 1/2 or less."""

    sweep: Sweep
    found: dict[int, list[Threshold]]
    searches: int

    @property
    def values(self) -> list[int]:
        return sorted(value for value, thresholds in self.found.items() if thresholds)

    @property
    def thresholds(self) -> list[Threshold]:
        return [least for thresholds in self.found.values() for least in thresholds]

    def logs(self, value: int) -> list[float]:
        return [math.log(self.sweep.per_row(value, least)) for least in self.found[value]]

    def typical(self, value: int) -> float:
        """The geometric mean of the samples per row."""
        return math.exp(sum(self.logs(value)) / len(self.found[value]))

    @property
    def exponent(self) -> Estimate | None:
        if len(self.thresholds) < _FIT_SHARE * self.searches or len(self.values) < 2:
            return None
        x = [math.log(value) for value in self.values for _ in self.found[value]]
        return statistics.slope(x, [y for value in self.values for y in self.logs(value)])

    def exponent_of(self, law: Callable[[Size], float]) -> float:
        """The exponent that the same fit gives to a law that holds exactly."""
        values = sorted(self.found)
        logs = [math.log(law(self.sweep.size(value))) for value in values]
        return linear_regression([math.log(value) for value in values], logs).slope
