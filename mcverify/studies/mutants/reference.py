"""The reference solver's run: each check's verdict, its cost and the parts that it calls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mcverify.harness.evidence.job import Checked, Job, Settings
from mcverify.harness.evidence.plans import run_check
from mcverify.harness.formats.results import ClaimResult, Results, worst_verdict
from mcverify.harness.running.scheduling import Plan
from mcverify.studies.comparison import Comparison, compare
from mcverify.studies.mutants import recording


@dataclass(frozen=True, eq=False)
class Probe:
    """One check or figure, and how it went for the reference."""

    job: Job
    checked: Checked
    parts: frozenset[str]

    @property
    def quiet(self) -> bool:
        """Whether the reference raised no alarm here, so that an alarm is the mutant's doing."""
        result = self.checked.result
        return bool(self.checked.measure) or result.verdict == "pass" or result.known_failure

    def job_for(self, solver: str) -> Job:
        return Job(self.job.claim, self.job.check, replace(self.job.settings, solver=solver))


def probe(job: Job, controls: bool) -> Plan[Probe]:
    noting = Job(job.claim, job.check, replace(job.settings, solver=recording.SPEC))
    checked, parts = yield from recording.recorded(run_check(noting, controls))
    return Probe(noting, checked, parts)


@dataclass(frozen=True)
class Reference:
    probes: list[Probe]
    settings: Settings

    def compare(self, rerun: Mapping[Probe, Checked]) -> Comparison:
        """The whole run against itself, with these checks and figures replaced."""
        return compare(self._results({}), self._results(rerun))

    def _results(self, rerun: Mapping[Probe, Checked]) -> Results:
        by_claim: dict[str, list[Checked]] = {}
        for one in self.probes:
            by_claim.setdefault(one.job.claim.id, []).append(rerun.get(one, one.checked))
        claims = []
        for key, outcomes in by_claim.items():
            checks = [one.result for one in outcomes if one.measure is None]
            measures = [one.measure for one in outcomes if one.measure]
            verdict = worst_verdict(check.verdict for check in checks)
            claims.append(
                ClaimResult(id=key, name=key, verdict=verdict, checks=checks, measures=measures)
            )
        profile, seed = self.settings.profile.name, self.settings.seed
        return Results(profile=profile, seed=seed, solver="", claims=claims)
