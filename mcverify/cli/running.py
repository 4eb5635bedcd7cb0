"""What the long commands share: a locked folder, workers, stored batches and progress."""

import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from mcverify.cli import options
from mcverify.cli.terminal import progress
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.results import REFERENCE
from mcverify.harness.running.cluster import dask_workers
from mcverify.harness.running.fingerprints import code_fingerprint, digest, installation_fingerprint
from mcverify.harness.running.store import Resuming
from mcverify.harness.running.workers import worker_processes


@dataclass(frozen=True)
class Running:
    workers: Resuming
    advance: Callable[[str], None]


def add_options(parser: argparse.ArgumentParser, out: Path = options.DEFAULT_OUT) -> None:
    options.add_seed(parser)
    options.add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    options.add_time_limit(parser)
    parser.add_argument(
        "--restart", action="store_true", help="drop the work stored by interrupted runs"
    )
    options.add_out(parser, out)


def settings_of(args: argparse.Namespace) -> Settings:
    profile = options.profile_of(args, getattr(args, "profile", "quick"))
    return Settings(profile, args.seed, getattr(args, "solver", REFERENCE))


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """Be the only run that writes to `folder`. The lock cannot outlive the process."""
    require_writable(folder)
    lock = FileLock(folder / ".lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise UsageError(f"another run is using {folder}: wait, or choose another --out") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def running(args: argparse.Namespace, total: int, unit: str) -> Iterator[Running]:
    """Workers whose batches are stored under `--out`. Call `workers.forget()` when all is saved."""
    solver = settings_of(args).solver
    with ExitStack() as stack:
        stack.enter_context(_termination_as_interrupt())
        pool = (
            dask_workers(args.scheduler, solver) if args.scheduler else worker_processes(args.jobs)
        )
        fingerprint = digest(code_fingerprint(solver), installation_fingerprint())
        workers = Resuming(stack.enter_context(pool), args.out, fingerprint)
        if args.restart:
            workers.forget_all()

        def batches() -> str:
            return f"{workers.computed + workers.reused}/{workers.asked} batches"

        yield Running(workers, stack.enter_context(progress(total, unit, batches)))
    if workers.reused:
        print(f"Resumed: {workers.reused} stored batches were reused.", file=sys.stderr)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """CI cancels a job with SIGTERM, which should leave a partial report as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
