"""Running the checks on one mutant, and reading from them the alarms that a maintainer gets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from mcverify.harness.evidence.job import Checked
from mcverify.harness.evidence.plans import run_check
from mcverify.harness.running.scheduling import Plan
from mcverify.studies.comparison.changes import FAMILY_ALPHA
from mcverify.studies.mutants.catalogue import Mutant
from mcverify.studies.mutants.reference import Probe, Reference

# Processor seconds after which a fault that is already caught gets no further check.
BUDGET = 3.0

Signal = Literal["fail", "worse", "error", "inconclusive"]


@dataclass(frozen=True)
class Alarm:
    claim: str
    item: str  # a check or a figure
    signal: Signal
    reason: str
    catches: bool  # whether it shows that the solver is at fault
    compared: bool = False  # whether it takes a comparison with the reference to see it


@dataclass(frozen=True)
class Examined:
    mutant: Mutant
    alarms: list[Alarm]
    run: int
    relevant: int  # the checks and figures that could have been run
    seconds: float

    @property
    def catches(self) -> list[Alarm]:
        """Failures and regressions; errors only where there is neither."""
        return _firm(self.alarms) or [alarm for alarm in self.alarms if alarm.catches]


def examine(mutant: Mutant, reference: Reference, everything: bool) -> Plan[Examined]:
    """Run what calls the mutant's part, cheapest first; or `everything`, with the controls."""
    relevant = [p for p in reference.probes if p.quiet and (everything or mutant.part in p.parts)]
    rerun: dict[Probe, Checked] = {}
    caught_by: set[str] = set()
    spent = 0.0
    for probe in sorted(relevant, key=lambda probe: probe.job.seconds):
        if caught_by and spent + probe.job.seconds > BUDGET:
            break
        if probe.job.claim.id in caught_by:
            continue
        job = probe.job_for(mutant.spec)
        rerun[probe] = checked = yield from run_check(job, control=everything)
        spent += job.seconds
        clean = checked.result.verdict == "pass" and not checked.result.failures
        if not (everything or mutant.harmless or clean):
            caught_by = {alarm.claim for alarm in _firm(_alarms(reference, rerun, whole=False))}
    alarms = _alarms(reference, rerun, whole=len(rerun) == len(relevant))
    return Examined(mutant, alarms, len(rerun), len(relevant), spent)


def _firm(alarms: list[Alarm]) -> list[Alarm]:
    return [alarm for alarm in alarms if alarm.catches and alarm.signal != "error"]


def _alarms(reference: Reference, rerun: Mapping[Probe, Checked], whole: bool) -> list[Alarm]:
    verdicts = list(_of_verdicts(rerun))
    open_items = {(probe.job.claim.id, probe.job.check.name) for probe in rerun}
    open_items -= {(alarm.claim, alarm.item) for alarm in verdicts}
    changes = _of_comparison(reference, rerun, whole)
    return verdicts + [alarm for alarm in changes if (alarm.claim, alarm.item) in open_items]


def _of_verdicts(rerun: Mapping[Probe, Checked]) -> Iterator[Alarm]:
    for probe, checked in rerun.items():
        result = checked.result
        if checked.measure or result.verdict in ("pass", "not-applicable") or result.known_failure:
            continue
        # Workers that gave up after other batches hung have not seen this mutant at all.
        raised = result.blame == "solver" and not result.reason.startswith("not run")
        catches = result.verdict == "fail" or raised
        yield Alarm(probe.job.claim.id, result.name, result.verdict, result.reason, catches)


def _of_comparison(
    reference: Reference, rerun: Mapping[Probe, Checked], whole: bool
) -> Iterator[Alarm]:
    changes = reference.compare(rerun).changes
    for change in changes:
        reason = f"{change.old} before, {change.new} now. {change.note.capitalize()}".strip()
        if change.status == "inconclusive":
            yield Alarm(change.claim, change.item, "inconclusive", reason, False, compared=True)
        elif change.status == "worse" and change.difference:
            # The tests left out would tighten Holm's correction, but never past Bonferroni's.
            sure = whole or change.difference.p_value <= FAMILY_ALPHA / len(changes)
            yield Alarm(change.claim, change.item, "worse", reason, sure, compared=True)
