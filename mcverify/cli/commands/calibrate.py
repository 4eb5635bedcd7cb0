"""`mcverify calibrate`."""

import argparse
from pathlib import Path

from mcverify.cli import options, upkeep
from mcverify.errors import UsageError
from mcverify.harness.evidence.calibration import calibrate
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.probability import Probability
from mcverify.harness.formats.constants import ConstantFile
from mcverify.harness.formats.results import Calibration

_COLUMNS = ["Check", "Constant", "Paper", "Least value", "With margin", "Stored before"]


def configure(parser: argparse.ArgumentParser) -> None:
    upkeep.add_options(parser, "values")


def run(args: argparse.Namespace) -> int:
    selected = upkeep.selected_jobs(args, Settings(options.profile_of(args, "quick"), args.seed))
    # Checks that share a trial share its constant.
    jobs = list({_file(job): job for job in reversed(selected) if _file(job)}.values())[::-1]
    if not jobs:
        raise UsageError("nothing selected has a sampling constant: choose a calibrated claim")
    return upkeep.tabulate(args, jobs, calibrate, _record, _COLUMNS)


def _file(job: Job) -> Path | None:
    return job.check.constant_file(job.claim) if isinstance(job.check, Probability) else None


def _record(job: Job, found: Calibration, write: bool) -> upkeep.Entry:
    path = _file(job)
    assert path is not None
    least = "{:g} to {:g}".format(*found.interval)
    row = [job.title, found.symbol, found.paper, least, f"{found.used:g}", _stored(path)]
    if write:
        ConstantFile(calibration=found).write(path, indent=1)
    return "pass", row


def _stored(path: Path) -> str:
    try:
        return f"{ConstantFile.read(path).calibration.used:g}"
    except UsageError:
        return "unreadable" if path.exists() else "none"
