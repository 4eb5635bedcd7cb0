"""`mcverify verify`."""

import argparse
from dataclasses import replace
from pathlib import Path

from mcverify.cli import INTERRUPTED, baseline, options, running
from mcverify.cli.publishing import publish_run
from mcverify.cli.summary import show_results
from mcverify.errors import UsageError
from mcverify.harness import project
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.results import REFERENCE, TOLERANCE, Results
from mcverify.harness.formats.studies import read_studies
from mcverify.harness.runner import jobs_of, verify
from mcverify.harness.running.loading import require_safe_import


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_profile(parser)
    parser.add_argument(
        "--solver",
        metavar="SPEC",
        help=f"package.module:name, file.py:name or a built-in method; default: {REFERENCE}",
    )
    options.add_tolerance(parser)
    parser.add_argument(
        "--known",
        action="append",
        default=[],
        metavar="ID",
        help="a claim that this solver is known to fail; may be repeated",
    )
    parser.add_argument("--baseline", metavar="FILE", help="compare the run with this one")
    parser.add_argument(
        "--update-baseline", action="store_true", help="if the run is green, make it the baseline"
    )
    options.add_claims(parser)
    running.add_options(parser)


def run(args: argparse.Namespace) -> int:
    own = project.read()
    everything = own.catalogue(args.claims)
    catalogue, settings = everything.select(args.ids), _settings(args, own, everything)
    named, update = args.baseline or own.baseline, args.update_baseline or own.update_baseline
    if update and not named:
        raise UsageError("--update-baseline needs a file: name it with --baseline")
    if named and update:
        baseline.require_renewable(Path(named), catalogue if args.ids else None)
    before = baseline.read_baseline(Path(named), settings) if named and not update else None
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
        results = verified.results
        if not results.partial:
            live.workers.forget()
        show_results(results, folder)
        if results.partial:
            return INTERRUPTED
        compared = 0
        if named and update:
            baseline.renew(Path(named), results)
        elif named and before:
            compared = _compare(before, results, bool(args.ids), Path(named), folder)
    return min({results.exit_status, compared} - {0}, default=0)


def _settings(args: argparse.Namespace, own: project.Project, catalogue: Catalogue) -> Settings:
    """The command line has the last word, and adds to the project's lists."""
    args.solver = args.solver or own.solver or REFERENCE
    reasons = dict.fromkeys(args.known, "Listed with --known.") | own.known
    return replace(
        running.settings_of(args),
        tolerance=args.tolerance or own.tolerance or TOLERANCE,
        known=catalogue.by_id(reasons),
        claims=own.claim_paths(args.claims),
    )


def _compare(before: Results, results: Results, selected: bool, path: Path, folder: Path) -> int:
    if selected:  # the claims that were left out have not vanished
        run = {claim.id for claim in results.claims}
        before.claims = [claim for claim in before.claims if claim.id in run]
    print()
    return baseline.show_comparison(before, results, (path, folder), folder)
