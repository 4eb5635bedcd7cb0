"""The program of a worker process: one task a line in, one outcome a line out, as JSON."""

import dataclasses
import gc
import importlib
import json
import os
import queue
import sys
import threading
from typing import TextIO

from threadpoolctl import threadpool_limits

from mcverify.harness.running.fingerprints import loaded_sources
from mcverify.harness.running.scheduling import Done, Task, perform


def serve() -> None:
    # Whatever a solver prints or reads must not touch the two channels.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        # A solver's child that kept the channel open would hide this process's death.
        os.register_at_fork(after_in_child=lambda: os.dup2(2, replies.fileno(), inheritable=False))
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()
    threadpool_limits(1)
    modules = 0
    while True:
        print(file=replies, flush=True)  # ready: the time limit does not count starting up
        module, name, arguments = json.loads(lines.get())
        outcome = perform(Task(_call, {"_function": [module, name], **arguments}, 0))
        if isinstance(outcome, Done):
            outcome = dataclasses.replace(outcome, sources=loaded_sources())
        print(json.dumps(vars(outcome), default=lambda array: array.tolist()), file=replies)
        if len(sys.modules) > modules:
            # Hypothesis collects garbage at every search, and need not walk the libraries again.
            modules = len(sys.modules)
            gc.collect()
            gc.freeze()


def _call(_function: list[str], **arguments: object) -> object:
    return getattr(importlib.import_module(_function[0]), _function[1])(**arguments)


def _listen(requests: TextIO, lines: queue.SimpleQueue[str]) -> None:
    for line in requests:
        lines.put(line)
    os._exit(0)  # the parent is gone, so a task in progress is of no use


if __name__ == "__main__":
    serve()
