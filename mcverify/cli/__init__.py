"""The command line. Each module in `commands/` is one command, with `configure` and `run`."""

import argparse
import importlib
import io
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from mcverify import __version__
from mcverify.errors import UsageError

# A command's module is imported only when it is called, so that each starts quickly.
COMMANDS = {
    "verify": "run claims and properties, and write the report",
    "list": "show the claims and properties",
    "replay": "run one saved case again and print both sides of its inequality",
    "calibrate": "measure the sampling constants anew",
    "tighten": "search harder for the worst case of each deterministic inequality",
    "compare": "say what got worse or better between two runs",
    "benchmark": "put several solvers side by side on the same problems",
    "mutants": "show which seeded solver faults the suite catches",
    "experiments": "run the paper's Section 8 and the comparisons beyond it",
    "solve": "complete a matrix from a file",
    "report": "render the pages again from stored results",
}
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see `{self.prog} --help`")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 passed; 1 failed; 2 bad usage or a fault of mcverify; 3 inconclusive."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label or a solver's message that the terminal cannot show must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = _Parser(
        prog="mcverify",
        description='Numerical checks of the paper "Near-Optimal Nonconvex Matrix Completion".',
    )
    parser.add_argument("--version", action="version", version=f"mcverify {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    try:
        name = parser.parse_args(words[:1]).command
        command = importlib.import_module(f"mcverify.cli.commands.{name}")
        own = _Parser(prog=f"mcverify {name}", description=COMMANDS[name], allow_abbrev=False)
        command.configure(own)
        return int(command.run(own.parse_intermixed_args(words[1:])))
    except (UsageError, OSError) as error:
        print("mcverify: error:", " ".join(str(error).split()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mcverify: interrupted", file=sys.stderr)
        return INTERRUPTED
    except Exception:
        # Python's own status would be 1, which here means that a claim failed.
        traceback.print_exc()
        return 2
