"""The multiscale start on one reused sample and on fresh ones: its threshold, and its levels."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.solver import Breakdown, LowRank, Observations, Operator, Pipeline
from mcverify.solver.initialisation import (
    SECTION_8_EARLY_EXIT,
    multiscale_levels,
    multiscale_start,
)
from mcverify.solver.sampling import bernoulli_mask
from mcverify.solver.truncation import Corrected, best_rank, truncate
from mcverify.theory import norms
from mcverify.theory.targets import Target, haar_frame, random_target
from mcverify.theory.thresholds import MULTISCALE_IN_RADIUS, RADIUS, least_rate

# Searches begin at this many entries a row for each unit of rank: twice the degrees of freedom.
_FEWEST = 4


@dataclass(frozen=True)
class Shape:
    n: int
    r: int
    kappa: int
    haar: bool = False  # otherwise the frames are flat, with mu = 1

    def __str__(self) -> str:
        return f"n = {self.n}, r = {self.r}, kappa = {self.kappa:,}" + ", Haar frames" * self.haar

    def target(self, rng: np.random.Generator) -> Target:
        if not self.haar:
            return random_target(self.n, self.r, 1, self.kappa, rng)
        u, v = haar_frame(self.n, self.r, rng), haar_frame(self.n, self.r, rng)
        return Target(u, np.geomspace(1, 1 / self.kappa, self.r), v, norms.coherence(u, v))


class Search(Record):
    """The least rates for one target; None where 1/2 did not suffice."""

    reused: float | None
    fresh: float | None  # of each subset
    subsets: int


class Step(Record):
    """One reconstruction. Noise is over its threshold tau / 8, and errors over their bound tau / 4.

    So for every figure, 1 is the level that must not be passed.
    """

    noise: float  # the operator norm of the sampling noise
    independent_noise: float  # the same for the same error, on a new sample of the same rate
    room: bool  # whether the target has a direction that is still below the threshold
    spurious: int
    operator: float
    rows: float
    entries: float


# What can go wrong in a reconstruction, in the order of cause: the noise is its input.
EVENTS: dict[str, Callable[[Step], bool]] = {
    "noise": lambda step: step.room and step.noise > 1,
    "spurious direction": lambda step: step.spurious > 0,
    "rows or entries": lambda step: max(step.rows, step.entries) > 1,
    "operator norm": lambda step: step.operator > 1,
}


class Course(Record):
    """One run of the start, and whether its output is within the radius."""

    steps: list[Step]
    reached: bool

    @property
    def until_wrong(self) -> list[Step]:
        """The reconstructions up to and including the first in which something goes wrong."""
        wrong = (i for i, step in enumerate(self.steps) if any(e(step) for e in EVENTS.values()))
        return self.steps[: next(wrong, len(self.steps)) + 1]

    @property
    def first_event(self) -> str | None:
        return next(
            (name for name, happens in EVENTS.items() if happens(self.until_wrong[-1])), None
        )

    @property
    def gain(self) -> float | None:
        """The factor a level by which the noise gains on the threshold before that.

        The first reconstruction is left out, as its error is the target itself.
        """
        noises = [step.noise for step in self.until_wrong[1:] if step.room]
        return math.pow(noises[-1] / noises[0], 1 / (len(noises) - 1)) if len(noises) > 1 else None


class Autopsy(Record):
    reused: Course
    fresh: Course  # with every subset at the reused sample's rate
    reached_if_pruned: bool  # by the reused start, when an oracle drops its spurious directions


def search(seed: int, shape: dict[str, Any], index: int) -> dict[str, Any]:
    """The task that finds both thresholds for one target, with a new sample for every attempt."""
    rng = generator(seed, "reuse", *shape.values(), index)
    target = Shape(**shape).target(rng)
    count = MULTISCALE_IN_RADIUS.subsets(target)

    def reused(rate: float) -> bool:
        return _reaches(Pipeline(), target, [_sample(target, rate, rng)] * count, rng)

    def fresh(rate: float) -> bool:
        return _reaches(Pipeline(), target, [_sample(target, rate, rng) for _ in range(count)], rng)

    lowest = _FEWEST * target.rank / target.n
    return Search(
        reused=least_rate(reused, lowest, rng), fresh=least_rate(fresh, lowest, rng), subsets=count
    ).model_dump()


def autopsy(seed: int, shape: dict[str, Any], rate: float, index: int) -> dict[str, Any]:
    """The task that follows one target level by level, on one sample and on fresh ones."""
    names: tuple[str | int, ...] = (seed, "reuse", "autopsy", *shape.values(), index)
    rng = generator(*names)
    target = Shape(**shape).target(rng)
    fresh = [_sample(target, rate, rng) for _ in range(MULTISCALE_IN_RADIUS.subsets(target))]
    reused = [fresh[0]] * len(fresh)

    def pruned(
        matrix: Operator, tau: float, rank: int, rng: np.random.Generator, early_exit: float
    ) -> LowRank:
        point = truncate(matrix, tau, rank, rng, early_exit)
        keep = ~is_spurious(target, point)
        return LowRank(point.u[:, keep], point.s[keep], point.v[:, keep])

    # All runs draw the same Gaussian matrices, so they differ only by what is changed.
    gaussians = partial(generator, *names, "solver")

    def course(subsets: Sequence[Observations]) -> Course:
        return Course(
            steps=list(_steps(target, subsets, fresh[1:], gaussians(), rng)),
            reached=_reaches(Pipeline(), target, subsets, gaussians()),
        )

    return Autopsy(
        reused=course(reused),
        fresh=course(fresh),
        reached_if_pruned=_reaches(Pipeline(truncate=pruned), target, reused, gaussians()),
    ).model_dump()


def _steps(
    target: Target,
    subsets: Sequence[Observations],
    independent: Sequence[Observations],
    solver_rng: np.random.Generator,
    rng: np.random.Generator,
) -> Iterator[Step]:
    """The reconstructions, up to the first whose error leaves the bound in the operator norm."""
    levels = multiscale_levels(Pipeline(), subsets, target.rank, solver_rng, SECTION_8_EARLY_EXIT)
    for (before, after), other in zip(pairwise(levels), independent, strict=True):
        spectral, line, entry = target.terms_of_product(*target.error_factors(after.point))
        threshold, used = before.tau / 8, subsets[after.index]
        actual = noise(target, before.point, used, rng)
        apart = actual if other is used else noise(target, before.point, other, rng)
        yield Step(
            noise=actual / threshold,
            independent_noise=apart / threshold,
            room=target.sigma_r < threshold,
            spurious=int(is_spurious(target, after.point).sum()),
            operator=spectral / after.tau,
            rows=norms.sharp_of_terms(0, line, 0, target.leverage) / after.tau,
            entries=norms.sharp_of_terms(0, 0, entry, target.leverage) / after.tau,
        )
        if spectral > after.tau:
            return


def is_spurious(target: Target, point: LowRank) -> NDArray[np.bool_]:
    """For each singular pair, whether under half of u v^T lies in the target's two subspaces."""
    left, right = (
        np.linalg.norm(true.T @ found, axis=0)
        for true, found in ((target.u, point.u), (target.v, point.v))
    )
    return np.asarray(left * right < math.sqrt(1 / 2))


def noise(target: Target, point: LowRank, sample: Observations, rng: np.random.Generator) -> float:
    """The operator norm of W = (P / q - I)(X* - Z), by which the corrected matrix misses X*."""
    left, right = target.error_factors(point)
    sampled = sample.mask.matrix(sample.residual(point) / sample.rate)
    return float(best_rank(Corrected(-left, right, sampled), 1, rng).s[0])


def _sample(target: Target, rate: float, rng: np.random.Generator) -> Observations:
    return Observations.of(target, bernoulli_mask(target.shape, rate, rng), rate)


def _reaches(
    parts: Pipeline, target: Target, subsets: Sequence[Observations], rng: np.random.Generator
) -> bool:
    try:
        with np.errstate(all="ignore"):
            start = multiscale_start(parts, subsets, target.rank, rng, SECTION_8_EARLY_EXIT)
    except Breakdown:
        return False
    return target.frobenius_error(start.point) <= RADIUS * target.sigma_r
