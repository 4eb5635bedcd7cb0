"""Section 9's first question: what one reused sample costs the start, and how it then fails."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace

from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.studies import Finding, Study
from mcverify.harness.running.scheduling import Plan, Task, gather
from mcverify.studies.experiments._findings import (
    count,
    geometric_mean,
    judged,
    judged_in_each,
    overall,
    share,
    span,
    with_interval,
)
from mcverify.studies.experiments._reuse_results import (
    Case,
    Costs,
    cost_table,
    event_table,
    exponent,
    failure_figure,
    noise_figure,
    rescue_table,
    sweep_figure,
)
from mcverify.studies.experiments._reuse_trials import Autopsy, Search, Shape, autopsy, search
from mcverify.theory.thresholds import RADIUS

SEARCHES = {"quick": 5, "standard": 16, "deep": 60}  # at each shape
AUTOPSIES = {"quick": 20, "standard": 60, "deep": 300}  # in each case

BASE = Shape(384, 2, 100)
# Each sweep's values, and further ones from the standard profile on.
SWEEPS = {
    "n": ((256, 384, 1024), (2048,)),
    "r": ((2, 4, 8), (3, 6)),
    "kappa": ((1, 10, 100, 10_000), (1000, 100_000)),
}
# These are followed level by level at _SHORT times the rate that the run finds for them.
STEEP, WIDE, EVEN = replace(BASE, kappa=10_000), replace(BASE, r=4), replace(BASE, kappa=1)
_SHORT = 0.9
# The best sampled problem that `conditioning` finds hard: ten samples per degree of freedom.
CONDITIONING = Shape(200, 5, 1000, haar=True)
_CONDITIONING_RATE = 10 * 5 * (2 * 200 - 5) / 200**2
_MOST = (0.5, 1.0)

METHOD = (
    "Both forms run Algorithm 4 with its residual test and Section 8's early exit, so only the "
    "samples differ. Targets have flat random frames (mu = 1) and singular values in geometric "
    f"steps. The start succeeds at a Frobenius error of {RADIUS:g} times the least singular "
    "value, and has the fewest levels at which Theorem 4.4 promises that. One search draws a "
    "target and, for each form, doubles the odds of the rate until the start succeeds and bisects "
    "three times, with new samples at every step. It ends near the rate of even chances, and "
    "gives up above 1/2. Samples per row are n q / (1 - q), times the number of subsets for all "
    "of them; above n they say what a larger matrix would need. The ratio to the total counts "
    "distinct entries instead, which favours the overlapping subsets. "
    f"Three shapes are then followed level by level at {_SHORT:g} times their measured rate, and "
    "one from the experiment named conditioning at its own. Four things can go wrong in the "
    "reconstruction at scale tau. The noise (P / q - I)(X* - Z) can pass the threshold tau / 8 in "
    "the operator norm while a true direction is still below it, so that the rank has room for a "
    "false one. A kept pair u, v can be spurious: under half of u v^T, in squared norm, lies in "
    "the target's subspaces. The rows or entries of the new error can pass the sharp norm's bound "
    "tau / 4, and so can its operator norm. Within one reconstruction they count in that order, "
    "as the noise is its input."
)


def plan(settings: Settings) -> Plan[Study]:
    further = settings.profile.includes("standard")
    sweeps = {
        name: [_varied(name, value) for value in sorted([*values, *(more if further else ())])]
        for name, (values, more) in SWEEPS.items()
    }
    shapes = list(dict.fromkeys(shape for sweep in sweeps.values() for shape in sweep))
    found = yield from gather([_costs(shape, settings) for shape in shapes])
    costs = dict(zip(shapes, found, strict=True))

    rates = {shape: _short_rate(costs[shape]) for shape in (STEEP, WIDE, EVEN)}
    rates[CONDITIONING] = _CONDITIONING_RATE
    cases = yield from gather([_case(shape, rate, settings) for shape, rate in rates.items()])
    steep, wide, even, conditioning = cases

    findings = [
        *_cost_findings(costs),
        *(_growth(name, {shape: costs[shape] for shape in sweeps[name]}) for name in sweeps),
        *_first_events([steep, wide, conditioning], even),
        *_causes(steep, conditioning),
    ]
    return Study(
        name="reuse",
        group="experiments",
        title="What one reused sample costs the multiscale start",
        verdict=overall(findings),
        summary=_summary(costs, [steep, wide, conditioning]),
        method=METHOD,
        findings=findings,
        figures=[
            *(sweep_figure(name, BASE, {s: costs[s] for s in sweeps[name]}) for name in sweeps),
            noise_figure(steep),
            failure_figure(steep),
        ],
        tables=[cost_table(costs), event_table(cases), rescue_table(cases)],
    )


def _varied(name: str, value: int) -> Shape:
    return Shape(**{**asdict(BASE), name: value})


def _costs(shape: Shape, settings: Settings) -> Plan[Costs]:
    common, profile = {"seed": settings.seed, "shape": asdict(shape)}, settings.profile
    indices = range(SEARCHES[profile.name])
    done = yield [Task(search, {**common, "index": i}, profile.time_limit) for i in indices]
    return Costs([Search.model_validate(one.value) for one in done])


def _short_rate(costs: Costs) -> float:
    least = costs.typical(lambda p, _: p)
    return round(_SHORT * (least.value if least else 1 / 2), 4)


def _case(shape: Shape, rate: float, settings: Settings) -> Plan[Case]:
    common = {"seed": settings.seed, "shape": asdict(shape), "rate": rate}
    indices, limit = range(AUTOPSIES[settings.profile.name]), settings.profile.time_limit
    done = yield [Task(autopsy, {**common, "index": i}, limit) for i in indices]
    return Case(shape, rate, [Autopsy.model_validate(one.value) for one in done])


def _cost_findings(costs: Mapping[Shape, Costs]) -> list[Finding]:
    total = {str(shape): one.against_total for shape, one in costs.items()}
    each = {str(shape): one.against_each for shape, one in costs.items()}
    ill = {str(shape): each[str(shape)] for shape in costs if shape.kappa >= BASE.kappa}
    return [
        judged_in_each(
            "One reused sample needs fewer entries than fresh subsets do in total.",
            total,
            (-math.inf, 1),
            f"The ratio of distinct entries is {span(total.values())}.",
        ),
        judged_in_each(
            f"From kappa = {BASE.kappa} on, it must be larger than each fresh subset.",
            ill,
            (1, math.inf),
            f"The ratio of samples per row is {span(ill.values())}.",
        ),
        judged_in_each(
            "At every size tried, three times a fresh subset is enough.",
            each,
            (-math.inf, 3),
            f"The ratio of samples per row is {span(each.values())}.",
        ),
    ]


def _growth(name: str, costs: Mapping[Shape, Costs]) -> Finding:
    along = {getattr(shape, name): one for shape, one in costs.items()}
    statement = f"The ratio to each subset changes more slowly than the root of {name}."
    accept = (-0.5, 0.5)
    if name == "kappa":
        del along[1]  # that start fails in another way
        statement = "From kappa = 10 on that ratio grows, but more slowly than kappa's fourth root."
        accept = (0, 0.25)
    detail = f"Its exponent in {name}, from {min(along):,} to {max(along):,}."
    return judged(statement, exponent(along), accept, detail)


def _began_with(event: str, *cases: Case) -> list[bool]:
    return [one.reused.first_event == event for case in cases for one in case.failed]


def _spurious_at_once(*cases: Case) -> list[bool]:
    failed = [one.reused for case in cases for one in case.failed]
    return [one.first_event == "noise" and one.until_wrong[-1].spurious > 0 for one in failed]


def _first_events(ill: list[Case], even: Case) -> list[Finding]:
    lines = _began_with("rows or entries", even)
    return [
        judged_in_each(
            "In the ill-conditioned cases, most failures begin when the noise passes the "
            "threshold while the rank has room. Until then the sharp error keeps its bound.",
            {str(case.shape): share(_began_with("noise", case)) for case in ill},
            _MOST,
            f"That came first in {count(_began_with('noise', *ill))} failures, and in "
            f"{sum(_spurious_at_once(*ill))} the same reconstruction kept a spurious direction.",
        ),
        judged(
            "At kappa = 1, most failures begin in the rows or entries instead.",
            share(lines),
            _MOST,
            f"They came first in {count(lines)} failures.",
        ),
    ]


def _causes(steep: Case, conditioning: Case) -> list[Finding]:
    pruned = [one.reached_if_pruned for one in steep.failed]
    gains = [(a, b) for one in steep.trials if (a := one.reused.gain) and (b := one.fresh.gain)]
    reused, fresh = (geometric_mean([pair[side] for pair in gains]) for side in (0, 1))
    last = [one.reused.until_wrong[-1] for one in steep.failed]
    also = [not one.fresh.reached for one in conditioning.failed]
    return [
        judged(
            f"At kappa = {steep.shape.kappa:,} the spurious directions cause the failure: without "
            "them, most of the same samples succeed.",
            share(pruned),
            _MOST,
            f"With an oracle that drops them, {count(pruned)} failures succeed.",
        ),
        judged(
            "There, the noise gains on the threshold faster with one sample than with fresh "
            "subsets of the same size.",
            geometric_mean([a / b for a, b in gains]),
            (1, math.inf),
            f"At each level it gains a factor of {with_interval(reused)} against "
            f"{with_interval(fresh)}. The figure is their ratio.",
        ),
        judged(
            "That noise comes mostly from the error that reuse has left: a new sample would make "
            "nearly as much of the same error.",
            geometric_mean([step.noise / step.independent_noise for step in last]),
            (0.8, 1.25),
            "The figure is the reused sample's noise over a new one's, at the first event. "
            "Accepted from 0.8 to 1.25.",
        ),
        judged(
            "Reuse alone does not explain the poor starts in the experiment named conditioning: "
            "fresh subsets, each as large as the whole sample, mostly fail there too.",
            share(also),
            _MOST,
            f"At {conditioning.shape}, they failed on {count(also)} of the same targets.",
        ),
    ]


def _summary(costs: Mapping[Shape, Costs], ill: list[Case]) -> str:
    return (
        f"One reused sample must be {span(one.against_each for one in costs.values())} times as "
        f"large as each fresh subset, and {span(one.against_total for one in costs.values())} "
        "times their total. In the ill-conditioned cases, "
        f"{count(_began_with('noise', *ill))} failures began with the noise passing the "
        f"threshold, and {sum(_spurious_at_once(*ill))} of those kept a spurious direction at once."
    )
