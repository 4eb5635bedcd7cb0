"""How many levels the multiscale start takes, and which of them it returns."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcverify.completion.inputs import observe
from mcverify.harness import Bound, Claim
from mcverify.solver import Array, Observations, Pipeline, initialisation
from mcverify.solver.initialisation import Start

from .._listed import ROUNDS, for_each, holds, same

claim = Claim(
    "start_levels",
    kind="Property",
    title="Levels of the start",
    plain="The multiscale start takes the paper's number of levels, and returns the right one.",
    statement=r"""The number of levels is $K=\lceil5+\log_4(\kappa\sqrt{nr})\rceil$ in Theorem 3.1,
    and $K=\lceil6+\log_4(\mu r^{3/2}\kappa)\rceil$ in Theorem 3.2. Algorithm 4 returns $Z_K$. If
    its test fires, it returns the previous candidate of rank $r$ instead. With one reused sample,
    as in Section 8, it returns the candidate with the least observed residual.""",
    tested="""The stopping test is replaced by one that fires at a chosen comparison, because the
    real one hardly ever does. """
    + ROUNDS,
)

Rng = np.random.Generator
RANK, LEVELS = 2, 6


def parameters(rng: Rng) -> Array:
    """Rows of n, r, mu and kappa."""
    return np.column_stack([rng.integers(1, 1000, (30, 2)), 10 ** rng.uniform(0, 5, (30, 2))])


def without_the_rank(n: int, _: int, kappa: float) -> int:
    return initialisation.levels_for_rgd(n, 1, kappa)


@for_each(
    claim,
    {"random parameters": parameters},
    r"4^{K-6}<\kappa\sqrt{nr}\le4^{K-5},\quad4^{K-7}<\mu r^{3/2}\kappa\le4^{K-6}",
    of=initialisation.levels_for_rgd,
    control=("a count that ignores the rank", without_the_rank),
)
def count(cases: Array, for_rgd: Callable[..., int]) -> Iterator[Bound]:
    """Each K is the least that its theorem allows."""
    for n, r, mu, kappa in cases:
        first, second = for_rgd(n, r, kappa), initialisation.levels_for_rgn(mu, r, kappa)
        yield holds(1 / 4 < kappa * (n * r) ** 0.5 / 4 ** (first - 5) <= 1, "K of Theorem 3.1")
        yield holds(1 / 4 < mu * r**1.5 * kappa / 4 ** (second - 6) <= 1, "K of Theorem 3.2")


def sample(rng: Rng, fires_at: int) -> tuple[Observations, int]:
    left, right = (np.linalg.qr(rng.standard_normal((n, RANK)))[0] for n in (40, 30))
    return observe(np.where(rng.random((40, 30)) < 0.8, left @ right.T, np.nan)), fires_at


def always_the_last(*arguments: Any) -> Start:
    start = initialisation.multiscale_start(*arguments)
    return replace(start, point=start.levels[-1].point)


@for_each(
    claim,
    {
        "a test that never fires": partial(sample, fires_at=0),
        "a test that fires at its second comparison": partial(sample, fires_at=2),
    },
    r"X_0=Z_{\hat K}",
    of=initialisation.multiscale_start,
    control=("the level that failed the test returned", always_the_last),
)
def output(case: tuple[Observations, int], start_of: Callable[..., Start]) -> Iterator[Bound]:
    """The output of both forms of the start, among the levels that they went through."""
    (seen, fires_at), rng, comparisons = case, np.random.default_rng(0), itertools.count(1)
    pipeline = Pipeline(should_stop=lambda *_: next(comparisons) == fires_at)
    start = start_of(pipeline, [seen] * (LEVELS + 1), RANK, rng)
    candidates = [level for level in start.levels if level.point.rank == RANK]
    wanted = candidates[fires_at - 1]
    yield same(start.point.to_dense(), wanted.point.to_dense(), "the analysed start")
    yield holds(start.stopped_by_test == bool(fires_at), "it says whether the test fired")
    yield holds(start.levels[-1].index == (wanted.index + 1 if fires_at else LEVELS), "last level")

    reused = initialisation.reused_start(Pipeline(), seen, RANK, rng, LEVELS)
    points = [level.point for level in reused.levels if level.point.rank == RANK]
    best = min(points, key=lambda point: float(np.linalg.norm(seen.residual(point))))
    yield same(reused.point.to_dense(), best.to_dense(), "the start of Section 8")
