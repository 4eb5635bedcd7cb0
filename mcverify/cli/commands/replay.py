"""`mcverify replay`."""

import argparse
import shlex
from pathlib import Path

from mcverify.errors import UsageError
from mcverify.harness.claims.discovery import discover
from mcverify.harness.evidence.judging import describe
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import REFERENCE
from mcverify.harness.replay import replay
from mcverify.harness.running.scheduling import Fault


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a file from the cases/ folder of a report")
    parser.add_argument("--solver", metavar="SPEC", help=f"default: {REFERENCE}")


def run(args: argparse.Namespace) -> int:
    saved = SavedCase.read(args.file)
    # A file from someone else must not choose the code that runs.
    if args.solver is None and saved.solver != REFERENCE:
        raise UsageError(
            f"the case was saved with another solver: add --solver {shlex.quote(saved.solver)}"
        )
    solver = args.solver or REFERENCE
    try:
        bound = replay(saved, args.file, discover(), solver)
    except (Exception, SystemExit) as error:
        fault = Fault.of(error, solver)
        if fault.blame == "suite":
            raise
        print(f"{fault.trace}\nThe solver raised an error on this case: {fault.message}")
        return 1
    print(f"Claim {saved.claim}, check {saved.check}")
    print(f"Saved: {describe(saved.sides)}")
    if bound is None:
        print("Now:   unresolved; the condition did not occur, or the bound is below rounding.")
        return 3
    print(f"Now:   {describe(bound.sides())}")
    print("The inequality", "is violated." if bound.violated else "holds.")
    return int(bound.violated)
