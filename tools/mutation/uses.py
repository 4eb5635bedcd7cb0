"""Uses of the library, each giving its results and its work. They share nothing with the gate."""

import re
import tracemalloc
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

import mcverify
from mcverify.solver import LowRank, Observations, Pipeline, counting, initialisation, sampling
from mcverify.solver.baselines import BASELINES

Found = tuple[dict[str, Any], dict[str, float]]


def table(
    height: int, width: int, rank: int, rate: float, noise: float = 0, fall: float = 1
) -> Any:
    rng = np.random.default_rng([height, width, rank])
    left = rng.uniform(-1, 1, (height, rank)) * fall ** np.arange(rank)
    matrix = left @ rng.uniform(-1, 1, (rank, width)) + noise * rng.normal(size=(height, width))
    return np.where(rng.random(matrix.shape) < rate, matrix, np.nan)


def listed(data: Any) -> Any:
    known = ~np.isnan(data)
    return sparse.coo_array((data[known], np.nonzero(known)), data.shape)


def thin(height: int, width: int, count: int, rank: int = 2) -> Any:
    rng = np.random.default_rng(count)
    rows, cols = np.divmod(rng.choice(height * width, count, replace=False), width)
    left, right = (
        rng.choice([-1, 1], (n, rank)) + rng.random((n, rank)) / 2 for n in (height, width)
    )
    return sparse.coo_array(((left[rows] * right[cols]).sum(1), (rows, cols)), (height, width))


def ragged() -> Any:
    data = table(45, 33, 3, 0.7)
    data[5], data[6, 2:], data[9, 5:], data[4:, 8], data[:, 20:31:10] = [np.nan] * 5
    return data


def apart(links: int) -> Any:
    whole, data = table(50, 44, 2, 1), table(50, 44, 2, 0.75)
    data[:30, 26:] = data[30:, :26] = np.nan
    data[range(links), range(30, 30 + links)] = whole[range(links), range(30, 30 + links)]
    return data


def outlying() -> Any:
    data = table(40, 30, 2, 0.6)
    data[3] = 1e-13 * np.cos(np.arange(30))
    return data


def frame() -> Any:
    import pandas

    return pandas.DataFrame(ragged()).rename(index="row {}".format).convert_dtypes()


def completed(make: Callable[[], Any], *arguments: Any, **options: Any) -> Found:
    last: deque[Any] = deque(maxlen=1)
    data = make()
    result = mcverify.complete(data, *arguments, observer=last.append, **options)
    rows, cols = np.random.default_rng(0).integers(result.shape, size=(3000, 2)).T
    known = result.is_determined(rows, cols)
    found = {
        "status": re.sub(r"\d\.\de[-+]\d+", "", result.status) + result.stop.value,
        "known": known,
        "predicted": result.predict(rows, cols) * known,
        "fitted": [1, result.residual],
        "open": np.concatenate([result.undetermined_rows, [-1], result.undetermined_columns]),
        "observed": bool(last) and last[-1].point.shape,
    }
    found |= {key: getattr(result, key) for key in ("rank", "mu", "kappa", "rho", "samples")}
    if np.prod(result.shape) < 10**4:
        filled = result.filled()
        found["filled"] = filled / (1e-300 + np.nan_to_num(abs(filled)).max(axis=1, keepdims=True))
        found["frame"] = str(result.to_frame().index[:3])
    counts = "iterations", "cg_iterations", "operations"
    return found, {key: getattr(result, key) for key in counts}


def with_memory(use: Callable[[], Found]) -> Found:
    tracemalloc.start()
    try:
        found, work = use()
        return found, work | {"memory": tracemalloc.get_traced_memory()[1]}
    finally:
        tracemalloc.stop()


def held_out(make: Callable[[], Any], rank: int) -> Found:
    scores = mcverify.held_out_error(make(), rank, seed=3)
    return {key: 1 + value for key, value in vars(scores).items()}, {}


def refused() -> Found:
    good, messages = table(6, 5, 1, 1), []
    twice = sparse.coo_array(([1.0, 3, 2], ([2, 0, 2], [1, 1, 1])), (3, 4))
    calls: list[Any] = [(x, 1) for x in (good[0], good[:1], good / 0, good + 1j, twice, "text")]
    calls += [
        (good, 0),
        (good, 4),
        (good, 5),
        (good, 1, "none"),
        (sparse.coo_array((2 * 10**7, 3)), 1),
    ]
    options: list[Any] = [
        {"seed": -2},
        {"tolerance": 1.0},
        {"tolerance": 0},
        {"max_iterations": -1},
    ]
    for call in [partial(mcverify.complete, *given) for given in calls] + [
        *(partial(mcverify.complete, good, 1, **given) for given in options),
        partial(mcverify.held_out_error, good, 1, 1.5),
        partial(mcverify.complete(good, 1).predict, 6, 0),
        partial(mcverify.complete(good, 1).predict, [0, 1], [0, 1, 2]),
    ]:
        try:
            call()
            messages.append("accepted")
        except ValueError as error:
            messages.append(str(error))
    return {"messages": "\n".join(messages)}, {}


def _sample(n: int, rate: float) -> tuple[LowRank, Observations, np.random.Generator]:
    rng = np.random.default_rng(n)
    truth = LowRank.from_factors(*(rng.choice([-1.0, 1.0], (2, n, 2)) * [1, 0.6]))
    return truth, Observations.of(truth, sampling.bernoulli_mask((n, n), rate, rng), rate), rng


def analysed() -> Found:
    """The start on independent subsets, then exact Gauss-Newton steps."""
    (truth, seen, rng), parts = _sample(600, 0.8), Pipeline()
    with counting() as work:
        point = initialisation.multiscale_start(parts, parts.split(seen, 6, rng), 2, rng).point
        start = point.distance(truth)
        point = parts.rgn_step(point, seen, seen.residual(point))
    found = {
        "levels": [
            initialisation.levels_for_rgd(99, 3, 7),
            initialisation.levels_for_rgn(2, 3, 70),
        ],
        "rates": [sampling.subset_rate(0.4, 5), sampling.union_rate(0.1, 4)],
        "sample": sampling.uniform_mask((50, 40), 300, rng).offsets,
        "errors": [start, point.distance(truth)],
    }
    return found, vars(work)


def factored(name: str, n: int) -> Found:
    _, seen, rng = _sample(n, 0.5)
    with counting() as work:
        *_, last = islice(BASELINES[name](seen, 2, rng), 12)
    return {"estimate": last.left @ last.right.T, "residual": last.residual}, vars(work)


def stored_as(form: str) -> Any:
    return listed(table(21, 21, 2, 1 if form in ("dia", "bsr") else 0.7)).asformat(form)


def _of(*shape: Any, **more: Any) -> Callable[[], Any]:
    return partial(table, *shape, **more)


USES: dict[str, Callable[[], Found]] = {
    **{
        method: partial(completed, _of(70, 55, 2, 0.6), 2, method)
        for method in ("adaptive", "rgd", "rgn", "regularized-rgn")
    },
    **{
        form: partial(completed, partial(stored_as, form), 2)
        for form in ("csr", "csc", "bsr", "dia", "lil", "dok")
    },
    **{f"{k} links": partial(completed, partial(apart, k), 2) for k in (0, 2)},
    **{
        f"{name}, {n}": partial(factored, name, n)
        for name in ("fgd", "scaled-gd")
        for n in (20, 60)
    },
    "wide": partial(completed, _of(30, 90, 3, 0.5, fall=0.1), 3),
    "scarce": partial(completed, _of(70, 70, 4, 0.19, fall=0.3), 4),
    "too scarce": partial(completed, _of(30, 30, 3, 0.12), 3),
    "rank to spare": partial(completed, ragged, 6),
    "ragged": partial(completed, ragged, 3),
    "frame": partial(completed, frame, 3),
    "masked": partial(completed, lambda: np.ma.masked_invalid(ragged()), 3),
    "single": partial(completed, lambda: table(40, 30, 2, 0.6).astype(np.float32), 2),
    "zeros": partial(completed, lambda: 0 * table(12, 9, 1, 0.8), 2),
    "graded": partial(completed, lambda: table(40, 30, 2, 0.6) * 0.5 ** np.c_[:40], 2),
    "heavy": partial(completed, lambda: table(40, 30, 2, 0.5) * (1 + 40 * np.eye(40, 1)), 2),
    "outlying": partial(completed, outlying, 2),
    "noisy": partial(completed, _of(50, 40, 2, 0.5, noise=0.03), 2),
    "noisy, by RGD": partial(completed, _of(50, 40, 2, 0.6, noise=0.03), 2, "rgd"),
    "very noisy": partial(completed, _of(44, 44, 3, 0.24, noise=0.3), 3),
    "no rank": partial(completed, _of(30, 12, 2, 0.8, noise=0.1)),
    "low-rank start": partial(completed, _of(40, 40, 1, 1), 3, "rgn"),
    "high rank": partial(completed, _of(100, 90, 27, 0.9), 27),
    "strips": partial(completed, _of(420, 330, 6, 0.3), 6),
    "sparse": partial(with_memory, partial(completed, partial(thin, 1300, 1100, 28_000), 2)),
    "blocks": partial(completed, partial(thin, 600, 500, 18_000), 2),
    "panels": partial(completed, partial(thin, 12, 66_000, 330_000, 1), 1, "rgn"),
    "held out": partial(held_out, _of(40, 30, 2, 0.6, noise=0.05), 2),
    "held out, ragged": partial(held_out, ragged, 3),
    "refused": refused,
    "analysed": analysed,
}
