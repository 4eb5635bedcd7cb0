"""What the reuse experiment measures, and the figures and tables that show it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.statistics import Estimate
from mcverify.harness.formats.studies import Figure, Series, Table
from mcverify.solver.sampling import union_rate
from mcverify.studies.experiments._findings import count, geometric_mean, series, with_interval
from mcverify.studies.experiments._reuse_trials import EVENTS, Autopsy, Course, Search, Shape, Step
from mcverify.theory.thresholds import odds

# A figure needs this share of its searches: those that run out of rate are the hardest ones.
_FIT_SHARE = 0.8


@dataclass(frozen=True)
class Costs:
    """The searches at one shape."""

    searches: Sequence[Search]

    @property
    def subsets(self) -> int:
        return self.searches[0].subsets

    @property
    def pairs(self) -> list[tuple[float, float]]:
        """The reused sample's rate p and a fresh subset's q; none if too many searches gave up."""
        found = [(one.reused, one.fresh) for one in self.searches if one.reused and one.fresh]
        return found if len(found) >= _FIT_SHARE * len(self.searches) else []

    def typical(self, figure: Callable[[float, float], float]) -> Estimate | None:
        return geometric_mean([figure(p, q) for p, q in self.pairs])

    @property
    def against_each(self) -> Estimate | None:
        return self.typical(lambda p, q: odds(p) / odds(q))

    @property
    def against_total(self) -> Estimate | None:
        """In distinct entries, which favours the fresh subsets: they overlap."""
        return self.typical(lambda p, q: p / union_rate(q, self.subsets))

    def per_row(self, n: int) -> dict[str, Estimate | None]:
        return {
            "one reused sample": self.typical(lambda p, _: n * odds(p)),
            "each fresh subset": self.typical(lambda _, q: n * odds(q)),
            "all fresh subsets": self.typical(lambda _, q: n * odds(q) * self.subsets),
        }


@dataclass(frozen=True)
class Case:
    """Starts of one shape at one rate, followed level by level."""

    shape: Shape
    rate: float
    trials: Sequence[Autopsy]

    @property
    def failed(self) -> list[Autopsy]:
        return [one for one in self.trials if not one.reused.reached]


def exponent(costs: Mapping[int, Costs]) -> Estimate | None:
    """How the cost against each subset grows with the keys."""
    if not all(one.pairs for one in costs.values()):
        return None
    points = [(x, odds(p) / odds(q)) for x, one in costs.items() for p, q in one.pairs]
    return statistics.slope([math.log(x) for x, _ in points], [math.log(y) for _, y in points])


def sweep_figure(varies: str, base: Shape, costs: Mapping[Shape, Costs]) -> Figure:
    found = {getattr(shape, varies): one.per_row(shape.n) for shape, one in costs.items()}
    fixed = [f"{name} = {getattr(base, name)}" for name in ("n", "r", "kappa") if name != varies]
    return Figure(
        title=f"Samples that the start needs, against {varies}",
        caption=f"At {' and '.join(fixed)}. Geometric means with 95% intervals.",
        x_label=varies,
        y_label="samples per row",
        x_log=True,
        y_log=True,
        series=[
            series(label, {x: one[label] for x, one in found.items()})
            for label in next(iter(found.values()))
        ],
    )


def noise_figure(case: Case) -> Figure:
    def curve(label: str, courses: Sequence[Course]) -> Series:
        # Runs drop out as they go wrong, so later levels would show only the lucky ones.
        levels = range(min((len(one.steps) for one in courses), default=0))
        noises = {i + 1: [one.steps[i].noise for one in courses] for i in levels}
        return series(label, {level: geometric_mean(found) for level, found in noises.items()})

    curves = [
        curve("one reused sample", [one.reused for one in case.failed]),
        curve("fresh subsets of that size", [one.fresh for one in case.failed]),
    ]
    return Figure(
        title="The noise against the threshold, level by level",
        caption=f"At {case.shape} and rate {case.rate:.2f}, on the {len(case.failed)} targets "
        "where the reused start fails. Geometric means with 95% intervals.",
        x_label="reconstruction",
        y_label="operator norm of the noise / threshold",
        y_log=True,
        series=[*curves, _level("the threshold", [x for one in curves for x in one.x])],
    )


def failure_figure(case: Case) -> Figure:
    courses = [one.reused for one in case.failed]
    measures: dict[str, Callable[[Step], float]] = {
        "noise": lambda step: step.noise,
        "error: operator norm": lambda step: step.operator,
        "error: rows": lambda step: step.rows,
        "error: entries": lambda step: step.entries,
    }
    around: dict[int, list[Step]] = {}
    for one in courses:
        for offset, step in enumerate(one.steps, 1 - len(one.until_wrong)):
            around.setdefault(offset, []).append(step)
    shared = {x: steps for x, steps in sorted(around.items()) if len(steps) == len(courses)}
    curves = [
        series(label, {x: geometric_mean(list(map(measure, at))) for x, at in shared.items()})
        for label, measure in measures.items()
    ]
    return Figure(
        title="How a reused start fails",
        caption="The same failures, aligned at the first thing that goes wrong. The noise is over "
        "its threshold, and each term of the sharp error is over the bound of Theorem 4.4.",
        x_label="reconstructions after the first event",
        y_label="size / limit",
        y_log=True,
        series=[*curves, _level("the limit", list(shared))],
    )


def _level(label: str, x: Sequence[float]) -> Series:
    places = sorted(set(x))
    return Series(label=label, x=places, y=[1.0] * len(places), style="reference")


def cost_table(costs: Mapping[Shape, Costs]) -> Table:
    return Table(
        title="The least samples, with 95% intervals",
        columns=[
            *("n", "r", "kappa", "Subsets", "Searches"),
            *("Reused, per row", "Each subset, per row", "Reused / each", "Reused / total"),
        ],
        rows=[
            [
                *map(str, (shape.n, shape.r, shape.kappa, one.subsets)),
                count([bool(search.reused and search.fresh) for search in one.searches]),
                *map(with_interval, list(one.per_row(shape.n).values())[:2]),
                *(with_interval(ratio, 2) for ratio in (one.against_each, one.against_total)),
            ]
            for shape, one in costs.items()
        ],
    )


def event_table(cases: Sequence[Case]) -> Table:
    rows = []
    for case in cases:
        for outcome, reached in (("fails", False), ("succeeds", True)):
            courses = [one.reused for one in case.trials if one.reused.reached == reached]
            events = [one.first_event for one in courses]
            levels = [len(one.until_wrong) for one in courses if one.first_event]
            if courses:
                counts = [str(events.count(name)) for name in (*EVENTS, None)]
                level = f"{median(levels):g}" if levels else "none"
                rows.append([str(case.shape), outcome, *counts, level])
    return Table(
        title="What goes wrong first in the reused start",
        columns=["Case", "The start", *map(str.capitalize, EVENTS), "Nothing", "Median level"],
        rows=rows,
    )


def rescue_table(cases: Sequence[Case]) -> Table:
    return Table(
        title="The failures of the reused start, run again with one thing changed",
        columns=[
            *("Case", "Rate", "Failures"),
            *("Succeed without spurious directions", "Succeed on fresh subsets of that size"),
        ],
        rows=[
            [
                str(case.shape),
                f"{case.rate:.2f}",
                count([not one.reused.reached for one in case.trials]),
                count([one.reached_if_pruned for one in case.failed]),
                count([one.fresh.reached for one in case.failed]),
            ]
            for case in cases
        ],
    )
