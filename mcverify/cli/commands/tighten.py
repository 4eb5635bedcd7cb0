"""`mcverify tighten`."""

import argparse
import sys

from mcverify.cli import options
from mcverify.cli.numbers import whole_number
from mcverify.cli.terminal import progress, show_table
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.discovery import discover
from mcverify.harness.job import Job, Settings
from mcverify.harness.profiles import PROFILES
from mcverify.harness.scheduling import Fault, caught, execute
from mcverify.harness.workers import worker_processes


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_check(parser)
    parser.add_argument(
        "--evaluations",
        type=whole_number(0, 10**7),
        default=5000,
        metavar="N",
        help="cases that the optimiser may try per inequality; default: 5000",
    )
    options.add_seed(parser)
    options.add_jobs(parser)
    parser.add_argument("--write", action="store_true", help="store the cases for `verify`")


def run(args: argparse.Namespace) -> int:
    jobs = [
        Job(claim, check, Settings(PROFILES["standard"], args.seed))
        for claim in discover().select(args.ids).claims
        for check in claim.checks
        if check.kind == "search"
        and claim.topic != "properties"
        and args.check in (None, check.name)
    ]
    if not jobs:
        raise UsageError("nothing selected is deterministic: choose an as-stated claim")
    for job in jobs if args.write else ():
        require_writable(job.claim.folder / "data", "install mcverify from a checkout with -e")
    rows, status = {}, 0
    with worker_processes(args.jobs) as workers, progress(len(jobs), "inequalities") as advance:
        for index, found in execute([caught(j.search(args.evaluations)) for j in jobs], workers):
            job = jobs[index]
            advance(job.title)
            if isinstance(found, Fault):
                print(f"mcverify: error: {job.title}: {found.message}", file=sys.stderr)
                status = 2
            elif found.sides and (found.violated or not found.identity):
                ratio = "not finite" if found.worst_ratio is None else f"{found.worst_ratio:.4g}"
                rows[index] = [
                    job.title,
                    "fail" if found.violated else "pass",
                    ratio,
                    found.summary,
                ]
                status = max(status, int(found.violated and not job.check.known))
                # The search began from the stored case, so this one is no milder.
                if args.write:
                    saved = job.saved(found.sides, arrays=found.arrays)
                    saved.write(job.claim.data_file(job.check, "case"))
    show_table(["Check", "Verdict", "Worst ratio", "Case"], (rows[index] for index in sorted(rows)))
    return status
