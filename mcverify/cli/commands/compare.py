"""`mcverify compare`."""

import argparse
import shlex
from pathlib import Path

from mcverify.cli.publishing import publish_studies, read_latest
from mcverify.cli.running import owning
from mcverify.cli.terminal import show_table
from mcverify.harness.formats.results import read_results
from mcverify.studies.comparison import as_study, compare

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
    comparison = compare(read_results(args.old), read_latest(args.new))
    study = as_study(comparison, shlex.join(["mcverify", "compare", str(args.old), str(args.new)]))
    with owning(args.out):
        publish_studies(args.out, [study])
    for table in study.tables:
        if table.rows:
            show_table(table.columns, table.rows)
    print(f"\n{study.summary}\nReport: {args.out / 'index.html'}")
    return comparison.exit_status
