"""Pushing a case's ratio up with `scipy.optimize`, over all its floats or over its knobs."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mcverify.solver import Array
from mcverify.strategies.cases import C
from mcverify.strategies.knobs import LIMIT, Blocks, Knobs

# Relative sizes of the kicks between climbs. Ratios of norms have kinks that stop a climb.
_KICKS = (1e-3, 0.03, 0.3)
_RANKS = (1, 2, 1, 1, 2, 3, 1)  # of the starts in turn; rank 1 costs least
_ITERATIONS = 30


class _Spent(Exception):
    pass


def dimension(case: object) -> int:
    return sum(leaf.size for leaf in _floats(case))


def climb(
    start: C,
    repair: Callable[[C], C],
    score: Callable[[C], float],
    evaluations: int,
    rng: np.random.Generator,
) -> None:
    """Look for a high `score` near `start`. The caller's `score` keeps the best case."""
    best, best_score, left = start, score(start), evaluations

    def loss(shift: Array, origin: C) -> float:
        nonlocal best, best_score, left
        if (left := left - 1) < 0:
            raise _Spent
        case = repair(_shifted(origin, shift))
        value = score(case)
        if value > best_score:
            best, best_score = case, value
        # On a log scale the optimiser's tolerances suit small ratios too.
        return -float(np.log(np.clip(value, 1e-12, 1e12)))

    with suppress(_Spent):
        while True:
            size = dimension(best)
            kick = rng.choice(_KICKS) * rng.standard_normal(size)
            options: Any = {"maxfun": 25 * size, "eps": 1e-5, "ftol": 1e-6, "maxls": 8}
            minimize(loss, kick, args=(best,), method="L-BFGS-B", options=options)


def search_blocks(
    blocks: Blocks[C],
    score: Callable[[C], float],
    settle: Callable[[C], float],
    evaluations: int,
    rng: np.random.Generator,
) -> None:
    """Ascend from random starts, then for a quarter of the budget from near the best of them.

    `score` gets cases that may break their hypotheses. `settle` gets the last case of each ascent,
    to repair it, score it and keep it.
    """
    best, best_score, left = None, -np.inf, evaluations
    ranks = cycle(_RANKS)
    while left > 0:
        if best is None or left > evaluations / 4:
            start = blocks.start(next(ranks), rng)
        else:
            kick = rng.choice(_KICKS) * rng.standard_normal(len(best.values))
            start = best.at(np.clip(best.values + kick, -LIMIT, LIMIT))
        end, spent = _ascend(blocks, start, score, left)
        left -= max(spent, len(start.values))
        if (reached := settle(blocks.build(end)[0])) > best_score:
            best, best_score = end, reached


def _ascend(
    blocks: Blocks[C], start: Knobs, score: Callable[[C], float], evaluations: int
) -> tuple[Knobs, int]:
    """Maximise `score` with every load at most 1. Also gives the evaluations that this took."""
    best, best_merit, spent = start.values, -np.inf, 0

    @lru_cache(maxsize=4 * len(start.values))  # the loss and the limits ask for the same points
    def evaluate(values: bytes) -> tuple[float, Array]:
        nonlocal best, best_merit, spent
        if spent >= evaluations:
            raise _Spent
        spent += 1
        case, loads = blocks.build(start.at(np.frombuffer(values)))
        height = float(np.log(np.clip(score(case), 1e-12, 1e12)))
        # Repair takes back more than an overload gains.
        if (merit := height - 3 * max(0.0, loads.max() - 1)) > best_merit:
            best, best_merit = np.frombuffer(values), merit
        return -height, 1 - loads

    def loss(values: Array) -> float:
        return evaluate(values.tobytes())[0]

    options: Any = {"maxiter": _ITERATIONS, "ftol": 1e-8, "eps": 1e-6}
    limits: Any = {"type": "ineq", "fun": lambda x: evaluate(x.tobytes())[1]}
    # A wild step can make a core singular, or pass the bounds. That only ends this ascent.
    with suppress(_Spent, np.linalg.LinAlgError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            loss,
            np.asarray(start.values, dtype=np.float64),
            method="SLSQP",
            bounds=[(-LIMIT, LIMIT)] * len(start.values),
            constraints=limits,
            options=options,
        )
    return start.at(best), spent


def _floats(value: Any) -> Iterator[Array]:
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _floats(getattr(value, field.name))
    elif np.asarray(value).dtype.kind == "f":
        yield np.asarray(value)


def _shifted(case: C, shift: Array) -> C:
    """Move each matrix relative to its largest entry; scale scalars and vectors entry by entry."""
    used = 0

    def move(value: Any) -> Any:
        nonlocal used
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            names = [field.name for field in dataclasses.fields(value)]
            return dataclasses.replace(value, **{n: move(getattr(value, n)) for n in names})
        leaf = np.asarray(value)
        if leaf.dtype.kind != "f" or not leaf.size:
            return value
        piece = shift[used : used + leaf.size].reshape(leaf.shape)
        used += leaf.size
        if leaf.ndim >= 2:
            return leaf + np.abs(leaf).max() * piece
        scaled = leaf * np.exp(np.clip(piece, -5, 5))
        return scaled if leaf.ndim else float(scaled)

    moved: C = move(case)
    return moved
