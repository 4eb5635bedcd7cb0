"""The score, the survivors, and the branches that the gate never runs."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import coverage

from mcverify.harness.evidence.statistics import proportion
from tools.mutation.mutants import sources

Row = dict[str, Any]
TARGET = 0.9


def changing(outcomes: Sequence[Row]) -> list[Row]:
    return [one for one in outcomes if one["change"] != "none"]


def meets_target(outcomes: Sequence[Row]) -> bool:
    counted = changing(outcomes)
    return bool(counted) and sum("by" in one for one in counted) >= TARGET * len(counted)


def score(outcomes: Sequence[Row]) -> str:
    if not outcomes:
        return "no mutant"
    caught = sum("by" in one for one in outcomes)
    low, high = proportion(caught, len(outcomes)).interval
    return f"{caught} of {len(outcomes)}, {caught / len(outcomes):.1%} ({low:.1%} to {high:.1%})"


def summary(outcomes: Sequence[Row], population: int, seed: int) -> Iterator[str]:
    counted = changing(outcomes)
    yield f"{len(outcomes)} of {population} mutants, drawn with seed {seed}."
    yield f"{len(outcomes) - len(counted)} change nothing in the workload or do not compile.\n"
    yield "| Mutants that change | Caught, with the 95% Clopper-Pearson interval |\n| --- | --- |"
    yield f"| a result or the work | {score(counted)} |"
    material = [one for one in counted if one["change"] != "slight"]
    yield f"| either, more than slightly | {score(material)} |"
    ways = Counter(one["how"] for one in counted if "by" in one)
    yield f"\nFirst catches: {', '.join(f'{how} {n}' for how, n in ways.most_common()) or 'none'}."
    yield "\n## Survivors\n"
    for one in counted:
        if "by" not in one:
            yield (
                f"- {one['file']}:{one['line']} `{one['text']}`: {one['change']} change in "
                f"'{one['use']}'; passed {one['run']} of the {one['reaching']} checks that reach it"
            )


def never_run(tree: Path, records: Sequence[Row]) -> Iterator[str]:
    """Each branch that no record took, as its line and the line that it leads to."""
    with tempfile.TemporaryDirectory() as folder:
        tracer = coverage.Coverage(data_file=None, config_file=False, branch=True)
        for one in records:
            arcs = {str(tree / name): list(map(tuple, arcs)) for name, arcs in one["arcs"].items()}
            tracer.get_data().add_arcs(arcs)
        path = Path(folder) / "coverage.json"
        tracer.json_report([str(file) for file in sources(tree)], outfile=str(path))
        found = json.loads(path.read_text("utf-8"))
    totals = found["totals"]
    yield f"{totals['missing_branches']} of {totals['num_branches']} branches.\n"
    for name, file in found["files"].items():
        source = Path(name).resolve()
        lines = source.read_text("utf-8").splitlines()
        for start, end in file["missing_branches"]:
            where = f"{source.relative_to(tree).as_posix()}:{start}"
            yield f"- {where} `{lines[start - 1].strip()}` to {end if end > 0 else 'the exit'}"
