"""The closing table of a run, and what to do about each check that did not pass."""

import shlex
import textwrap
from collections import Counter
from pathlib import Path

from mcverify.cli.terminal import show_table
from mcverify.harness.formats.results import REFERENCE, ClaimResult, Results
from mcverify.harness.formats.studies import Study
from mcverify.report import proofs, wording
from mcverify.report.dependencies import Dependencies


def show_results(results: Results, folder: Path) -> None:
    columns = ["ID", "Claim", "Verdict", "Standing", "Cases", "Worst ratio", "Controls"]
    show_table(columns, map(_row, wording.applied(results.claims)))
    dependencies = Dependencies(results.claims)
    # A failure that others rest on may explain them, so it comes first.
    for claim in sorted(results.claims, key=lambda claim: not dependencies.used_by(claim.id)):
        if claim.reason and claim.verdict != "not-applicable":
            print(f"\n{claim.id}: {claim.verdict}. {claim.reason}")
        _show_shortfalls(claim, results, folder, dependencies.failed_premises(claim.id))
    counts = Counter(_verdict(claim) for claim in results.claims)
    totals = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    if standings := wording.standings_sentence(results.claims):
        print(f"\n{standings}.", end="")
    if (steps := proofs.totals(results.claims)).steps:
        print(f"\n{steps.sentence}", end="")
    print(f"\nClaims: {totals}, in {results.seconds:.0f} s. Report: {folder / 'index.html'}")
    if results.partial:
        print("Interrupted: the report is partial. Run the same command again to resume.")


def _show_shortfalls(
    claim: ClaimResult, results: Results, folder: Path, failed_premises: list[str]
) -> None:
    quiet = ("pass", "inconclusive") if results.partial else ("pass",)
    options = [] if results.solver == REFERENCE else ["--solver", results.solver]
    traced = False
    for check in (check for check in claim.checks_and_steps if check.verdict not in quiet):
        known = " (known)" if check.known_failure else ""
        print(f"\n{claim.id} {claim.title}, {check.name}: {check.verdict}{known}. {check.reason}")
        if known:
            print("  Known:", *check.known.split())
        elif failed_premises:
            print(f"  This rests on {', '.join(failed_premises)}, which failed: look there first.")
        # One fault usually raises in every check of a claim.
        if check.traceback and not known and not traced:
            traced = True
            print(textwrap.indent(check.traceback.rstrip(), "  "))
        if check.worst:
            print(" ", shlex.join(["mcverify", "replay", str(folder / check.worst.file), *options]))
        else:
            print(" ", claim.command)


def _verdict(claim: ClaimResult) -> str:
    return f"{claim.verdict} (known)" if claim.known_failure else claim.verdict


def _row(claim: ClaimResult) -> list[str]:
    checks = claim.deciding
    # A tail bound passes with a few trials above 1, which beside "pass" would only confuse.
    shown = [c for c in checks if not c.identity and not (c.failures and c.verdict == "pass")]
    ratios = [check.worst_ratio for check in shown if check.worst_ratio is not None]
    rejected = sum(check.control == "rejected" for check in checks)
    return [
        claim.id,
        claim.title,
        _verdict(claim),
        wording.standing_of(claim) or "",
        str(sum(check.cases for check in checks)),
        f"{max(ratios):.3g}" if ratios else "",
        f"{rejected}/{len(checks)} rejected" if checks else "",
    ]


def show_study(study: Study) -> None:
    print(f"\n{study.title}: {study.summary}")
    rows = [
        [
            one.statement,
            "fail (known)" if one.known and one.verdict == "fail" else one.verdict,
            one.detail,
        ]
        for one in study.findings
    ]
    if rows:
        show_table(["Statement", "Verdict", "Measured"], rows)
