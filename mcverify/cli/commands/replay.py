"""`mcverify replay`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

import numpy as np

from mcverify.cli import options
from mcverify.errors import UsageError
from mcverify.files import replacing
from mcverify.harness import project
from mcverify.harness.evidence.judging import describe
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import REFERENCE
from mcverify.harness.replay import arrays_of, replay
from mcverify.harness.running.scheduling import Fault


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a file from the cases/ folder of a report")
    parser.add_argument("--solver", metavar="SPEC", help=f"default: {REFERENCE}")
    parser.add_argument(
        "--save", type=Path, metavar="FILE.npz", help="also write the case's matrix and mask"
    )
    options.add_claims(parser)


def run(args: argparse.Namespace) -> int:
    saved = SavedCase.read(args.file)
    own = project.read()
    catalogue = own.catalogue(args.claims)
    if saved.solver != REFERENCE:
        args.solver = args.solver or own.solver
    # A file from someone else must not choose the code that runs.
    if args.solver is None and saved.solver != REFERENCE:
        raise UsageError(
            f"the case was saved with another solver: add --solver {shlex.quote(saved.solver)}"
        )
    solver = args.solver or REFERENCE
    if args.save:
        _save(args.save, arrays_of(saved, args.file, catalogue, solver))
    try:
        bound = replay(saved, args.file, catalogue, solver)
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


def _save(path: Path, arrays: dict[str, Any]) -> None:
    if path.suffix != ".npz":
        raise UsageError(f"--save writes a NumPy archive: end the name {path} in .npz")
    with replacing(path) as stream:
        np.savez_compressed(stream, allow_pickle=False, **arrays)
    print(f"Wrote {', '.join(arrays)} to {path}.")
