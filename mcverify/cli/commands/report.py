"""`mcverify report`."""

import argparse
from pathlib import Path

from mcverify.cli.publishing import publish_studies
from mcverify.cli.running import owning
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.formats.results import RESULTS_FILE
from mcverify.harness.formats.studies import read_studies


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that holds results")


def run(args: argparse.Namespace) -> int:
    folder = args.folder
    if not (folder / RESULTS_FILE).exists() and not read_studies(folder):
        raise UsageError(f"{folder} holds no {RESULTS_FILE}: give the --out folder of a run")
    require_writable(folder, "copy it to a place that can be written")
    with owning(folder):
        publish_studies(folder, [])
    print(f"Report: {folder / 'index.html'}")
    return 0
