"""The plan of a check of any kind: measure and judge, then see that the control is rejected."""

from mcverify.errors import UsageError
from mcverify.harness.claims.checks import Check
from mcverify.harness.evidence.job import Checked, Job
from mcverify.harness.evidence.judging import Judgement
from mcverify.harness.formats.results import CheckResult
from mcverify.harness.running.scheduling import Fault, Plan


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
        control_kind=check.control.classified(),
        aside=check.aside,
        known=check.known,
    )


def run_check(job: Job, control: bool = True) -> Plan[Checked]:
    """Without `control` a pass is taken as it is: that is for asking whether a solver fails."""
    checked = Checked(unfinished(job.check))
    result = checked.result
    try:
        yield from job.check.run(job, checked)
    except UsageError as error:
        result.verdict, result.reason, result.blame = "error", str(error), "suite"
    except Fault as fault:
        result.verdict, result.reason = "error", fault.message
        result.blame, result.traceback = fault.blame, fault.trace
    else:
        if control and job.check.judged:
            yield from _control(job, checked)
        if result.verdict == "pass" and job.check.known:
            result.verdict = "inconclusive"
            result.reason += " But the statement is listed as false, and the failure was not found."
    result.seconds = round(job.seconds, 3)
    return checked


def _control(job: Job, checked: Checked) -> Plan[None]:
    try:
        judgement = yield from job.check.run_control(job, checked)
    except Fault as fault:
        judgement = Judgement("error", f"The control could not be run: {fault.message}")
    result = checked.result
    result.control = "rejected" if judgement.verdict == "fail" else "missed"
    result.control_reason = judgement.reason
    if result.verdict == "pass" and result.control == "missed":
        result.verdict = "inconclusive"
        result.reason += " But the check missed its control, so that shows nothing."
