"""A proof's steps and constants, in the form in which results store them."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence

from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.steps import BaseProof, Followed, Step
from mcverify.harness.evidence.job import Settings
from mcverify.harness.evidence.proved import Proved
from mcverify.harness.formats.digits import short
from mcverify.harness.formats.results import (
    REFERENCE,
    Assumed,
    CheckResult,
    ClaimResult,
    Slack,
    StepResult,
    Supported,
)


def step_checks(claim: BaseClaim, settings: Settings) -> list[Check]:
    """A step that does not call the solver is the same for all, so only the reference runs it."""
    return [step.check for step in claim.proof.steps if step.check and _applies(step, settings)]


@functools.cache
def supported(step: Step) -> float:
    """How far the first marked constant of a proved step, in any proof, can be moved."""
    return _first_limit(step, step.check.decided().slack if isinstance(step.check, Proved) else ())


def _first_limit(step: Step, slack: Sequence[Slack]) -> float:
    marks = step.check.marks if isinstance(step.check, Proved) else []
    if not marks or not slack or slack[0].paper != float(marks[0].rational() or 0):
        raise ValueError(f"the step {step.name} is not proved with a limit to its first constant")
    return slack[0].proved


def enter_proof(
    result: ClaimResult, proof: BaseProof, ran: Sequence[CheckResult], settings: Settings
) -> None:
    by_name = {check.name: check for check in ran}
    result.steps = [
        _step_result(step, proof, by_name) for step in proof.steps if _applies(step, settings)
    ]
    if proof.broken:
        result.steps.append(_fault("loading", f"The proof's file did not load: {proof.broken}"))
    if not result.steps:
        return
    result.domain = proof.domain
    result.assumed = [Assumed(source=one.source, formula=one.shown) for one in proof.premises]
    # A constant is supported only by a proof in which every step holds or has its repair.
    doubtful = any(
        step.verdict not in ("pass", "not-applicable") and not step.as_check().known_failure
        for step in result.steps
        if not step.same_as
    )
    if settings.solver == REFERENCE and not doubtful:
        steps = dict(zip(proof.steps, result.steps, strict=False))
        for index, constant in enumerate(proof.constants, 1):
            try:
                result.supported += _follow(constant, steps)
            except Exception as error:  # an author's function must not cost the whole run
                reason = f"{constant.symbol} could not be computed: {error!r}"
                result.steps.append(_fault(f"constant-{index}", reason))


def _applies(step: Step, settings: Settings) -> bool:
    return step.calls_solver or settings.solver == REFERENCE


def _fault(name: str, reason: str) -> StepResult:
    return StepResult(labels=[], how="unchecked", verdict="error", name=name, reason=reason)


def _step_result(step: Step, proof: BaseProof, ran: Mapping[str, CheckResult]) -> StepResult:
    result = StepResult(
        labels=list(step.labels),
        how=step.how,
        verdict="not-applicable",
        name=step.name,
        text=step.text,
        formula=step.shown,
        yields=step.yields,
        cites=step.cites,
        after=[one.name for one in step.given if isinstance(one, Step)],
        assumes=[proof.premises.index(one) for one in step.given if not isinstance(one, Step)],
        same_as=step.same_as,
        erratum=step.erratum,
    )
    check = ran.get(step.check.name if step.check else step.same_as)
    if check is None:
        result.reason = " ".join(step.why.split()) or "Only a larger profile runs it."
        return result
    result.verdict, result.cases, result.slack = check.verdict, check.cases, check.slack
    result.control = check.control
    if not (check.slack and isinstance(step.check, Proved) and step.check.twin is None):
        result.twin = check.control_description  # otherwise the slack says what was refuted
    if check.worst_ratio is not None and not check.identity:
        result.worst_ratio = short(check.worst_ratio)
    result.interval = check.interval if check.kind in ("probability", "rare-event") else None
    result.calibrated = check.evidence == "calibrated"
    if check.verdict != "pass":
        result.reason, result.blame = check.reason, check.blame
        if check.worst and check.verdict == "fail":
            result.worst = check.worst.model_copy(update={"arrays": None})  # a step has no picture
    return result


def _follow(constant: Followed, steps: Mapping[Step, StepResult]) -> list[Supported]:
    source, loser = constant.value, constant.loses_most
    if not isinstance(source, Step):
        value, behind = float(source()), list(steps)
    elif source not in steps:
        value, behind = supported(source), []
    elif steps[source].verdict != "pass":
        return []  # the step itself says what is wrong
    else:
        value, behind = _first_limit(source, steps[source].slack), list(_ancestry(source))
    losing = [one for one in behind if one in steps and _rounds_up(one) and steps[one].slack]
    loss = {one: max(slack.factor for slack in steps[one].slack) for one in losing}
    loser = loser or max(loss, key=loss.__getitem__, default=None)
    if not math.isfinite(value):
        raise ValueError(f"its value is {value}")
    return [
        Supported(
            symbol=constant.symbol,
            paper=constant.paper,
            value=value,
            from_n=constant.from_n(value),
            loses_most=loser.name if loser else "",
            note=constant.note,
        )
    ]


def _rounds_up(step: Step) -> bool:
    """Room in a premise, or in a lemma's hypotheses, is no loss in a conclusion."""
    return isinstance(step.check, Proved) and step.check.vary is None and not step.cites


def _ancestry(step: Step) -> Iterator[Step]:
    found = [step]
    for one in found:
        found += [p for p in one.given if isinstance(p, Step) and p not in found]
        yield one
