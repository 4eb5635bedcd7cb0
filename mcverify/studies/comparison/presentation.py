"""A comparison as a study, which the terminal, Markdown and HTML all show."""

import math
from collections import Counter

from mcverify.harness.formats.results import Results, Verdict
from mcverify.harness.formats.studies import Finding, Study, Table
from mcverify.harness.running.environment import NO_CHECKOUT
from mcverify.studies.comparison.changes import (
    FAMILY_ALPHA,
    MUCH_WORSE,
    WORST_FIRST,
    Change,
    Comparison,
)

_VERDICTS: dict[str, Verdict] = {"worse": "fail", "inconclusive": "inconclusive"}


def as_study(comparison: Comparison, command: str) -> Study:
    changes = sorted(comparison.changes, key=lambda change: WORST_FIRST.index(change.status))
    counts = Counter(change.status for change in changes)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    pairing = (
        "Trials are paired." if comparison.paired else "The seeds differ, so trials are not paired."
    )
    answer = comparison.status.capitalize()
    if comparison.status == "inconclusive" and counts["better"]:
        answer = "Better in places and inconclusive in others"
    shown = [c for c in changes if c.status != "unchanged" or c.scale != "failure" or c.note]
    return Study(
        name="comparison",
        group="comparison",
        title="Comparison of two runs",
        verdict=_VERDICTS.get(comparison.status, "pass"),
        summary=f"{answer}. Of {len(changes)} checks and figures: {tally}. " + pairing,
        method=f"Old: {_name(comparison.old)}. New: {_name(comparison.new)}. A check is worse if "
        f"it newly fails, or fails by {MUCH_WORSE} times as much as before. "
        "A figure is worse or better if its change is large enough to matter and "
        f"significant after Holm's correction at {FAMILY_ALPHA:.0%}, and unchanged if its whole "
        "95% interval is too small to matter. Successes get McNemar's exact test (unpaired: "
        "Fisher's), other figures a t test of their logarithms.",
        command=command,
        findings=[_finding(change) for change in changes if change.status != "unchanged"],
        tables=[
            Table(
                title="Figures, and checks that changed",
                columns=["Claim", "Item", "Outcome", "Old", "New", "Change [95% interval]"],
                rows=[[c.claim, c.item, c.status, c.old, c.new, _size(c) or c.note] for c in shown],
            )
        ],
    )


def _name(run: Results) -> str:
    commit = run.environment.get("commit", NO_CHECKOUT)
    source = "" if commit == NO_CHECKOUT else f", commit {commit}"
    return f"solver {run.solver}, seed {run.seed}{source}"


def _finding(change: Change) -> Finding:
    parts = [f"{change.old} before, {change.new} now", _size(change), change.note]
    return Finding(
        statement=f"{change.claim} {change.item}".strip() + f": {change.status}",
        verdict=_VERDICTS.get(change.status, "pass"),
        detail="; ".join(filter(None, parts)),
    )


def _size(change: Change) -> str:
    if change.difference is None:
        return ""
    numbers = [change.difference.estimate, *change.difference.interval]
    if change.scale == "ratio":
        return "times {:.3g} [{:.3g}, {:.3g}]".format(*(math.exp(min(x, 700)) for x in numbers))
    if change.scale == "success":
        numbers = [0 - numbers[0], -numbers[2], -numbers[1]]
    return "{:+.0f} points [{:+.0f}, {:+.0f}]".format(*(100 * number for number in numbers))
