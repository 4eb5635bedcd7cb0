"""What a call costs, in terms that carry over to another machine."""

import os
import time
import tracemalloc
from collections.abc import Callable

import numpy as np


def least_seconds(call: Callable[[], object]) -> float:
    """Processor time, as the better of two tries."""
    return min(_seconds(call), _seconds(call))


def relative_time(call: Callable[[], object]) -> float:
    """Its time over that of the fixed workload. Each is the better of two tries, taken in turn.

    So an import or a compilation in the first call does not count, and load slows both alike.
    """
    tries = [(_seconds(call), _seconds(_workload)) for _ in range(2)]
    own, unit = map(min, zip(*tries, strict=True))
    return float(own / unit)


def peak_bytes(call: Callable[[], object]) -> int:
    """Of a second call. Memory that compiled code takes behind Python's back is not seen."""
    call()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _seconds(call: Callable[[], object]) -> float:
    """Where the clock ticks coarsely, as on Windows, a short call is repeated until it shows."""
    calls, started = 0, _clock()
    while not calls or (spent := _clock() - started) <= 0:
        call()
        calls += 1
    return spent / calls


def _clock() -> float:
    """Processor time of this process and of its children that have ended."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def _workload() -> None:
    """A solver's usual mix: short NumPy calls, thin products, gathering and small factorisations.

    Baselines hold times in units of this, so it must never change.
    """
    rng = np.random.default_rng(0)
    dense, picks = rng.standard_normal((100, 100)), rng.integers(100, size=4000)
    thin = dense[:, :3]
    for _ in range(60):
        thin = np.linalg.qr(dense @ thin)[0]
        np.einsum("ij,ij->i", thin[picks], thin[picks[::-1]])
    np.linalg.svd(dense)
