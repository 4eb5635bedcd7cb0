"""Pushing a case's ratio up with `scipy.optimize`, over all the floats in the case."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mcverify.solver import Array
from mcverify.strategies.cases import C

# Relative sizes of the kicks between climbs. Ratios of norms have kinks that stop a climb.
_KICKS = (1e-3, 0.03, 0.3)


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
