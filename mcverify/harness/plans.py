"""The plan of one check: measure, judge, then see that the control is rejected."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mcverify.errors import UsageError
from mcverify.harness import statistics
from mcverify.harness.calibration import committed
from mcverify.harness.casefiles import CASES_FOLDER, SavedCase, SavedTrial
from mcverify.harness.checks import Check
from mcverify.harness.job import Job
from mcverify.harness.judging import Judgement, by_size, describe, judge_search, judge_trials
from mcverify.harness.montecarlo import Outcome, Role
from mcverify.harness.profiles import PROFILES, Profile
from mcverify.harness.results import CheckResult, Effect, Interval, Measure, Samples, WorstCase
from mcverify.harness.scheduling import Fault, Plan


@dataclass
class Checked:
    result: CheckResult
    case: SavedCase | None = None
    measure: Measure | None = None  # takes the place of `result` for a figure that was measured


def unfinished(check: Check) -> CheckResult:
    """The result of a check before anything is measured."""
    return CheckResult(
        name=check.name,
        kind=check.kind,
        evidence=check.evidence,
        verdict="inconclusive",
        reason="The run ended before this check did.",
        description=check.description,
        formula=check.formula,
        control_description=check.control.description,
        known=check.known,
    )


def run_check(job: Job, control: bool = True) -> Plan[Checked]:
    """Without `control` a pass is taken as it is: that is for asking whether a solver fails."""
    checked = Checked(unfinished(job.check))
    result = checked.result
    try:
        result.calibration = committed(job.claim, job.check)
        if job.check.effect:
            checked.measure = yield from _figure(job, job.check.effect)
            return checked
        yield from (_search if job.check.kind == "search" else _sample)(job, checked)
    except UsageError as error:
        result.verdict, result.reason, result.blame = "error", str(error), "suite"
    except Fault as fault:
        result.verdict, result.reason = "error", fault.message
        result.blame, result.traceback = fault.blame, fault.trace
    else:
        if control:
            yield from _control(job, result)
        if result.verdict == "pass" and job.check.known:
            result.verdict = "inconclusive"
            result.reason += " But the statement is listed as false, and the failure was not found."
    result.seconds = round(job.seconds, 3)
    return checked


def _search(job: Job, checked: Checked) -> Plan[None]:
    found = yield from job.search(job.settings.profile.evaluations)
    result, judgement = checked.result, judge_search(found)
    result.verdict, result.reason = judgement.verdict, judgement.reason
    result.cases, result.unresolved = found.cases, found.unresolved
    result.failures, result.identity = found.violations, found.identity
    result.worst_ratio = found.worst_ratio
    result.samples = Samples(values=[_short(ratio) for ratio in found.ratios])
    if found.sides:
        _keep(job, checked, job.saved(found.sides, arrays=found.arrays), found.summary)


def _sample(job: Job, checked: Checked) -> Plan[None]:
    check, profile, result = job.check, job.settings.profile, checked.result
    constant = result.calibration.used if result.calibration else None
    totals = [look * _planned(check, profile) for look in statistics.LOOKS]
    judgement, outcomes = yield from _look(job, check, "verify", constant, totals, profile)
    result.verdict, result.reason = judgement.verdict, judgement.reason
    if judgement.estimate:
        result.estimate, result.interval = judgement.estimate.value, judgement.estimate.interval
    sizes = check.sizes_in(profile)
    failed = [index for index, one in enumerate(outcomes) if one.failed]
    result.accept = _accept(check, profile)
    result.cases = sum(one.counts for one in outcomes)
    result.unresolved, result.failures = len(outcomes) - result.cases, len(failed)
    result.sizes = by_size(sizes, outcomes)
    result.samples = Samples(
        values=[_short(one.value) for one in outcomes],
        x=[_short(one.x) for one in outcomes] if check.kind == "exponent" else [],
        failed=failed,
        x_label=check.x_label,
        y_label=check.y_label,
    )
    index, worst = max(enumerate(outcomes), key=lambda item: _badness(item[1]))
    if worst.sides:
        size = sizes[index % len(sizes)]
        trial = SavedTrial(seed=job.settings.seed, index=index, size=size, constant=constant)
        result.worst_ratio = worst.value if check.tightness else None
        result.identity = worst.identity
        _keep(job, checked, job.saved(worst.sides, trial=trial), f"trial {index}, {size.label()}")
        if result.verdict == "fail":
            result.reason += f" Worst trial: {describe(worst.sides)}."


def _figure(job: Job, effect: Effect) -> Plan[Measure]:
    check, sizes = job.check, job.check.sizes_in(job.settings.profile)
    outcomes = yield from job.trials(
        "verify", sizes, None, 0, _planned(check, job.settings.profile)
    )
    values = [None if o.value is None else _short(max(o.value, effect.floor)) for o in outcomes]
    given = [value for value in values if value is not None]
    measure = Measure(
        name=check.name,
        description=check.description,
        effect=effect,
        sizes=[size.label() for size in sizes],
        values=values,
    )
    if effect.scale == "success" and given:
        rate = statistics.proportion(round(sum(given)), len(given))
        measure.estimate, measure.interval = rate.value, rate.interval
    elif len(given) > 1 and min(given) > 0:
        typical = statistics.mean([math.log(value) for value in given]).exponentiated()
        measure.estimate, measure.interval = typical.value, typical.interval
    return measure


def _control(job: Job, result: CheckResult) -> Plan[None]:
    check = job.check.under_control()
    try:
        if check.kind == "search":
            evaluations = PROFILES["standard"].evaluations
            judgement = judge_search((yield from job.search(evaluations, control=True)))
        else:
            usual = result.calibration.used if result.calibration else None
            constant = check.control.constant or usual
            profile = job.settings.profile
            totals = [look * _planned(check, profile) for look in statistics.LOOKS]
            if check.kind == "probability":
                # A control fails most of its trials, so a few usually settle it.
                few = 2 * statistics.trials_to_fail(_accept(check, profile)[1])
                totals = sorted({few, 4 * few, *totals})
            judgement, _ = yield from _look(job, check, "control", constant, totals, profile)
    except Fault as fault:
        judgement = Judgement("error", f"The control could not be run: {fault.message}")
    result.control = "rejected" if judgement.verdict == "fail" else "missed"
    result.control_reason = judgement.reason
    if result.verdict == "pass" and result.control == "missed":
        result.verdict = "inconclusive"
        result.reason += " But the check missed its control, so that shows nothing."


def _look(
    job: Job,
    check: Check,
    role: Role,
    constant: float | None,
    totals: Sequence[int],
    profile: Profile,
) -> Plan[tuple[Judgement, list[Outcome]]]:
    """Take trials up to each total in turn, until there is a verdict."""
    outcomes: list[Outcome] = []
    for total in totals:
        sizes = check.sizes_in(profile)
        outcomes += yield from job.trials(role, sizes, constant, len(outcomes), total)
        judgement = judge_trials(check, outcomes, _accept(check, profile))
        if judgement.verdict != "inconclusive":
            break
    return judgement, outcomes


def _accept(check: Check, profile: Profile) -> Interval:
    return check.within or (0.0, check.failure_at_most or profile.tolerance)


def _planned(check: Check, profile: Profile) -> int:
    asked = check.repeats * profile.repeats * len(check.sizes_in(profile))
    if check.kind != "probability":
        return asked
    return max(asked, statistics.planned_trials(_accept(check, profile)[1]))


def _badness(outcome: Outcome) -> tuple[bool, bool, float]:
    return outcome.failed, outcome.counts, math.inf if outcome.value is None else outcome.value


def _keep(job: Job, checked: Checked, case: SavedCase, summary: str) -> None:
    file = f"{CASES_FOLDER}/{job.claim.name}.{job.check.name}.json"
    checked.case = case
    checked.result.worst = WorstCase(sides=case.sides, summary=summary, file=file)


def _short(value: float | None) -> float | None:
    """Six digits keep a baseline small."""
    return None if value is None else float(f"{value:.6g}")
