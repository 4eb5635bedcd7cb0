"""Section 8's first experiment: error against iterations and time, by condition number."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

from mcverify.harness.evidence.job import Settings
from mcverify.harness.evidence.statistics import Estimate, mean
from mcverify.harness.formats.studies import Figure, Finding, Series, Study, Table
from mcverify.harness.running.scheduling import Plan, Task
from mcverify.studies.experiments._convergence_runs import LIMIT, RATE, TOLERANCE, Trace, trace
from mcverify.studies.experiments._findings import count, judged, overall, with_interval

LABELS = {
    "fgd": "FGD",
    "scaled-gd": "ScaledGD",
    "rgd": "RGD",
    "regularized-rgn": "regularised RGN",
    "adaptive": "adaptive",
}
KAPPAS = (1, 10, 100)
_GOAL = 1e-10  # the error at which costs are compared, well above the rounding floor


@dataclass(frozen=True)
class Size:
    n: int
    rank: int
    realisations: int


SIZES = {"quick": Size(1000, 10, 3), "standard": Size(1000, 10, 30), "deep": Size(1000, 10, 60)}

Runs = dict[tuple[str, int], list[Trace]]  # by method and kappa, one trace per realisation
Cost = Callable[[Trace], float]


def plan(settings: Settings) -> Plan[Study]:
    size = SIZES[settings.profile.name]
    common = {"seed": settings.seed, "n": size.n, "rank": size.rank}
    # Runs that are compared follow one another, so that they meet the same load.
    cases = list(product(range(size.realisations), KAPPAS, LABELS))
    done = yield [
        Task(trace, {**common, "index": i, "kappa": k, "method": m}, settings.profile.time_limit)
        for i, k, m in cases
    ]
    runs: Runs = {}
    for (_, kappa, method), one in zip(cases, done, strict=True):
        runs.setdefault((method, kappa), []).append(Trace.model_validate(one.value))
    findings = _findings(runs)
    return Study(
        name="convergence",
        group="experiments",
        title="Convergence against iterations and time",
        verdict=overall(findings),
        summary=_summary(runs),
        method=_method(size),
        findings=findings,
        figures=[_figure(runs, kappa, timed) for kappa in KAPPAS for timed in (False, True)],
        tables=[_cost_table(runs), _growth_table(runs), _start_table(runs)],
    )


def _iterations(run: Trace) -> float:
    """To the goal, interpolated: whole counts are often equal, which would leave no interval.

    A run that misses the goal counts as the limit, which is a lower bound.
    """
    reached = run.first_below(_GOAL)
    if reached is None:
        return LIMIT
    if reached == 0:
        return 1
    before, after = run.errors[reached - 1 : reached + 1]
    return reached - math.log(_GOAL / after) / math.log(before / after)


def _seconds(run: Trace) -> float:
    """To the goal, or else to the run's end."""
    reached = run.first_below(_GOAL)
    return run.seconds[-1 if reached is None else reached]


def _reached(runs: Sequence[Trace]) -> bool:
    return all(run.first_below(_GOAL) is not None for run in runs)


def _geometric_mean(values: Sequence[float]) -> Estimate:
    return mean([math.log(value) for value in values]).exponentiated()


def _ratio(cost: Cost, top: list[Trace], bottom: list[Trace]) -> Estimate:
    return _geometric_mean([cost(a) / cost(b) for a, b in zip(top, bottom, strict=True)])


def _findings(runs: Runs) -> list[Finding]:
    return [
        *(_converges(runs, method) for method in ("rgd", "regularized-rgn")),
        _cheaper(runs, "regularized-rgn", "rgd", timed=False),
        _cheaper(runs, "rgd", "scaled-gd", timed=False),
        _cheaper(runs, "regularized-rgn", "scaled-gd", timed=True),
        _cheaper(runs, "rgd", "scaled-gd", timed=True),
        _cheaper(runs, "adaptive", "regularized-rgn", timed=True),
    ]


def _converges(runs: Runs, method: str) -> Finding:
    realisations = list(zip(*(runs[method, kappa] for kappa in KAPPAS), strict=True))
    worst = [max(run.errors[-1] for run in each) for each in realisations]
    stopped = [all(run.converged for run in each) for each in realisations]
    return judged(
        f"At every kappa, {LABELS[method]} ends with an error below {_GOAL:g}.",
        _geometric_mean(worst),
        (0, _GOAL),
        f"It met the paper's stopping test at every kappa on {count(stopped)} realisations. The "
        "estimate is the geometric mean of a realisation's worst final error.",
    )


def _median_iterations(runs: list[Trace]) -> str:
    median = statistics.median(map(_iterations, runs))
    return f"{median:.3g}" if median < LIMIT else f"over {LIMIT}"


def _cheaper(runs: Runs, method: str, rival: str, timed: bool) -> Finding:
    what, cost = ("less time", _seconds) if timed else ("fewer iterations", _iterations)
    statement = f"On average over kappa, {LABELS[method]} needs {what} than {LABELS[rival]}."
    pairs = [(runs[method, kappa], runs[rival, kappa]) for kappa in KAPPAS]
    if not all(_reached(ours + theirs) for ours, theirs in pairs):
        return judged(statement, None, (0, 1), "Some runs never reached the goal.")

    def pooled(of: Cost) -> Estimate:
        # The kappas of a realisation share a mask, so each realisation gives one figure.
        ratios = [[of(a) / of(b) for a, b in zip(*pair, strict=True)] for pair in pairs]
        return _geometric_mean([statistics.geometric_mean(r) for r in zip(*ratios, strict=True)])

    each = ", ".join(f"{_ratio(cost, *pair).value:.2g}" for pair in pairs)
    detail, start_is_to_blame = f"The ratio at each kappa: {each}.", False
    if timed:
        after_start = pooled(lambda run: _seconds(run) - run.seconds[0])
        detail += f" Without the time of the starts it averages {with_interval(after_start, 2)}."
        start_is_to_blame = method != "adaptive" and after_start.interval[1] < 1
    return judged(statement, pooled(cost), (0, 1), detail, known=start_is_to_blame)


def _summary(runs: Runs) -> str:
    hardest = {label: runs[method, KAPPAS[-1]] for method, label in LABELS.items()}
    times = {k: statistics.median(map(_seconds, v)) for k, v in hardest.items() if _reached(v)}
    parts = [f"{label} {times[label]:.2g} s" for label in sorted(times, key=times.__getitem__)]
    missed = [label for label in hardest if label not in times]
    return (
        f"Median processor time to error {_GOAL:g} at kappa = {KAPPAS[-1]}: "
        f"{', '.join(parts) or 'none'}."
        + (f" Not always there within {LIMIT} iterations: {', '.join(missed)}." if missed else "")
    )


def _figure(runs: Runs, kappa: int, timed: bool) -> Figure:
    first = {label: runs[method, kappa][0] for method, label in LABELS.items()}
    # FGD can crawl. It is cut off, or it would squeeze the others against the axis.
    axes = {k: run.seconds if timed else list(range(len(run.errors))) for k, run in first.items()}
    ends = [axes[label][-1] for label in first if label != LABELS["fgd"]]
    edge = 1.25 * max(ends, default=math.inf)
    series = []
    for label, run in first.items():
        x = [float(place) for place in axes[label] if place <= edge]
        series.append(Series(label=label, x=x, y=list(run.errors[: len(x)])))
    cut = [one.label for one in series if len(one.x) < len(first[one.label].errors)]
    return Figure(
        title=f"Error against {'time' if timed else 'iterations'}, kappa = {kappa}",
        caption="The first realisation."
        + "".join(f" {k} goes on, to error {first[k].errors[-1]:.1e} at its end." for k in cut),
        x_label="processor seconds, start included" if timed else "iteration",
        y_label="relative error",
        y_log=True,
        series=series,
    )


def _cost_table(runs: Runs) -> Table:
    rows = []
    for kappa, (method, label) in product(KAPPAS, LABELS.items()):
        found = runs[method, kappa]
        costs = [
            with_interval(_geometric_mean([cost(run) for run in found]))
            if _reached(found)
            else "not always reached"
            for cost in (_iterations, _seconds)
        ]
        final = statistics.median(run.errors[-1] for run in found)
        stopped = count([run.converged for run in found])
        rows.append([str(kappa), label, *costs, stopped, f"{final:.1e}"])
    return Table(
        title=f"Cost of error {_GOAL:g}: geometric means with 95% intervals",
        columns=["kappa", "Method", "Iterations", "Seconds", "Met the test", "Median last error"],
        rows=rows,
    )


def _growth_table(runs: Runs) -> Table:
    """The paper puts no limit on this growth, so it gets no verdict."""
    rows = []
    for method, label in LABELS.items():
        easy, hard = runs[method, KAPPAS[0]], runs[method, KAPPAS[-1]]
        # A run cut off by the limit understates the ratio.
        prefix = "" if _reached(hard) else "at least "
        growth = prefix + with_interval(_ratio(_iterations, hard, easy))
        medians = [_median_iterations(runs[method, kappa]) for kappa in KAPPAS]
        rows.append([label, *medians, growth if _reached(easy) else "not known"])
    return Table(
        title=f"Median iterations to error {_GOAL:g}, and their growth with kappa",
        columns=[
            "Method",
            *(f"kappa = {kappa}" for kappa in KAPPAS),
            f"Factor from {KAPPAS[0]} to {KAPPAS[-1]}, with 95% interval",
        ],
        rows=rows,
    )


def _start_table(runs: Runs) -> Table:
    rows = [
        [
            str(kappa),
            name,
            with_interval(_geometric_mean([run.errors[0] for run in runs[method, kappa]])),
            with_interval(_geometric_mean([run.seconds[0] for run in runs[method, kappa]])),
        ]
        for kappa in KAPPAS
        for name, method in (("spectral", "scaled-gd"), ("multiscale", "rgd"))
    ]
    columns = ["kappa", "Start", "Relative error", "Seconds"]
    return Table(title="The two starts", columns=columns, rows=rows)


def _method(size: Size) -> str:
    return (
        f"As in the paper: n = {size.n}, r = {size.rank}, p = {RATE}, a symmetric target on the "
        "singular vectors of a sign matrix with evenly spaced singular values, and one frame and "
        "mask for all kappa. FGD and ScaledGD take steps of 0.5 from the spectral start. RGD and "
        "regularised RGN share the multiscale start with K = 8, and CG stops at 0.05 or 200 "
        f"steps. All stop at a relative observed residual of {TOLERANCE:g} or after {LIMIT} "
        "iterations. Left open by the paper: the baselines keep two balanced factors, move both "
        "from the old pair, and FGD divides its step by the start's largest singular value. Times "
        "are processor times on one thread, with the start and without the measuring of errors; "
        "they vary with the machine. The paper plots one realisation and states no ranking, so "
        f"the statements here are ours, judged on {size.realisations} realisations by paired "
        f"ratios of the cost of error {_GOAL:g}. The adaptive method is not the paper's."
    )
