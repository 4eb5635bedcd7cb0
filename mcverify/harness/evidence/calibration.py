"""Measuring a "sufficiently large" sampling constant."""

from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.job import Job
from mcverify.harness.evidence.probability import Probability
from mcverify.harness.evidence.sampled import Outcome
from mcverify.harness.formats.results import Calibration
from mcverify.harness.running.scheduling import Fault, Plan

FAILURE_RATE = 0.10
# Failure probabilities fall exponentially in the constant, so half as much again takes one in
# ten to about one in a thousand. The same margin serves every check.
MARGIN = 1.5
# The candidates are 2^(k/4).
_STEPS_PER_OCTAVE = 4
_LOWEST, _HIGHEST = -12, 52


def calibrate(job: Job) -> Plan[Calibration]:
    """Bracket the least constant at which nine trials in ten succeed.

    At the upper end the exact 95% interval of the failure rate lies below a tenth, and at the
    lower end above it. No curve is fitted, so separation cannot arise.
    """
    check = job.check
    assert isinstance(check, Probability)
    constant = check.constant
    assert constant is not None
    planned = statistics.planned_trials(FAILURE_RATE)
    seen: dict[int, int] = {}
    spent = 0

    def side(step: int) -> Plan[int]:
        """-1 if this candidate is shown to be too small, 1 if large enough, otherwise 0."""
        nonlocal spent
        outcomes: list[Outcome] = []
        for stop in (planned // 4, planned, 4 * planned) if step not in seen else ():
            more = yield from check.take(
                job, "calibrate", constant.sizes, _candidate(step), range(len(outcomes), stop)
            )
            outcomes += more
            spent += len(more)
            # A trial whose condition did not occur has not shown the conclusion to hold.
            failures = sum(one.failed or not one.counts for one in outcomes)
            low, high = statistics.proportion(failures, len(outcomes)).interval
            seen[step] = -1 if low > FAILURE_RATE else int(high <= FAILURE_RATE)
            if seen[step]:
                break
        return seen[step]

    below, enough = _LOWEST - 1, _HIGHEST + 1
    while enough - below > 1:
        middle = (below + enough) // 2
        below, enough = (below, middle) if (yield from side(middle)) == 1 else (middle, enough)
    if enough > _HIGHEST:
        raise Fault(f"the conclusion fails at every constant up to {_candidate(below):g}", "solver")
    while below >= _LOWEST and (yield from side(below)) != -1:
        below -= 1
    return Calibration(
        symbol=constant.symbol,
        paper=constant.paper,
        interval=(_candidate(below) if below >= _LOWEST else 0.0, _candidate(enough)),
        used=float(f"{MARGIN * _candidate(enough):.3g}"),
        sizes=[size.label() for size in constant.sizes],
        trials=spent,
    )


def _candidate(step: int) -> float:
    return float(f"{2 ** (step / _STEPS_PER_OCTAVE):.3g}")
