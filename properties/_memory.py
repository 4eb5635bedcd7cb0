"""Peak memory, in numbers of eight bytes."""

import tracemalloc
from collections.abc import Callable


def peak_numbers(call: Callable[[], object]) -> float:
    """Of the first call, so that an index that it builds and keeps counts too."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 8
    finally:
        tracemalloc.stop()
