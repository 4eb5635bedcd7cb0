"""Calling a function with mcverify imported from another tree, in a process of its own.

The process is forked, so the libraries are loaded already and only mcverify is imported anew.
"""

import importlib
import multiprocessing
import resource
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import coverage

from tools.mutation.mutants import MUTATED

MEMORY = 8 * 2**30


class TooSlow(BaseException):
    """Not an `Exception`, so that the code under test cannot swallow it."""


class Died(Exception):
    """The process ended early, as it does if a mutant cannot be imported."""


def in_tree(tree: Path, function: Callable[..., Iterator[Any]], *arguments: Any) -> Iterator[Any]:
    """What the generator function yields there. It must yield no object of mcverify's."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, tree, function, arguments))
    process.start()
    sender.close()
    try:
        while (message := receiver.recv()) is not None:
            if isinstance(message, Died):
                raise message
            yield message
    except EOFError:
        raise Died("the process died") from None
    finally:
        process.kill()
        process.join()


def _serve(sender: Connection, tree: Path, function: Any, arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # or Ctrl-C would count as a catch
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, resource.getrlimit(resource.RLIMIT_AS)[1]))
    warnings.simplefilter("ignore")
    sys.dont_write_bytecode = True
    for name in list(sys.modules):
        if name.partition(".")[0] in ("mcverify", "tools") and name != __name__:
            del sys.modules[name]
    sys.path.insert(0, str(tree))
    try:
        with time_limit(30):
            module = importlib.import_module(function.__module__)
        assert Path(sys.modules["mcverify"].__file__ or "").is_relative_to(tree)
        for message in getattr(module, function.__name__)(*arguments):
            sender.send(message)
        sender.send(None)
    except (Exception, TooSlow) as error:
        sender.send(Died(repr(error)))


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """In processor time. Compiled code that does not return is ended with its process."""

    def expire(*_: object) -> None:
        raise TooSlow

    hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time() + 2 * seconds + 5), hard))
    signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_CPU, (hard, hard))


def traced(tree: Path, call: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    """The call's result, with its processor time and the lines and arcs that it ran."""
    include = [f"{tree / folder}/*" for folder in MUTATED]
    tracer = coverage.Coverage(data_file=None, config_file=False, branch=True, include=include)
    started = time.process_time()
    with tracer.collect():
        result = call()
    seconds, data = time.process_time() - started, tracer.get_data()
    files = {Path(file).relative_to(tree).as_posix(): file for file in data.measured_files()}
    lines = {name: data.lines(file) for name, file in files.items()}
    arcs = {name: data.arcs(file) for name, file in files.items()}
    return result, {"seconds": seconds, "lines": lines, "arcs": arcs}
