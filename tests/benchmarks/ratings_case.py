"""Complete a million noisy ratings in 10,000 x 5,000 from the command line, and print the figures.

It has a process to itself, so the peak memory is all its own.
"""

import contextlib
import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mcverify.cli import main as mcverify

SHAPE, RANK, COUNT, UNSEEN, NOISE = (10_000, 5_000), 10, 1_000_000, 100_000, 0.7


def ratings(rng):
    """Whole stars from 1 to 5, in random order. Some users and items are far more active."""
    activity = [rng.lognormal(0, 0.8, size) for size in SHAPE]
    rows, cols = (rng.choice(len(each), 2 * COUNT, p=each / each.sum()) for each in activity)
    offsets = rng.permutation(np.unique(rows * SHAPE[1] + cols))[: COUNT + UNSEEN]
    rows, cols = np.divmod(offsets, SHAPE[1])
    left, right = (rng.standard_normal((size, RANK + 1)) for size in SHAPE)
    taste = np.einsum("ik,ik->i", left[rows, 1:], right[cols, 1:]) / RANK**0.5
    stars = 3.4 + 0.4 * (left[rows, 0] + right[cols, 0]) + 0.7 * taste
    return rows, cols, np.clip(np.round(stars + NOISE * rng.standard_normal(len(rows))), 1, 5)


def main(folder):
    rows, cols, stars = ratings(np.random.default_rng(0))
    given, out = folder / "ratings.csv", folder / "out.npy"
    entries = np.column_stack([rows, cols, stars])[:COUNT]
    np.savetxt(given, entries, "%d", ",", header="user,item,rating", comments="")
    start = time.process_time()
    with contextlib.redirect_stdout(sys.stderr):
        status = mcverify(["solve", str(given), "--range", "1", "5", "--out", str(out)])
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    means = np.bincount(cols[:COUNT], stars[:COUNT]) / np.bincount(cols[:COUNT])
    rows, cols, stars = rows[COUNT:], cols[COUNT:], stars[COUNT:]
    fills = np.load(out, mmap_mode="r")[rows, cols]
    figures = {
        "status": status,
        "error": np.sqrt(np.mean((fills - stars) ** 2)),
        "error_of_means": np.sqrt(np.mean((means[cols] - stars) ** 2)),
        "seconds": seconds,
        "gigabytes": gigabytes,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as name:
        main(Path(name))
