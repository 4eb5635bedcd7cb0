"""`mcverify mutants`."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from typing import TypeVar

from mcverify.cli import INTERRUPTED, running
from mcverify.cli.publishing import publish_studies, require_readable
from mcverify.cli.summary import show_study
from mcverify.cli.terminal import show_table
from mcverify.errors import UsageError
from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.figure import Figure
from mcverify.harness.formats.studies import exit_status
from mcverify.harness.runner import jobs_of
from mcverify.harness.running.scheduling import Plan, execute
from mcverify.studies.mutants.catalogue import select
from mcverify.studies.mutants.examination import examine
from mcverify.studies.mutants.presentation import as_study
from mcverify.studies.mutants.reference import Reference, probe

T = TypeVar("T")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a mutant, a part, faults or rewrites; default: all",
    )
    parser.add_argument("--list", action="store_true", help="show the mutants and run nothing")
    parser.add_argument(
        "--against",
        action="append",
        default=[],
        metavar="ID",
        help="only this claim, module or folder; may be repeated",
    )
    parser.add_argument(
        "--all", action="store_true", help="run every check and control on every mutant (slow)"
    )
    running.add_options(parser)


def run(args: argparse.Namespace) -> int:
    mutants = select(args.names)
    if args.list:
        rows = [[m.name, "rewrite" if m.harmless else "fault", m.part, m.change] for m in mutants]
        show_table(["Mutant", "Kind", "Part", "Change"], rows)
        print(f"\nEach is a solver, as in: mcverify verify --solver {mutants[0].spec}")
        return 0
    catalogue, settings = discover().select(args.against), running.settings_of(args)
    # The reference run notes every call of a part, which spoils its times.
    jobs = [job for job in jobs_of(catalogue, settings, steps=False) if not _is_timed(job.check)]
    if not jobs:
        raise UsageError("those claims have no check that runs in `quick`: change --against")
    with running.owning(args.out):
        require_readable(args.out)
        with running.running(args, len(jobs) + len(mutants), "checks, then mutants") as live:
            try:
                probes = [probe(job, args.all) for job in jobs]
                reference = Reference(_finish(probes, [j.title for j in jobs], live), settings)
                plans = [examine(mutant, reference, args.all) for mutant in mutants]
                examined = _finish(plans, [mutant.name for mutant in mutants], live)
            except KeyboardInterrupt:
                print("Interrupted: run the same command again to resume.", file=sys.stderr)
                return INTERRUPTED
        study = as_study(examined, reference, catalogue.broken, args.all, _command(args))
        publish_studies(args.out, [study])
        live.workers.forget()
    show_table(study.tables[0].columns, study.tables[0].rows)
    show_study(study)
    print(f"\n{study.method}\n\nReport: {args.out / 'index.html'}")
    return exit_status([study])


def _is_timed(check: Check) -> bool:
    return isinstance(check, Figure) and check.effect.timed


def _finish(plans: Sequence[Plan[T]], titles: Sequence[str], live: running.Running) -> list[T]:
    ended: dict[int, T] = {}
    for index, outcome in execute(plans, live.workers):
        ended[index] = outcome
        live.advance(titles[index])
    return [ended[index] for index in range(len(plans))]


def _command(args: argparse.Namespace) -> str:
    against = [word for key in args.against for word in ("--against", key)]
    options = [*against, *["--all"] * args.all, "--seed", str(args.seed)]
    return shlex.join(["mcverify", "mutants", *args.names, *options])
