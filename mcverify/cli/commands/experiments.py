"""`mcverify experiments`."""

import argparse
import sys

from mcverify.cli import options
from mcverify.cli.summary import show_study
from mcverify.cli.terminal import progress
from mcverify.files import require_writable
from mcverify.harness.job import Settings
from mcverify.harness.profiles import PROFILES
from mcverify.harness.results import RESULTS_FILE, read_results
from mcverify.harness.scheduling import Fault, caught, execute
from mcverify.harness.studies import read_studies
from mcverify.harness.workers import worker_processes
from mcverify.report import write_report
from mcverify.studies import experiments


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    options.add_profile(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_out(parser)


def run(args: argparse.Namespace) -> int:
    names = experiments.select(args.names)
    settings = Settings(PROFILES[args.profile], args.seed)
    require_writable(args.out)
    plans = [caught(experiments.plan(name, settings)) for name in names]
    status = 0
    with worker_processes(args.jobs) as workers, progress(len(names), "experiments") as advance:
        for index, study in execute(plans, workers):
            advance(names[index])
            if isinstance(study, Fault):
                print(f"{study.trace}{names[index]}: {study.message}", file=sys.stderr)
                status = 2
            else:
                study.save(args.out)
                show_study(study)
    results = read_results(args.out) if (args.out / RESULTS_FILE).exists() else None
    write_report(args.out, results, read_studies(args.out))
    return status
