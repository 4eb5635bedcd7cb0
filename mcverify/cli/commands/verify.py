"""`mcverify verify`."""

import argparse

from mcverify.cli import INTERRUPTED, options, running
from mcverify.cli.publishing import publish_run
from mcverify.cli.summary import show_results
from mcverify.harness.claims.discovery import discover
from mcverify.harness.formats.results import REFERENCE
from mcverify.harness.formats.studies import read_studies
from mcverify.harness.runner import jobs_of, verify
from mcverify.harness.running.loading import require_safe_import


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_profile(parser)
    parser.add_argument(
        "--solver",
        default=REFERENCE,
        metavar="SPEC",
        help=f"package.module:name, file.py:name or a built-in method; default: {REFERENCE}",
    )
    running.add_options(parser)


def run(args: argparse.Namespace) -> int:
    catalogue, settings = discover().select(args.ids), running.settings_of(args)
    require_safe_import(settings.solver, settings.profile.time_limit)
    total = len(jobs_of(catalogue, settings))
    # Enough checks to keep the workers busy. A cluster has an unknown number of them.
    at_once = None if args.scheduler else 4 * args.jobs
    with running.owning(args.out):
        read_studies(args.out)  # a damaged one is better found before the work than after
        with running.running(args, total, "checks") as live:
            verified = verify(
                catalogue,
                settings,
                live.workers,
                lambda job: live.advance(job.title),
                args.ids,
                at_once,
            )
        folder = publish_run(args.out, verified)
        if not verified.results.partial:
            live.workers.forget()
    show_results(verified.results, folder)
    return INTERRUPTED if verified.results.partial else verified.results.exit_status
