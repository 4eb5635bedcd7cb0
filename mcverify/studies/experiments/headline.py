"""How the samples that the analysed pipeline needs grow with r, n, mu and kappa."""

from collections.abc import Sequence

from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.studies import Finding, Study
from mcverify.harness.running.scheduling import Plan, Task, gather
from mcverify.studies.experiments._findings import count, judged, overall, share, with_interval
from mcverify.studies.experiments._headline_display import Curves, exponents, figures, limits
from mcverify.studies.experiments._headline_sweeps import DUEL, SWEEPS, Curve, duel, search
from mcverify.theory.thresholds import RADIUS, Threshold

SEARCHES = {"quick": 3, "standard": 6, "deep": 40}  # at each value of a sweep
DUELS = {"quick": 0, "standard": 8, "deep": 40}

# Each sweep's statement, and the exponents that bear it out. Upper ends lie halfway to the rival
# law; the theorem is an upper bound, so slower growth does not contradict it.
LAWS = {
    "radius-spectral": (
        "To reach a fixed Frobenius radius, the spectral start needs samples that grow about like "
        "r squared.",
        (1.5, 2.5),
    ),
    "radius-multiscale": (
        "To reach the same radius, the multiscale start needs samples that grow about like r, up "
        "to a logarithm.",
        (0.5, 1.5),
    ),
    "rank": ("The samples for recovery from the multiscale start grow like r.", (0.5, 1.5)),
    "rank-spectral": (
        "So do the samples for recovery from the spectral start: on these targets, recovery does "
        "not tell the starts apart.",
        (0.5, 1.5),
    ),
    "rank-start": (
        "The samples for the multiscale start to land in RGD's ball grow like r.",
        (0.5, 1.5),
    ),
    "rank-ill": ("At kappa = 100 too, they grow at most about linearly in r.", (-0.5, 1.5)),
    "size": ("The samples per row grow more slowly than the root of n.", (-0.5, 0.5)),
    "coherence": ("The samples grow at most about linearly in mu.", (-0.5, 1.5)),
    "ill": ("From kappa = 20 on, they grow more slowly than its fourth root.", (-0.25, 0.25)),
    "spectral": ("The spectral start's samples grow about like kappa squared.", (1.5, 2.5)),
    "multiscale": (
        "On the same family, from kappa = 8 on, the multiscale start's grow more slowly than the "
        "root of kappa.",
        (-0.5, 0.5),
    ),
}

METHOD = (
    "The pipeline is the one that the theorems analyse: the sample of total rate p is split into "
    "B independent subsets of rate q, with the paper's number of levels. Each subspace "
    "iteration runs to its fixed point, or for the paper's number of steps. The two starts are "
    f"also compared at a Frobenius error of {RADIUS:g} times the least singular value. There, and "
    "on the blocks, the multiscale start takes the fewest levels at which the invariant of Theorem "
    "4.4 promises the goal, and is charged for all its subsets. "
    "One search draws a target, doubles the odds of q from two entries a row until "
    "the goal is met, and bisects three times, with a fresh sample at every step. It ends near the "
    "rate of even chances, and gives up above q = 1/2. Exponents are least-squares slopes over "
    "independent searches; their intervals cover chance, not the bending of a curve. Samples per "
    "row are n p / (1 - p) for recovery and n B q / (1 - q) for a start alone. Both equal n p "
    "where p is small, and neither flattens as p nears 1. A start alone sees only its subsets, so "
    "a total near 1 does not help it. But there the figure exceeds n: it says what a larger "
    "matrix would need."
)


def plan(settings: Settings) -> Plan[Study]:
    found = yield from gather([_sweep(name, settings) for name in SWEEPS])
    curves = dict(zip(SWEEPS, found, strict=True))
    findings = [_law(name, curves[name]) for name in LAWS]
    if duels := range(DUELS[settings.profile.name]):
        limit = settings.profile.time_limit
        done = yield [Task(duel, {"seed": settings.seed, "index": i}, limit) for i in duels]
        findings.append(_duel([one.value for one in done]))
    return Study(
        name="headline",
        group="experiments",
        title="The headline: how many samples the analysed pipeline needs",
        verdict=overall(findings),
        summary=_summary(curves),
        method=METHOD,
        findings=findings,
        tables=[exponents(curves), limits(curves)],
        figures=figures(curves),
    )


def _sweep(name: str, settings: Settings) -> Plan[Curve]:
    sweep, profile = SWEEPS[name], settings.profile
    values = sorted([*sweep.quick, *(sweep.more if profile.includes("standard") else ())])
    calls = [(value, index) for value in values for index in range(SEARCHES[profile.name])]
    common = {"seed": settings.seed, "sweep": name}
    done = yield [
        Task(search, {**common, "value": value, "index": index}, profile.time_limit)
        for value, index in calls
    ]
    found: dict[int, list[Threshold]] = {value: [] for value in values}
    for (value, _), one in zip(calls, done, strict=True):
        if one.value is not None:
            found[value].append(Threshold(*one.value))
    return Curve(sweep, found, len(calls))


def _law(name: str, curve: Curve) -> Finding:
    statement, accept = LAWS[name]
    detail = (
        f"Exponent in {curve.sweep.varies} from {min(curve.found)} to {max(curve.found)}, from "
        f"{len(curve.thresholds)} of {curve.searches} searches; accepted from {accept[0]:g} to "
        f"{accept[1]:g}."
    )
    return judged(statement, curve.exponent, accept, detail)


def _duel(outcomes: Sequence[Sequence[bool]]) -> Finding:
    multiscale, spectral = zip(*outcomes, strict=True)
    return judged(
        "Given the same sample, the multiscale start mostly comes near where the spectral one "
        "does not.",
        share([ours and not theirs for ours, theirs in outcomes]),
        (0.5, 1.0),
        f"Blocks at n = {DUEL.n}, kappa = {DUEL.kappa:g} and total p = {DUEL.rate:g}: multiscale "
        f"{count(multiscale)}, spectral {count(spectral)}.",
    )


def _summary(curves: Curves) -> str:
    def exponent(name: str) -> str:
        return with_interval(curves[name].exponent)

    return (
        "To reach a fixed Frobenius radius, the samples grow with the exponent "
        f"{exponent('radius-spectral')} in r for the spectral start, and "
        f"{exponent('radius-multiscale')} for the multiscale one. That comparison is the test of "
        f"the paper's idea. For recovery by RGD the exponent is {exponent('rank')} from the "
        f"multiscale start, and {exponent('rank-spectral')} from the spectral one. "
        "Per row, the exponent for recovery is "
        f"{exponent('size')} in n and {exponent('coherence')} in mu. The start's exponent in kappa "
        f"is {exponent('mild')} up to 16 and {exponent('ill')} beyond. On the block family it is "
        f"{exponent('multiscale-mild')} up to kappa = 4 and {exponent('multiscale')} from 8 on. "
        f"The spectral start's is {exponent('spectral')} from 3 to 8. "
        "These sizes cannot tell a logarithm from a small power."
    )
