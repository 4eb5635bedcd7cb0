"""What `calibrate` and `tighten` share: both renew the data that is kept beside the claims."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from mcverify.cli import options
from mcverify.cli.terminal import progress, show_table
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness import project
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.formats.results import Verdict, exit_status_of
from mcverify.harness.running.scheduling import Fault, Plan, caught, execute
from mcverify.harness.running.workers import worker_processes

T = TypeVar("T")
# What a job adds to the exit status, and its row in the table, which may be empty.
Entry = tuple[Verdict, list[str]]


def add_options(parser: argparse.ArgumentParser, stored: str) -> None:
    options.add_ids(parser)
    options.add_claims(parser)
    parser.add_argument("--check", metavar="NAME", help="only the checks of this name")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_time_limit(parser)
    parser.add_argument("--write", action="store_true", help=f"store the {stored} for `verify`")


def selected_jobs(args: argparse.Namespace, settings: Settings) -> list[Job]:
    catalogue = project.read().catalogue(args.claims).select(args.ids)
    for module, why in catalogue.broken.items():
        raise UsageError(f"the module {module} did not load ({why}): mend it, or name other IDs")
    return [
        Job(claim, check, settings)
        for claim in catalogue.claims
        for check in claim.checks
        if args.check in (None, check.name)
    ]


def tabulate(
    args: argparse.Namespace,
    jobs: Sequence[Job],
    plan: Callable[[Job], Plan[T]],
    record: Callable[[Job, T, bool], Entry],
    columns: Sequence[str],
) -> int:
    """Run each job's plan and give `record` its result and `--write`. Returns the exit status."""
    for job in jobs if args.write else ():
        require_writable(job.claim.folder / "data", "install mcverify from a checkout with -e")
    entries: dict[int, Entry] = {}
    with worker_processes(args.jobs) as workers, progress(len(jobs), "checks") as advance:
        plans = [caught(plan(job)) for job in jobs]
        for index, found in execute(plans, workers, at_once=2 * args.jobs):
            job = jobs[index]
            advance(job.title)
            if isinstance(found, Fault):
                print(f"mcverify: error: {job.title}: {found.message}", file=sys.stderr)
                entries[index] = "fail" if found.blame == "solver" else "error", []
            else:
                entries[index] = record(job, found, args.write)
    show_table(columns, (row for _, (_, row) in sorted(entries.items()) if row))
    return exit_status_of(verdict for verdict, _ in entries.values())
