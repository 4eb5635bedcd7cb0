"""Matching the claims, checks and figures of two runs, and naming each change."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from statsmodels.stats.multitest import multipletests

from mcverify.errors import UsageError
from mcverify.harness.formats.results import CheckResult, ClaimResult, Measure, Results
from mcverify.studies.comparison.differences import Difference, in_failure_rate, in_logarithm

Status = Literal["worse", "inconclusive", "better", "unchanged"]
WORST_FIRST: tuple[Status, ...] = ("worse", "inconclusive", "better", "unchanged")
# The chance that a comparison of equally good solvers calls anything worse or better (Holm).
FAMILY_ALPHA = 0.01
# The trials that still give a figure, if many no longer do, are rarely a fair sample.
_STILL_GIVEN = 0.8
MUCH_WORSE = 10  # the factor by which an old failure must grow to count as a regression
_RENEW = "renew the baseline if that is intended"


@dataclass
class Change:
    claim: str
    item: str  # a check or a figure; empty for the claim as a whole
    old: str
    new: str
    status: Status = "unchanged"
    note: str = ""
    difference: Difference | None = None
    matters: float = 0.0  # the least difference that counts
    scale: Literal["ratio", "success", "failure"] = "failure"


@dataclass(frozen=True)
class Comparison:
    old: Results
    new: Results
    changes: list[Change]

    @property
    def paired(self) -> bool:
        return self.old.seed == self.new.seed

    @property
    def status(self) -> Status:
        return min((change.status for change in self.changes), key=WORST_FIRST.index)

    @property
    def exit_status(self) -> int:
        return {"worse": 1, "inconclusive": 3}.get(self.status, 0)


def compare(old: Results, new: Results) -> Comparison:
    """Pair the runs trial by trial if they share a seed; otherwise compare them unpaired."""
    _require_comparable(old, new)
    before, after = ({claim.id: claim for claim in run.claims} for run in (old, new))
    changes = [
        change
        for key in before | after
        for change in _of_claim(key, before.get(key), after.get(key), old.seed == new.seed)
    ]
    tested = [(change, change.difference) for change in changes if change.difference]
    if tested:
        significant = multipletests([d.p_value for _, d in tested], FAMILY_ALPHA, "holm")[0]
        for (change, difference), is_real in zip(tested, significant, strict=True):
            _classify(change, difference, bool(is_real))
    return Comparison(old, new, changes)


def require_alike(old: Results, profile: str, tolerance: float) -> None:
    if old.profile != profile:
        raise UsageError(
            f"the profiles {old.profile} and {profile} use different sizes and tolerances: "
            "run both with the same --profile"
        )
    if old.tolerance != tolerance:
        raise UsageError(
            f"the tolerances {old.tolerance:g} and {tolerance:g} count different answers as "
            "exact: run both with the same --tolerance, or renew the baseline"
        )


def _require_comparable(old: Results, new: Results) -> None:
    if old.partial or new.partial:
        which = "old" if old.partial else "new"
        raise UsageError(f"the {which} run was interrupted: finish it by running it again")
    require_alike(old, new.profile, new.tolerance)
    measured = [{claim.id for claim in run.claims if claim.checks} for run in (old, new)]
    if not measured[0] & measured[1]:
        raise UsageError("the runs checked no claim in common: run both on the same IDs")


def _classify(change: Change, difference: Difference, significant: bool) -> None:
    low, high = difference.interval
    if significant and abs(difference.estimate) >= change.matters:
        if difference.estimate > 0:
            change.status = "worse"
        elif change.status != "inconclusive":
            change.status = "better"
    elif change.scale != "failure" and max(-low, high) >= change.matters:
        # Two passes have already bounded a failure rate, so only figures can be left open.
        change.status, change.note = "inconclusive", "too noisy to rule out a change that matters"


def _of_claim(
    key: str, old: ClaimResult | None, new: ClaimResult | None, paired: bool
) -> Iterator[Change]:
    if old is None or new is None or not old.checks or not new.checks:
        if not (old and new and old.verdict == new.verdict == "not-applicable"):
            yield _of_verdicts(key, "", old, new)
        return
    before, after = (
        {check.name: check for check in claim.checks_and_steps} for claim in (old, new)
    )
    for name in before | after:
        yield _of_check(key, name, before.get(name), after.get(name), paired)
    measures = {measure.name: measure for measure in new.measures}
    for measure in old.measures:
        if _given(measure):
            yield _of_measure(key, measure, measures.get(measure.name), paired)


def _of_verdicts(
    key: str,
    name: str,
    old: ClaimResult | CheckResult | None,
    new: ClaimResult | CheckResult | None,
) -> Change:
    before, after = (one.verdict if one else "absent" for one in (old, new))
    change = Change(key, name, before, after)
    badness = {"fail": 2, "error": 2, "inconclusive": 1}
    rise = badness.get(after, 0) - badness.get(before, 0)
    if new is None or after == "not-applicable":
        if before not in ("absent", "not-applicable"):
            what = "vanished" if new is None else "no longer applies"
            change.status, change.note = "inconclusive", f"{what}: {_RENEW}"
    elif new.known_failure and before in ("absent", after):
        change.note = "a known failure"
    elif before == after == "inconclusive":
        change.note = "inconclusive in both runs"
    elif rise < 0 and new.known_failure:
        change.status, change.note = "better", "still a known failure"
    elif rise > 0 or after == "inconclusive" or {before, after} == {"fail", "error"}:
        change.status = "worse" if badness[after] == 2 else "inconclusive"
        change.note = new.reason
    elif rise < 0:
        change.status = "better"
    elif before == "absent":
        change.note = "new"
    elif after != "pass":
        change.note = "did not pass in either run"
    return change


def _of_check(
    key: str, name: str, old: CheckResult | None, new: CheckResult | None, paired: bool
) -> Change:
    change = _of_verdicts(key, name, old, new)
    if old and new and old.verdict == new.verdict != "pass" and _widened(old, new):
        # Other seeds give other cases, whose gaps can differ as much by chance.
        change.status = "worse" if paired else "inconclusive"
        change.old, change.new = (f"{_gap(one):.3g} times the allowed" for one in (old, new))
        change.note = f"it fell short before, but now by at least {MUCH_WORSE} times as much"
        return change
    if old and new and new.kind == "probability" and new.accept and old.verdict == new.verdict:
        if _setting(old) != _setting(new):
            change.status, change.note = "inconclusive", f"its sizes or constant changed: {_RENEW}"
        elif old.failures or new.failures:
            change.old, change.new = (f"{c.failures} of {c.cases} failed" for c in (old, new))
            change.difference = in_failure_rate(_failures(old), _failures(new), paired)
            change.matters = new.accept[1]
    return change


def _gap(check: CheckResult) -> float:
    """The largest ratio of left side to right side that the check met."""
    sides = check.worst.sides if check.worst else None
    if sides is None:
        return 0.0
    if sides.left is None:
        return math.inf
    allowed = (sides.right or 0.0) + sides.rounding
    # A count that must be zero has no ratio, so the count itself stands in.
    return max([sides.left / (allowed or 1.0), *filter(None, check.samples.values)])


def _widened(old: CheckResult, new: CheckResult) -> bool:
    return _gap(new) > 1 and _gap(new) >= MUCH_WORSE * _gap(old) and _gap(old) < math.inf


def _setting(check: CheckResult) -> object:
    return [size.label for size in check.sizes], check.calibration and check.calibration.used


def _failures(check: CheckResult) -> list[float | None]:
    failed = set(check.samples.failed)
    return [
        1.0 if index in failed else None if value is None else 0.0
        for index, value in enumerate(check.samples.values)
    ]


def _of_measure(key: str, old: Measure, new: Measure | None, paired: bool) -> Change:
    shown = ("none" if m is None or m.estimate is None else f"{m.estimate:.3g}" for m in (old, new))
    change = Change(key, old.name, next(shown), next(shown), scale=old.effect.scale)
    if new is None or (new.sizes, new.effect) != (old.sizes, old.effect):
        what = "vanished" if new is None else "its settings changed"
        change.status, change.note = "inconclusive", f"{what}: {_RENEW}"
    elif paired and old.values == new.values:
        change.note = "the same in every trial"
    else:
        if old.effect.scale == "success":
            missed = ([None if v is None else 1 - v for v in m.values] for m in (old, new))
            change.difference = in_failure_rate(next(missed), next(missed), paired)
            change.matters = old.effect.matters
        else:
            change.difference = in_logarithm(old.values, new.values, paired, len(old.sizes) or 1)
            change.matters = math.log(old.effect.matters)
        if change.difference is None or _given(new) < _STILL_GIVEN * _given(old):
            change.status, change.note = "inconclusive", "too few trials gave this figure"
    return change


def _given(measure: Measure) -> int:
    return sum(value is not None for value in measure.values)
