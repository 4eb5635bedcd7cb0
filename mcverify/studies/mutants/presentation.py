"""The examined mutants as a study, which the terminal, Markdown and HTML all show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from mcverify.harness.formats.results import worst_verdict
from mcverify.harness.formats.studies import Finding, Study, Table
from mcverify.harness.runner import command as verify_command
from mcverify.studies.mutants.examination import BUDGET, Alarm, Examined
from mcverify.studies.mutants.reference import Reference

_RULES = (
    "Each mutant is the reference pipeline with one part replaced, run under the quick profile "
    "with the reference's seed. A fault is caught if a check that the reference passes fails, or "
    "if the comparison with the reference says worse. An inconclusive check catches nothing, and "
    "a catch by errors alone is marked. A rewrite is flagged by any failure, error, regression or "
    "inconclusive outcome."
)
_ECONOMY = (
    "Only the checks and figures that called the mutant's part in the reference's run were run, "
    "cheapest first and without their controls. A rewrite got all of them. A fault, once caught, "
    f"got more only within {BUDGET:g} processor seconds in all, and none from a claim that had "
    "caught it. So the claims named are the cheapest that catch it, not all, and may vary between "
    "runs; --all runs everything."
)


def as_study(
    examined: Sequence[Examined],
    reference: Reference,
    broken: Mapping[str, str],
    everything: bool,
    command: str,
) -> Study:
    """`broken` holds the claim modules that did not load, with their errors."""
    faults = [one for one in examined if not one.mutant.harmless]
    rewrites = [one for one in examined if one.mutant.harmless]
    findings = _summing_up(faults, rewrites, reference) + _of_reference(reference, broken)
    seconds = sum(p.job.seconds for p in reference.probes) + sum(one.seconds for one in examined)
    scope = "Every check, control and figure was run on every mutant." if everything else _ECONOMY
    tables = [
        _overview(examined),
        _by_claim(faults, reference),
        _evidence(faults, reference),
    ]
    return Study(
        name="mutants",
        group="mutants",
        title="Seeded faults",
        verdict=worst_verdict(finding.verdict for finding in findings),
        summary=_summary(faults, rewrites, findings),
        method=f"{_RULES} {scope} The checks took {seconds:.0f} processor seconds.",
        command=command,
        findings=findings,
        tables=[table for table in tables if table.rows],
    )


def _outcome(one: Examined) -> str:
    if one.mutant.harmless:
        return "flagged" if one.alarms else "no alarm" if one.run else "not reached"
    if not one.catches:
        return "survived"
    return "error only" if one.catches[0].signal == "error" else "caught"


def _summary(faults: list[Examined], rewrites: list[Examined], findings: list[Finding]) -> str:
    sentences = []
    if faults:
        errors = sum(_outcome(one) == "error only" for one in faults)
        aside = f", {errors} of them only by an error" if errors else ""
        caught = sum(bool(one.catches) for one in faults)
        sentences.append(f"Faults caught: {caught} of {len(faults)}{aside}.")
    if rewrites:
        flagged = sum(bool(one.alarms) for one in rewrites)
        sentences.append(f"Harmless rewrites flagged: {flagged} of {len(rewrites)}.")
    if any(finding.verdict == "inconclusive" for finding in findings):
        sentences.append("Some checks could not be used.")
    return " ".join(sentences)


def _summing_up(
    faults: list[Examined], rewrites: list[Examined], reference: Reference
) -> list[Finding]:
    """One finding for each mutant that went wrong, or one for a whole kind that went right."""
    survivors = [_survivor(one, reference) for one in faults if not one.catches]
    if faults and not survivors:
        survivors = [Finding(statement="Every fault is caught.", verdict="pass")]
    flagged = [_disturbed(one, reference) for one in rewrites if _outcome(one) != "no alarm"]
    if rewrites and not flagged:
        flagged = [Finding(statement="No harmless rewrite raises an alarm.", verdict="pass")]
    return survivors + flagged


def _survivor(one: Examined, reference: Reference) -> Finding:
    return Finding(
        statement=f"The fault {one.mutant.name} is caught.",
        verdict="fail",
        detail=f"It survived {one.run} checks and figures, so a check is missing. "
        f"Try it with: {_replay(one, [], reference)}",
    )


def _disturbed(one: Examined, reference: Reference) -> Finding:
    statement = f"The rewrite {one.mutant.name} raises no alarm."
    if not one.alarms:
        detail = f"No check calls {one.mutant.part}, so that shows nothing."
        return Finding(statement=statement, verdict="inconclusive", detail=detail)
    seen = " ".join(map(_described, one.alarms))
    detail = f"{seen} Replay: {_replay(one, one.alarms, reference)}"
    return Finding(statement=statement, verdict="fail", detail=detail)


def _of_reference(reference: Reference, broken: Mapping[str, str]) -> list[Finding]:
    unusable = [
        f"{probe.job.title} ({probe.checked.result.verdict})"
        for probe in reference.probes
        if not probe.quiet
    ]
    unusable += [f"{module} (did not load: {why})" for module, why in broken.items()]
    statement = "The reference solver raises no alarm."
    if not unusable:
        return [Finding(statement=statement, verdict="pass")]
    detail = f"Left out, until `mcverify verify` passes them: {'; '.join(unusable)}."
    return [Finding(statement=statement, verdict="inconclusive", detail=detail)]


def _overview(examined: Sequence[Examined]) -> Table:
    return Table(
        title="Which claim catches which",
        columns=["Mutant", "Part", "Change", "Outcome", "By", "Checks run"],
        rows=[
            [
                one.mutant.name,
                one.mutant.part,
                one.mutant.change,
                _outcome(one),
                _claims(one.alarms if one.mutant.harmless else one.catches),
                f"{one.run} of {one.relevant}",
            ]
            for one in examined
        ],
    )


def _by_claim(faults: list[Examined], reference: Reference) -> Table:
    rows = []
    for claim in dict.fromkeys(probe.job.claim for probe in reference.probes):
        names = [one.mutant.name for one in faults if any(a.claim == claim.id for a in one.catches)]
        if names:
            rows.append([claim.id, claim.title, ", ".join(names)])
    return Table(title="The same, by claim", columns=["Claim", "Title", "Catches"], rows=rows)


def _evidence(faults: list[Examined], reference: Reference) -> Table:
    return Table(
        title="One catch of each fault",
        columns=["Fault", "What was seen", "Replay"],
        rows=[
            [one.mutant.name, _described(first), _replay(one, [first], reference)]
            for one in faults
            for first in one.catches[:1]
        ],
    )


def _claims(alarms: Iterable[Alarm]) -> str:
    names = (a.claim if a.signal == "fail" else f"{a.claim} ({a.signal})" for a in alarms)
    return ", ".join(dict.fromkeys(names))


def _described(alarm: Alarm) -> str:
    return f"{alarm.claim} {alarm.item}: {alarm.signal}. {alarm.reason}"


def _replay(one: Examined, alarms: Sequence[Alarm], reference: Reference) -> str:
    """The command that raises these alarms again; with none, the one that runs everything."""
    claims = list(dict.fromkeys(alarm.claim for alarm in alarms))
    mutated = verify_command(claims, replace(reference.settings, solver=one.mutant.spec))
    if not any(alarm.compared for alarm in alarms):
        return mutated
    old, new = "reports/reference", "reports/mutant"
    plain = verify_command(claims, reference.settings)
    return f"{plain} --out {old}; {mutated} --out {new}; mcverify compare {old} {new}"
