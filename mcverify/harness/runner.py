"""Running a catalogue of claims, and assembling the results."""

import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import unquote

from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.discovery import Catalogue
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.claims.subjects import load_solver
from mcverify.harness.evidence.job import Checked, Job, Settings
from mcverify.harness.evidence.plans import run_check, unfinished
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import (
    REFERENCE,
    RESULTS_FILE,
    STEP_PREFIX,
    TOLERANCE,
    CheckResult,
    ClaimResult,
    Results,
    worst_verdict,
)
from mcverify.harness.proof_results import enter_proof, step_checks
from mcverify.harness.running.environment import describe_environment
from mcverify.harness.running.scheduling import Workers, execute

# Running one claim again must not replace the report that gave the command.
_ONE_CLAIM_FOLDER = "reports/one-claim"


@dataclass(frozen=True)
class Verified:
    """The results of a run, and its saved cases by file name."""

    results: Results
    cases: dict[str, SavedCase]

    def save(self, folder: Path) -> None:
        for name, case in self.cases.items():
            case.write(folder / name)
        self.results.write(folder / RESULTS_FILE)


def jobs_of(catalogue: Catalogue, settings: Settings, steps: bool = True) -> list[Job]:
    """The checks that apply to the solver and belong to the profile."""
    solver = load_solver(settings.solver)
    return [
        Job(claim, check, settings)
        for claim in catalogue.claims
        if claim.subject(solver) is not None
        for check in claim.checks + claim.figures + (step_checks(claim, settings) if steps else [])
        if check.runs_in(settings.profile)
    ]


def verify(
    catalogue: Catalogue,
    settings: Settings,
    workers: Workers,
    on_check: Callable[[Job], None] = lambda job: None,
    ids: Sequence[str] = (),
    at_once: int | None = None,
) -> Verified:
    """Run every check; Ctrl-C gives partial results. `ids` is for the recorded command."""
    started, clock = datetime.now(UTC), time.monotonic()
    jobs = jobs_of(catalogue, settings)
    checked = [Checked(unfinished(job.check)) for job in jobs]
    partial = False
    try:
        for index, outcome in execute([run_check(job) for job in jobs], workers, at_once):
            checked[index] = outcome
            on_check(jobs[index])
    except KeyboardInterrupt:
        partial = True
    claims = [
        _claim_result(
            claim,
            [c for job, c in zip(jobs, checked, strict=True) if job.claim is claim],
            settings,
        )
        for claim in catalogue.claims
    ]
    results = Results(
        profile=settings.profile.name,
        seed=settings.seed,
        solver=settings.solver,
        tolerance=settings.tolerance,
        environment=describe_environment(),
        command=command(ids, settings),
        started=started.isoformat(timespec="seconds"),
        seconds=round(time.monotonic() - clock, 1),
        partial=partial,
        claims=claims + list(_broken(catalogue)),
    )
    # A step keeps only a counterexample.
    kept = [c for c in checked if c.result.verdict == "fail" or not _is_step(c.result)]
    return Verified(
        results, {c.result.worst.file: c.case for c in kept if c.case and c.result.worst}
    )


def _is_step(check: CheckResult) -> bool:
    return check.aside and check.name.startswith(STEP_PREFIX)


def command(ids: Sequence[str], settings: Settings) -> str:
    words = ["mcverify", "verify", *ids, "--profile", settings.profile.name]
    words += ["--seed", str(settings.seed)]
    if settings.profile.time_limit != PROFILES[settings.profile.name].time_limit:
        words += ["--time-limit", f"{settings.profile.time_limit:.0f}"]
    if settings.tolerance != TOLERANCE:
        words += ["--tolerance", f"{settings.tolerance:g}"]
    words += [word for path in settings.claims for word in ("--claims", path)]
    return shlex.join(
        words if settings.solver == REFERENCE else [*words, "--solver", settings.solver]
    )


def _claim_result(claim: BaseClaim, checked: list[Checked], settings: Settings) -> ClaimResult:
    checks = [one.result for one in checked if one.measure is None and not _is_step(one.result)]
    result = ClaimResult(
        id=claim.id,
        name=claim.name,
        verdict="not-applicable",
        topic=claim.topic,
        label=claim.label,
        title=claim.title,
        plain=claim.plain,
        statement=claim.statement,
        tested=claim.tested,
        untested=claim.untested,
        amendment=claim.amendment,
        uses=list(claim.uses),
        deferred=[check.name for check in claim.checks if not check.runs_in(settings.profile)],
        command=f"{command([claim.id], settings)} --out {_ONE_CLAIM_FOLDER}",
        checks=checks,
        measures=[one.measure for one in checked if one.measure],
        floors=[floor for check in checks for floor in check.floors],
    )
    if claim.subject(load_solver(settings.solver)) is None:
        result.reason = "This is about the parts of the paper's solver, which this solver lacks."
        return result
    enter_proof(result, claim.proof, [one.result for one in checked], settings)
    if claim.id in settings.known:
        _excuse(result, settings.known[claim.id])
    result.standing = claim.standing
    result.verdict = worst_verdict(check.verdict for check in result.deciding)
    if not result.deciding:
        result.verdict, result.reason = "inconclusive", "Only a larger profile runs its checks."
    # Findings were measured on the reference solver, and describe a run in which all went well.
    if settings.solver == REFERENCE and (result.verdict == "pass" or result.known_failure):
        measured = (write(result) for write in claim.measured_findings)
        result.findings = [*filter(None, measured), *claim.findings]
    return result


def _excuse(result: ClaimResult, why: str) -> None:
    short = [check for check in result.deciding if check.verdict != "pass"]
    for check in short:
        # A fault of mcverify, or a check that never ended, says nothing about the solver.
        if (
            check.blame == "solver"
            or (check.verdict != "error" and check.control_reason)
            or check.worst
        ):
            check.known, check.excused = why, True
    steps = [s for s in result.steps if s.verdict == "fail" or s.blame == "solver"]
    for step in steps:
        step.excused = why
    if result.checks and not short and not steps:
        result.reason = "It is listed as a known failure, but passes now: take it off the list."


def _broken(catalogue: Catalogue) -> Iterator[ClaimResult]:
    taken = {claim.id for claim in catalogue.claims}
    for module, why in catalogue.broken.items():
        *_, topic, name = (Path(unquote(part)).name for part in module.split("."))
        key = module if name in taken else name
        taken.add(key)
        reason = f"The module {unquote(module)} did not load: {why}"
        yield ClaimResult(
            id=key, name=name, topic=topic, title=name, verdict="error", reason=reason
        )
