"""`mcverify report`."""

import argparse
from pathlib import Path

from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.results import RESULTS_FILE, read_results
from mcverify.harness.studies import read_studies
from mcverify.report import write_report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that holds results")


def run(args: argparse.Namespace) -> int:
    folder = args.folder
    results = read_results(folder) if (folder / RESULTS_FILE).exists() else None
    studies = read_studies(folder)
    if results is None and not studies:
        raise UsageError(f"{folder} holds no {RESULTS_FILE}: give the --out folder of a run")
    require_writable(folder, "copy it to a place that can be written")
    write_report(folder, results, studies)
    print(f"Report: {folder / 'index.html'}")
    return 0
