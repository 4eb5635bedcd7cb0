"""`junit.xml`: a suite per claim and a test case per check."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mcverify.harness.formats.results import CheckResult, ClaimResult, Results
from mcverify.report import wording
from mcverify.report.locations import replay_command
from mcverify.report.text import printable

JUNIT_MARK = '<testsuites name="mcverify"'
# CI shows a skipped test as green, so an inconclusive one is an error of its own type.
_OUTCOMES = {
    "fail": "failure",
    "error": "error",
    "inconclusive": "error",
    "known": "skipped",
    "not-applicable": "skipped",
}


def junit_xml(results: Results, folder: Path) -> str:
    root = Element("testsuites", name="mcverify", time=f"{results.seconds:.3f}")
    root.extend([_claim_suite(claim, folder, results.solver) for claim in results.claims])
    if results.exit_status and root.find(".//failure") is root.find(".//error") is None:
        # Interrupted, or nothing applied: no check is to blame, and yet the run is not green.
        suite = SubElement(root, "testsuite", name="run")
        case = SubElement(suite, "testcase", classname="run", name="complete")
        _add_outcome(case, "inconclusive", wording.headline(results)[1])
    for group in (root, *root):
        counted = {"tests": "testcase", "failures": "failure", "errors": "error"}
        for attribute, tag in (counted | {"skipped": "skipped"}).items():
            group.set(attribute, str(len(group.findall(f".//{tag}"))))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{printable(tostring(root, "unicode"))}\n'


def _claim_suite(claim: ClaimResult, folder: Path, solver: str) -> Element:
    seconds = sum(check.seconds for check in claim.checks)
    suite = Element("testsuite", name=wording.claim_label(claim), time=f"{seconds:.3f}")
    if standing := wording.standing_of(claim):
        SubElement(SubElement(suite, "properties"), "property", name="standing", value=standing)
    classname = f"{claim.topic or 'claims'}.{claim.name}"
    if not claim.checks:
        case = SubElement(suite, "testcase", classname=classname, name=claim.id)
        _add_outcome(case, claim.verdict, claim.reason)
    for check in claim.checks_and_steps:
        name = f"{claim.id} {check.name} [{check.evidence}]"
        case = SubElement(
            suite, "testcase", classname=classname, name=name, time=f"{check.seconds:.3f}"
        )
        reason = f"known failure: {check.known}" if check.known_failure else check.reason
        details = _details(claim, check, folder, solver)
        _add_outcome(case, wording.status_of(check).key, reason, details)
    return suite


def _add_outcome(case: Element, status: str, reason: str, details: str = "") -> None:
    if status in _OUTCOMES:
        SubElement(case, _OUTCOMES[status], type=status, message=reason).text = details
    else:
        SubElement(case, "system-out").text = details


def _details(claim: ClaimResult, check: CheckResult, folder: Path, solver: str) -> str:
    lines = [check.reason, wording.measurement(check), f"control {check.control}"]
    if check.worst is not None:
        lines += [check.worst.summary, replay_command(folder, check.worst, solver) or ""]
    return "\n".join(filter(None, [*lines, claim.command, check.traceback]))
