"""Progress of work whose length is unknown. Short work prints nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FIRST_SECONDS = 2.0
# Each wait is a little longer than the last, so that a long run does not flood a log.
_GROWTH = 1.2
_LONGEST_SECONDS = 30.0


@contextmanager
def ticking() -> Iterator[Callable[[str], None]]:
    """Yield a function that takes the current activity, which is printed now and then."""
    started, over, activity = time.monotonic(), threading.Event(), ""

    def note(text: str) -> None:
        nonlocal activity
        activity = text

    def keep_up() -> None:
        wait = _FIRST_SECONDS
        while not over.wait(wait):
            print(f"[{time.monotonic() - started:4.0f} s] {activity}", file=sys.stderr, flush=True)
            wait = min(wait * _GROWTH, _LONGEST_SECONDS)

    thread = threading.Thread(target=keep_up, daemon=True)
    thread.start()
    try:
        yield note
    finally:
        over.set()
        thread.join()
