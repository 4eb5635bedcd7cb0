"""`mcverify experiments`."""

import argparse
import sys

from mcverify.cli import INTERRUPTED, options, running
from mcverify.cli.publishing import publish_studies, require_readable
from mcverify.cli.summary import show_study
from mcverify.harness.formats.studies import Study, exit_status
from mcverify.harness.running.scheduling import Fault, caught, execute
from mcverify.studies import experiments


def configure(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(experiments.select([]))
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{names}; default: all")
    options.add_profile(parser)
    running.add_options(parser)


def run(args: argparse.Namespace) -> int:
    names, settings = experiments.select(args.names), running.settings_of(args)
    plans = [caught(experiments.plan(name, settings)) for name in names]
    ended: dict[str, Study | Fault] = {}
    with running.owning(args.out):
        require_readable(args.out)
        with running.running(args, len(names), "experiments") as live:
            try:
                for index, outcome in execute(plans, live.workers):
                    ended[names[index]] = outcome
                    live.advance(names[index])
            except KeyboardInterrupt:
                print("Interrupted: run the same command again to resume.", file=sys.stderr)
        studies = [_study(name, ended.get(name)) for name in names]
        whole = {name for name, outcome in ended.items() if isinstance(outcome, Study)}
        # What did not finish never replaces an earlier result.
        publish_studies(
            args.out, [s for s in studies if s.name in whole or not s.path(args.out).exists()]
        )
        if len(whole) == len(names):
            live.workers.forget()
    for study in studies:
        show_study(study)
    print(f"\nReport: {args.out / 'index.html'}")
    return INTERRUPTED if len(ended) < len(names) else exit_status(studies)


def _study(name: str, outcome: Study | Fault | None) -> Study:
    if isinstance(outcome, Study):
        return outcome
    return Study(
        name=name,
        group="experiments",
        title=name.capitalize(),
        verdict="error" if outcome else "inconclusive",
        summary=outcome.message if outcome else "Partial: the run was interrupted before it ended.",
        method=outcome.trace if outcome else "",
    )
