"""Putting results and studies into a folder, all at once or not at all."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from mcverify.errors import UsageError
from mcverify.files import together
from mcverify.harness.formats.results import RESULTS_FILE, Results, read_results
from mcverify.harness.formats.studies import Study, read_studies
from mcverify.harness.runner import Verified
from mcverify.report import write_report

_PARTIAL_FOLDER = "partial"


def publish_run(out: Path, verified: Verified) -> Path:
    """Write a run and its report, and return where. A partial run never replaces a whole one."""
    partial = verified.results.partial
    folder = out / _PARTIAL_FOLDER if partial and _holds_run(out, partial=False) else out
    stored = read_studies(folder)
    with together():
        verified.save(folder)
        write_report(folder, verified.results, [s for s in stored if s.group != "comparison"])
    # A comparison was about the run that has just been replaced.
    for study in stored:
        if study.group == "comparison":
            study.path(folder).unlink(missing_ok=True)
    if not partial and _holds_run(out / _PARTIAL_FOLDER, partial=True):
        shutil.rmtree(out / _PARTIAL_FOLDER)
    return folder


def publish_studies(folder: Path, studies: Sequence[Study]) -> None:
    """Add studies to the folder's report."""
    results = read_results(folder) if (folder / RESULTS_FILE).exists() else None
    by_name = {study.name: study for study in [*read_studies(folder), *studies]}
    with together():
        for study in studies:
            study.save(folder)
        write_report(folder, results, [by_name[name] for name in sorted(by_name)])


def require_readable(folder: Path) -> None:
    """Fail now, rather than after the work, if the folder's files could not be rendered with it."""
    read_studies(folder)
    if (folder / RESULTS_FILE).exists():
        read_results(folder)


def read_latest(location: Path) -> Results:
    """The results of a file or folder, unless a later run there was interrupted."""
    if _holds_run(location / _PARTIAL_FOLDER, partial=True):
        raise UsageError(
            f"the last run in {location} was interrupted: finish it by running it again, "
            f"or name {location / RESULTS_FILE} for the run before it"
        )
    return read_results(location)


def _holds_run(folder: Path, partial: bool) -> bool:
    try:
        return read_results(folder / RESULTS_FILE).partial == partial
    except UsageError:
        return False
