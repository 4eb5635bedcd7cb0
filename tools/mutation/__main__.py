"""Mutate a copy of the source at random, and see which mutants the regression gate catches."""

import argparse
import compileall
import hashlib
import json
import random
import shutil
import sys
from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import pandas  # noqa: F401  (loaded once here, and not in every forked process)
from filelock import FileLock, Timeout

from mcverify.errors import UsageError
from mcverify.files import require_writable, write_text
from mcverify.harness.claims.discovery import discover
from tools.mutation import gate, report, workload
from tools.mutation.isolation import Died, in_tree
from tools.mutation.mutants import Mutant, compiles, every_mutant
from tools.mutation.report import Row

ROOT = Path(__file__).resolve().parents[2]
COPIED = ("mcverify", "lemmas", "properties")


class Store:
    """Values by name, each kept as soon as it is known. They hold for one state of `inputs`."""

    def __init__(self, folder: Path, *inputs: object) -> None:
        self._folder = folder / "resume" / _digest(repr(inputs).encode())

    def _path(self, name: str) -> Path:
        return self._folder / f"{_digest(name.encode())}.json"

    def get(self, name: str) -> Any:
        path = self._path(name)
        return json.loads(path.read_text("utf-8")) if path.exists() else None

    def put(self, name: str, value: Any) -> Any:
        write_text(self._path(name), json.dumps(value))
        return value


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def state(folder: Path) -> str:
    files = sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".json"))
    return _digest(b"".join(path.name.encode() + path.read_bytes() for path in files))


def fresh_copy(tree: Path) -> None:
    """An interrupted run may have left a mutant in the last one."""
    for name in COPIED:
        shutil.rmtree(tree / name, ignore_errors=True)
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tree)
    compileall.compile_dir(tree, quiet=1)


def reference(tree: Path, ids: Sequence[str], states: dict[str, str]) -> list[Row]:
    """Each check's result, cost and coverage. A change to the properties keeps the lemmas'."""

    def store(name: str) -> Store:
        return Store(tree.parent, states["mcverify"], states[name.split(".")[1]])

    names = list(in_tree(tree, gate.names, ids))
    missing = [name for name in names if not store(name).get(name)]
    for count, one in enumerate(in_tree(tree, gate.record, tree, missing), 1):
        store(one["name"]).put(one["name"], one)
        print(f"reference {count}/{len(missing)} {one['name']} {one['seconds']:.1f}s", flush=True)
    return [store(name).get(name) for name in names]


def reaching(records: Sequence[Row], file: str, statement: range | None) -> list[Row]:
    """Those that run the statement, or anything in the file for one that runs on import.

    The cheap ones come first, and of these the ones that run most of the file.
    """
    ran = [(one, one["lines"].get(file) or []) for one in records]
    ran = [(one, lines) for one, lines in ran if set(lines) & set(statement or lines)]
    ran.sort(key=lambda x: (".lemmas." in x[0]["name"], x[0]["seconds"] / len(x[1]) ** 2))
    return [one for one, _ in ran]


def within(records: Sequence[Row], budget: float) -> list[Row]:
    chosen = []
    for one in records:
        if one["seconds"] <= budget:
            chosen.append(one)
            budget -= one["seconds"]
    return chosen


def examine(mutant: Mutant, tree: Path, uses: list[Row], checks: list[Row], budget: float) -> Row:
    """The gate is run only if the workload shows a change, since no other mutant counts."""
    statement = mutant.statement(tree)
    relevant = reaching([one for one in checks if one["passes"]], mutant.file, statement)
    # Even a file that no use or check calls may fail on import.
    tried, chosen = reaching(uses, mutant.file, statement) or uses[:1], within(relevant, budget)
    with mutant.applied(tree) as text:
        if not compiles(tree / mutant.file):
            return asdict(mutant) | {"text": text, "change": "none", "use": "no valid Python"}
        try:
            seen = list(in_tree(tree, workload.changes, tried))
        except Died:
            seen = [("result", "a crash")]
        change, use = max(seen, key=lambda one: workload.CHANGES.index(one[0]))
        outcome = asdict(mutant) | {"text": text, "change": change, "use": use}
        if change == "none":
            return outcome
        try:
            tests = sum(one["tested"] for one in checks)
            catches = list(in_tree(tree, gate.first_catch, chosen, tests))
        except Died as error:
            catches = [{"by": str(error), "how": "crash"}]
    return outcome | {"run": len(chosen), "reaching": len(relevant)} | next(iter(catches), {})


def measure(options: argparse.Namespace) -> int:
    out, tree = options.out, options.out / "tree"
    fresh_copy(tree)
    states = {name: state(tree / name) for name in COPIED}
    listing = Store(out, states["mcverify"])
    everything = listing.get("mutants") or listing.put(
        "mutants", list(map(astuple, every_mutant(tree)))
    )
    random.Random(options.seed).shuffle(everything)
    sample = [Mutant(*fields) for fields in everything[: options.count]]

    checks, uses = reference(tree, options.ids, states), list(in_tree(tree, workload.record, tree))
    unsteady = [name for change, name in in_tree(tree, workload.changes, uses) if change != "none"]
    if unsteady:
        raise UsageError(f"the use {unsteady[0]!r} does not repeat on the source as it is: seed it")
    store = Store(out, states, state(Path(__file__).parent), options.ids, options.budget)
    outcomes: list[Row] = []
    for count, mutant in enumerate(sample, 1):
        one = store.get(mutant.key) or store.put(
            mutant.key, examine(mutant, tree, uses, checks, options.budget)
        )
        outcomes.append(one)
        fate = one.get("by", "" if one["change"] == "none" else "SURVIVED")
        print(
            f"{count}/{len(sample)} {one['file']}:{one['line']} {one['change']} {fate}", flush=True
        )

    lines = [
        "# Mutants of the source\n",
        *report.summary(outcomes, len(everything), options.seed),
        "\n## Checks left out, since the source as it is does not pass them\n",
        *(f"- {one['name']}" for one in checks if not one["passes"]),
        "\n## Branches that the gate never runs\n",
        *report.never_run(tree, checks),
    ]
    write_text(out / f"seed-{options.seed}.json", json.dumps(outcomes, indent=1))
    write_text(out / f"seed-{options.seed}.md", "\n".join(lines) + "\n")
    print("", *lines, sep="\n")
    return 0 if report.meets_target(outcomes) else 1


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("nox -s mutation --", description=__doc__)
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="the claims of the gate (default: all)"
    )
    parser.add_argument("--count", type=int, default=150, help="mutants to draw (default: 150)")
    parser.add_argument("--seed", type=int, default=0, help="of the sample (default: 0)")
    parser.add_argument(
        "--budget",
        type=float,
        default=float("inf"),
        help="processor seconds of checks, after which a mutant counts as a survivor",
    )
    parser.add_argument("--out", type=Path, default=ROOT / "reports/mutation", help="a folder")
    options = parser.parse_args(arguments)
    if options.count < 1 or not options.budget > 0:
        parser.error("give a --count and a --budget above 0")
    options.out = options.out.resolve()
    if (
        any(options.out.is_relative_to(ROOT / name) for name in COPIED)
        or options.out / "tree" == ROOT
    ):
        parser.error("--out lies in the source that is copied: choose another folder")
    try:
        discover().select(options.ids)
        require_writable(options.out)
        with FileLock(options.out / "lock", timeout=0):
            return measure(options)
    except Timeout:
        parser.error(f"another run is using {options.out}: wait for it, or choose another --out")
    except (UsageError, Died) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
