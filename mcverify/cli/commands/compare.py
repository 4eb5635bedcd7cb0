"""`mcverify compare`."""

import argparse
from pathlib import Path

from mcverify.cli.baseline import show_comparison
from mcverify.cli.publishing import read_latest
from mcverify.cli.running import owning
from mcverify.harness.formats.results import read_results

DEFAULT_OUT = Path("reports/comparison")


def configure(parser: argparse.ArgumentParser) -> None:
    for name in ("old", "new"):
        parser.add_argument(
            name, type=Path, metavar=name.upper(), help="a folder or a results.json"
        )
    parser.add_argument(
        "--out",
        type=Path,
        default=DEFAULT_OUT,
        metavar="DIR",
        help=f"NEW's folder adds the comparison to its report; default: {DEFAULT_OUT}",
    )


def run(args: argparse.Namespace) -> int:
    old, new = read_results(args.old), read_latest(args.new)
    with owning(args.out):
        return show_comparison(old, new, (args.old, args.new), args.out)
