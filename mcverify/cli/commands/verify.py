"""`mcverify verify`."""

import argparse

from mcverify.cli import options
from mcverify.cli.summary import show_results
from mcverify.cli.terminal import progress
from mcverify.files import require_writable
from mcverify.harness.discovery import discover
from mcverify.harness.job import Settings
from mcverify.harness.profiles import PROFILES
from mcverify.harness.runner import jobs_of, verify
from mcverify.harness.studies import read_studies
from mcverify.harness.subjects import REFERENCE
from mcverify.harness.workers import worker_processes
from mcverify.report import write_report


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_profile(parser)
    options.add_seed(parser)
    parser.add_argument(
        "--solver", default=REFERENCE, metavar="SPEC", help="package.module:name or file.py:name"
    )
    options.add_jobs(parser)
    options.add_out(parser)


def run(args: argparse.Namespace) -> int:
    catalogue = discover().select(args.ids)
    settings = Settings(PROFILES[args.profile], args.seed, args.solver)
    total = len(jobs_of(catalogue, settings))
    require_writable(args.out)
    studies = read_studies(args.out)
    with worker_processes(args.jobs) as workers, progress(total, "checks") as advance:
        verified = verify(catalogue, settings, workers, lambda job: advance(job.title), args.ids)
    verified.save(args.out)
    write_report(args.out, verified.results, studies)
    show_results(verified.results, args.out)
    return verified.results.exit_status
