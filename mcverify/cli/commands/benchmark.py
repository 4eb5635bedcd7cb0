"""`mcverify benchmark`."""

import argparse
import shlex
import sys
from dataclasses import replace
from pathlib import Path

from mcverify.cli import INTERRUPTED, options, running
from mcverify.cli.publishing import publish_studies, require_readable
from mcverify.cli.summary import show_study
from mcverify.cli.terminal import show_table
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.formats.results import TOLERANCE
from mcverify.harness.formats.studies import exit_status
from mcverify.harness.running.loading import require_safe_import
from mcverify.harness.running.scheduling import execute
from mcverify.studies.benchmark import CELLS, as_study, measure


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", nargs="+", metavar="SPEC", help="a solver, as for `verify`")
    options.add_profile(parser)
    options.add_tolerance(parser)
    running.add_options(parser, Path("reports/benchmark"))


def run(args: argparse.Namespace) -> int:
    specs, settings = list(dict.fromkeys(args.specs)), running.settings_of(args)
    for spec in specs:
        require_safe_import(spec, settings.profile.time_limit)
        load_solver(spec)
    wanted = [(spec, cell) for spec in specs for cell in CELLS]
    plans = [measure(cell, replace(settings, solver=spec)) for spec, cell in wanted]
    tolerance, ended = args.tolerance or TOLERANCE, {}
    words = ["--profile", args.profile, "--seed", str(args.seed), "--tolerance", f"{tolerance:g}"]
    with running.owning(args.out):
        require_readable(args.out)
        with running.running(args, len(plans), "settings") as live:
            try:
                for index, runs in execute(plans, live.workers):
                    ended[wanted[index]] = runs
                    live.advance(wanted[index][0])
            except KeyboardInterrupt:
                print("Interrupted: run the same command again to resume.", file=sys.stderr)
                return INTERRUPTED
        measured = {spec: {cell: ended[spec, cell] for cell in CELLS} for spec in specs}
        study = as_study(measured, tolerance, shlex.join(["mcverify", "benchmark", *specs, *words]))
        publish_studies(args.out, [study])
        live.workers.forget()
    for table in study.tables:
        print(f"\n{table.title}")
        show_table(table.columns, table.rows)
    show_study(study)
    print(f"\nReport: {args.out / 'index.html'}")
    return exit_status([study])
