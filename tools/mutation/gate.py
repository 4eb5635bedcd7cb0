"""The checks of `nox -s regress`, one at a time and without controls. This runs in the copy."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mcverify.harness.claims.discovery import discover, load_claim
from mcverify.harness.evidence.job import Job, Settings
from mcverify.harness.evidence.plans import run_check
from mcverify.harness.formats.results import ClaimResult, Results
from mcverify.harness.running.scheduling import execute
from mcverify.harness.running.workers import InProcess
from mcverify.studies.comparison.changes import FAMILY_ALPHA, compare
from tools.mutation.isolation import TooSlow, time_limit, traced

SETTINGS = Settings()


def names(ids: Sequence[str]) -> Iterator[str]:
    """Timed figures are left out, so that the machine's load can never pass for a catch."""
    catalogue = discover().select(ids)
    if catalogue.broken:
        raise ImportError(catalogue.broken)
    for claim in catalogue.claims:
        for check in claim.checks + claim.figures:
            timed = getattr(getattr(check, "effect", None), "timed", False)
            if check.runs_in(SETTINGS.profile) and not timed:
                yield f"{claim.module}:{check.name}"


def _job(name: str) -> Job:
    module, check = name.split(":", 1)
    claim = load_claim(module)
    return Job(claim, claim.check(check), SETTINGS)


def _run(job: Job) -> ClaimResult:
    ((_, checked),) = execute([run_check(job, control=False)], InProcess())
    result, measure = checked.result, checked.measure
    return ClaimResult(
        id=job.claim.id,
        name=job.claim.name,
        verdict="pass" if measure else result.verdict,
        checks=[result],
        measures=[measure] if measure else [],
    )


def record(tree: Path, wanted: Sequence[str]) -> Iterator[dict[str, Any]]:
    """How each check goes on the source as it is."""
    for name in wanted:
        result, trace = traced(tree, partial(_run, _job(name)))
        yield trace | {
            "name": name,
            "result": result.model_dump_json(),
            "passes": result.verdict == "pass",
            "tested": bool(result.measures) or result.checks[0].kind == "probability",
        }


def first_catch(records: Sequence[dict[str, Any]], tests: int) -> Iterator[dict[str, str]]:
    """The first of these checks to fail, raise, hang or compare as worse, if any does.

    A comparison must be significant even if all the gate's `tests` count against it.
    """
    for one in records:
        try:
            with time_limit(5 + 10 * one["seconds"]):
                new = _run(_job(one["name"]))
        except TooSlow:
            yield {"by": one["name"], "how": "hang"}
            return
        old = ClaimResult.model_validate_json(one["result"])
        if new.verdict in ("fail", "error"):
            yield {"by": one["name"], "how": new.verdict}
            return
        if one["tested"] and _is_worse(old, new, FAMILY_ALPHA / tests):
            yield {"by": one["name"], "how": "worse"}
            return


def _is_worse(old: ClaimResult, new: ClaimResult, level: float) -> bool:
    before, after = (Results(profile="quick", seed=0, solver="", claims=[c]) for c in (old, new))
    return any(
        change.status == "worse" and change.difference and change.difference.p_value <= level
        for change in compare(before, after).changes
    )
