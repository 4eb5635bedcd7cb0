"""The memory that a computation allocates."""

import tracemalloc
from collections.abc import Callable
from math import log2


def peak_bytes(compute: Callable[[], object]) -> float:
    """The most bytes held at once beyond those held before, to a quarter of an octave.

    The interpreter's own caches move the exact figure a little from run to run.
    """
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        compute()
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
    return float(2 ** (round(4 * log2(max(peak, 1))) / 4))
