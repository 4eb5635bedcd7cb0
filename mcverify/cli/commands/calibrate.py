"""`mcverify calibrate`."""

import argparse
import sys

from mcverify.cli import options
from mcverify.cli.terminal import progress, show_table
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.calibration import ConstantFile, calibrate, committed
from mcverify.harness.discovery import discover
from mcverify.harness.job import Job, Settings
from mcverify.harness.scheduling import Fault, caught, execute
from mcverify.harness.workers import worker_processes


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_check(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    parser.add_argument("--write", action="store_true", help="store the values for `verify`")


def run(args: argparse.Namespace) -> int:
    jobs = [
        Job(claim, check, Settings(seed=args.seed))
        for claim in discover().select(args.ids).claims
        for check in claim.checks
        if check.constant and args.check in (None, check.name)
    ]
    if not jobs:
        raise UsageError("nothing selected has a sampling constant: choose a calibrated claim")
    for job in jobs if args.write else ():
        require_writable(job.claim.folder / "data", "install mcverify from a checkout with -e")
    rows = {}
    with worker_processes(args.jobs) as workers, progress(len(jobs), "constants") as advance:
        for index, found in execute([caught(calibrate(job)) for job in jobs], workers):
            job, path = jobs[index], jobs[index].claim.data_file(jobs[index].check, "constant")
            advance(job.title)
            if isinstance(found, Fault):
                print(f"mcverify: error: {job.title}: {found.message}", file=sys.stderr)
                continue
            before = committed(job.claim, job.check) if path.exists() else None
            least = "{:g} to {:g}".format(*found.interval)
            stored = f"{before.used:g}" if before else "none"
            rows[index] = [job.title, found.symbol, found.paper, least, f"{found.used:g}", stored]
            if args.write:
                ConstantFile(calibration=found).write(path, indent=1)
    columns = ["Check", "Constant", "Paper", "Least value", "With margin", "Stored before"]
    show_table(columns, (rows[index] for index in sorted(rows)))
    return int(len(rows) < len(jobs))
