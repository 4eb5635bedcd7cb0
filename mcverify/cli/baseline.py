"""A run against a baseline: comparing the two, or making the run the new baseline."""

import shlex
from pathlib import Path

from mcverify.cli.publishing import publish_studies
from mcverify.cli.terminal import show_table
from mcverify.errors import UsageError
from mcverify.files import require_writable
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.results import Results, read_results
from mcverify.studies.comparison import as_study, compare, require_alike


def read_baseline(path: Path, settings: Settings) -> Results:
    """Call this before the run, so that no work is spent on a comparison that cannot be made."""
    if not path.exists():
        raise UsageError(f"there is no baseline at {path}: make one with --update-baseline")
    baseline = read_results(path)
    require_alike(baseline, settings.profile.name, settings.tolerance)
    return baseline


def require_renewable(path: Path, selected: Catalogue | None) -> None:
    """`selected` is None for a run of all claims."""
    require_writable(path.parent, "choose another with --baseline")
    if path.is_dir():
        raise UsageError(f"the baseline {path} is a folder: give the name of a file")
    # Reading it also keeps a mistyped path from replacing a file of another kind.
    claims = read_results(path).claims if path.exists() else []
    if selected is not None:
        kept = {claim.id for claim in selected.claims}
        for lost in (claim.id for claim in claims if claim.checks and claim.id not in kept):
            raise UsageError(f"the baseline {path} would lose {lost}: update it without IDs")


def renew(path: Path, results: Results) -> None:
    if results.exit_status:
        print(
            f"The baseline {path} was not updated, since this run is not green. Mend what fell "
            "short, or list it as known."
        )
    else:
        results.write(path)
        print(f"Updated the baseline {path}.")


def show_comparison(old: Results, new: Results, names: tuple[Path, Path], out: Path) -> int:
    """Compare two runs, add that to the report in `out`, and give the exit status."""
    comparison = compare(old, new)
    study = as_study(comparison, shlex.join(["mcverify", "compare", *map(str, names)]))
    publish_studies(out, [study])
    for table in study.tables:
        if table.rows:
            show_table(table.columns, table.rows)
    print(f"\n{study.summary}\nReport: {out / 'index.html'}")
    return comparison.exit_status
