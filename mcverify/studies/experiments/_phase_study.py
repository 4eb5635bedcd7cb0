"""From the trials of the phase diagram to its findings, figures and tables."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mcverify.harness.evidence.statistics import Estimate
from mcverify.harness.formats.studies import Figure, Finding, Heatmap, Series, Study, Table
from mcverify.studies.experiments import _phase_trials as rules
from mcverify.studies.experiments._boundary import Line, crossing
from mcverify.studies.experiments._error import RECOVERED
from mcverify.studies.experiments._findings import (
    RELIABLE,
    count,
    judged,
    overall,
    share,
    with_interval,
)
from mcverify.studies.experiments._phase_trials import CONTENDERS, Ending, Trial

_ABOVE_LINE = 1.1
_HEIGHT_MARGIN = 0.15
_SLOPE_MARGIN = 0.25
# The start's first threshold is about sqrt(r) / 4, which passes the singular values at this rank.
_SAFE_RANK = 16
_MOST_LOST = 0.1  # the share of short starts at a boundary that the line is still fitted to


@dataclass(frozen=True)
class Grid:
    n: int
    ranks: Sequence[int]
    per_row: Sequence[int]  # m / n
    trials: int
    reruns: int  # the size of each sample that is solved again, per method

    def cells(self) -> Iterator[tuple[int, int]]:
        """The pairs (r, m / n) with at least as many samples as degrees of freedom."""
        for rank in self.ranks:
            freedom = rank * (2 * self.n - rank)
            yield from ((rank, size) for size in self.per_row if size * self.n >= freedom)

    def heatmap(self, label: str, hits: Counter[tuple[int, int]]) -> Heatmap:
        cells = set(self.cells())
        z = [
            [hits[r, size] / self.trials if (r, size) in cells else None for size in self.per_row]
            for r in self.ranks
        ]
        x, y = list(map(float, self.per_row)), list(map(float, self.ranks))
        return Heatmap(label=label, x=x, y=y, z=z, missing="below the degrees of freedom")


@dataclass(frozen=True)
class Reruns:
    given_up: list[Trial]  # run to the end
    recovered: list[Trial]  # run to the end
    spectral: list[Trial]  # failures above the line whose start lost directions


def above_line(trials: list[Trial], method: str) -> list[Trial]:
    return [one for one in trials if one.per_row >= _ABOVE_LINE * CONTENDERS[method].line(one.rank)]


def _lost_directions(trials: list[Trial]) -> Counter[tuple[int, int]]:
    return Counter((one.rank, one.per_row) for one in trials if one.lost_directions)


class _Diagram:
    """One method's results."""

    def __init__(self, method: str, grid: Grid, trials: list[Trial], reruns: Reruns) -> None:
        self.method, self.grid, self.trials, self.reruns = method, grid, trials, reruns
        self.paper = CONTENDERS[method]
        self.wins = Counter((one.rank, one.per_row) for one in trials if one.recovered(method))

    def outcomes(self, trials: list[Trial]) -> list[bool]:
        return [one.recovered(self.method) for one in trials]

    @cached_property
    def crossings(self) -> dict[int, Estimate]:
        sizes = self.grid.per_row
        found = {
            rank: crossing(sizes, [self.wins[rank, size] for size in sizes], self.grid.trials)
            for rank in self.grid.ranks
        }
        return {rank: one for rank, one in found.items() if one is not None}

    @cached_property
    def fitted(self) -> dict[int, Estimate]:
        """The crossings that show the method's need for samples, and not the start's failure."""
        lost = _lost_directions(self.trials)
        kept = {}
        for rank, found in self.crossings.items():
            size = next(size for size in self.grid.per_row if size >= found.value - 1e-9)
            if lost[rank, size] <= _MOST_LOST * self.grid.trials:
                kept[rank] = found
        return kept

    @cached_property
    def line(self) -> Line | None:
        return Line(self.fitted) if len(self.fitted) >= 3 else None

    def describe_line(self) -> str:
        if self.line is None:
            return f"{self.paper.label} has a 50% boundary at too few ranks to fit a line."
        return (
            f"{self.paper.label}'s 50% boundary over ranks {min(self.fitted)} to "
            f"{max(self.fitted)} is m = ({self.line.slope.value:.2f}r "
            f"{'+-'[self.line.at(0).value < 0]} {abs(self.line.at(0).value):.1f})n, "
            f"beside the paper's {self.paper.formula}."
        )

    def boundary_findings(self) -> list[Finding]:
        paper, line = self.paper, self.line
        middle = statistics.fmean(self.fitted or self.grid.ranks)
        height = paper.line(middle)
        return [
            judged(
                f"{paper.label}'s 50% boundary, over the ranks fitted, lies within "
                f"{_HEIGHT_MARGIN:.0%} of {paper.formula}.",
                line.at(middle) if line else None,
                (height * (1 - _HEIGHT_MARGIN), height * (1 + _HEIGHT_MARGIN)),
                f"{self.describe_line()} The estimate is m/n at the mean rank, {middle:.3g}, "
                f"where the paper's line is at {height:.3g}.",
            ),
            judged(
                f"{paper.label}'s boundary rises by {paper.slope:g}n samples per unit of rank, "
                f"to within {_SLOPE_MARGIN:.0%}.",
                line.slope if line else None,
                (paper.slope * (1 - _SLOPE_MARGIN), paper.slope * (1 + _SLOPE_MARGIN)),
                f"The slope through the boundaries of {len(self.fitted)} ranks.",
            ),
        ]

    def recovery_finding(self, high: bool) -> Finding:
        pool = [t for t in above_line(self.trials, self.method) if (t.rank > _SAFE_RANK) == high]
        lost = self.outcomes([one for one in pool if one.lost_directions])
        whole = self.outcomes([one for one in pool if not one.lost_directions])
        cured = self.outcomes(self.reruns.spectral)
        detail = f"{count(self.outcomes(pool))} trials recovered."
        if lost:
            detail += (
                " Where the start's first reconstruction kept fewer than r directions, "
                f"{count(lost)} did" + (f"; elsewhere {count(whole)}." if whole else ".")
            )
        if lost and cured:
            detail += f" From the spectral start, {count(cured)} sampled failures recovered."
        # Known only if the start accounts for it: a broken step must not pass as the paper's fault.
        elsewhere = share(whole)
        explained = 2 * sum(cured) > len(cured) and (
            elsewhere is None or elsewhere.interval[1] >= RELIABLE[0]
        )
        return judged(
            f"At ranks {'above' if high else 'up to'} {_SAFE_RANK}, {self.paper.label} recovers "
            f"{RELIABLE[0]:.0%} of the problems that lie {_ABOVE_LINE - 1:.0%} or more above "
            "its line.",
            share(self.outcomes(pool)),
            RELIABLE,
            detail,
            known=high and explained,
        )

    def heatmap(self) -> Figure:
        ranks = [float(self.grid.ranks[0]), float(self.grid.ranks[-1])]
        reference = [self.paper.line(rank) for rank in ranks]
        series = [Series(label=self.paper.formula, x=reference, y=list(ranks), style="reference")]
        if self.line is not None:
            ends = [float(min(self.fitted)), float(max(self.fitted))]
            fitted = [self.line.at(rank).value for rank in ends]
            series.append(Series(label="fitted 50% boundary", x=fitted, y=list(ends)))
        return Figure(
            title=f"Recovery by {self.paper.label}",
            caption=f"n = {self.grid.n}, kappa = 1, {self.grid.trials} trials a cell.",
            x_label="samples m/n",
            y_label="rank r",
            heatmap=self.grid.heatmap("share recovered", self.wins),
            series=series,
        )

    def boundary(self) -> Figure:
        ranks = list(map(float, self.grid.ranks))
        series = [_with_bands("each rank", self.crossings, "points")]
        if self.line is not None:
            fitted = {rank: self.line.at(rank) for rank in self.fitted}
            series.append(_with_bands("fitted line", fitted, "line"))
        reference: list[float | None] = [self.paper.line(rank) for rank in ranks]
        series.append(Series(label=self.paper.formula, x=ranks, y=reference, style="reference"))
        return Figure(
            title=f"The 50% boundary of {self.paper.label}",
            caption="With 95% intervals. A rank that never reaches 75% has no point, and the line "
            "leaves out ranks whose start drops directions at the boundary.",
            x_label="rank r",
            y_label="samples m/n",
            series=series,
        )


def study(grid: Grid, trials: list[Trial], reruns: dict[str, Reruns]) -> Study:
    diagrams = [_Diagram(method, grid, trials, reruns[method]) for method in CONTENDERS]
    findings, relapsing = [], []
    for one in diagrams:
        high = one.recovery_finding(high=True)
        findings += [*one.boundary_findings(), one.recovery_finding(high=False), high]
        if high.known:
            relapsing.append(one.paper.label)
    summary = " ".join(one.describe_line() for one in diagrams)
    if relapsing:
        summary += (
            f" For {' and '.join(relapsing)}, recovery above the line does not reproduce at ranks "
            f"above {_SAFE_RANK}: there the multiscale start drops true directions."
        )
    findings.append(_early_endings(diagrams))
    return Study(
        name="phase",
        group="experiments",
        title="Recovery by rank and sample size",
        verdict=overall(findings),
        summary=summary,
        method=_method(grid),
        findings=findings,
        figures=[
            *(one.heatmap() for one in diagrams),
            *(one.boundary() for one in diagrams),
            *_start_figures(grid, trials),
        ],
        tables=[_boundary_table(grid, diagrams), _endings_table(diagrams)],
    )


def _early_endings(diagrams: list[_Diagram]) -> Finding:
    late = [won for one in diagrams for won in one.outcomes(one.reruns.given_up)]
    held = [won for one in diagrams for won in one.outcomes(one.reruns.recovered)]
    return judged(
        f"Ending runs early leaves {RELIABLE[0]:.0%} of their outcomes near the lines unchanged.",
        share([not won for won in late] + held),
        RELIABLE,
        f"Run to the end, {count(late)} runs that had been given up recovered, and {count(held)} "
        "that had been stopped as recovered did.",
    )


def _with_bands(
    label: str, by_rank: dict[int, Estimate], style: Literal["line", "points"]
) -> Series:
    intervals = [one.interval for one in by_rank.values()]
    return Series(
        label=label,
        x=list(map(float, by_rank)),
        y=[one.value for one in by_rank.values()],
        low=[low for low, _ in intervals],
        high=[high for _, high in intervals],
        style=style,
    )


def _start_figures(grid: Grid, trials: list[Trial]) -> list[Figure]:
    lost = _lost_directions(trials)
    largest = [one for one in trials if one.per_row == grid.per_row[-1]]
    errors = {
        rank: [one.start_error for one in largest if one.rank == rank and one.start_error]
        for rank in grid.ranks
    }
    medians = [statistics.median(found) if found else None for found in errors.values()]
    return [
        Figure(
            title="Where the start drops directions",
            caption="The first reconstruction drops singular values below about sqrt(r)/4. Above "
            f"rank {_SAFE_RANK} that exceeds the target's, which are 1, so only sampling noise "
            "lifts them over it, and more samples mean less noise.",
            x_label="samples m/n",
            y_label="rank r",
            heatmap=grid.heatmap("share with fewer than r kept", lost),
        ),
        Figure(
            title=f"Error of the start at m = {grid.per_row[-1]}n",
            caption="Once the first reconstruction is short of rank r the start is a later one. "
            "The zero matrix has error 1.",
            x_label="rank r",
            y_label="relative error",
            series=[Series(label="median", x=list(map(float, errors)), y=medians)],
        ),
    ]


def _boundary_table(grid: Grid, diagrams: list[_Diagram]) -> Table:
    columns, slope, intercept = ["Rank"], ["Slope"], ["Intercept"]
    rows = [[str(rank)] for rank in grid.ranks]
    for one in diagrams:
        columns += [f"{one.paper.label}, measured", f"{one.paper.label}, paper"]
        for row, rank in zip(rows, grid.ranks, strict=True):
            row += [with_interval(one.crossings.get(rank)), f"{one.paper.line(rank):g}"]
        line = one.line
        slope += [with_interval(line.slope if line else None), f"{one.paper.slope:g}"]
        intercept += [with_interval(line.at(0) if line else None), f"{one.paper.intercept:g}"]
    title = "The 50% boundary in m/n, with 95% intervals"
    return Table(title=title, columns=columns, rows=[*rows, slope, intercept])


def _endings_table(diagrams: list[_Diagram]) -> Table:
    meanings: dict[Ending, str] = {
        "recovered": "Recovered",
        "given up": "Given up early",
        "ran out": "Ran to its end without recovering",
        "no start": "The start never reached rank r",
        "undetermined": "A row or column has fewer than r entries: not solved",
    }
    counts = [Counter(trial.endings[one.method] for trial in one.trials) for one in diagrams]
    return Table(
        title="How the runs ended",
        columns=["Ending", *(one.paper.label for one in diagrams)],
        rows=[[text, *(str(of[ending]) for of in counts)] for ending, text in meanings.items()],
    )


def _method(grid: Grid) -> str:
    return (
        f"As in the paper: n = {grid.n}, a product of two Haar frames, m entries drawn without "
        "replacement, RGD and plain RGN with residual tolerances 1e-12 and 1e-8, and success at a "
        f"relative error of {RECOVERED:g}. This run has {len(grid.ranks)} ranks, "
        f"{len(grid.per_row)} sample sizes and {grid.trials} trials a cell. Left open by the "
        "paper and taken from its first experiment: both methods share one multiscale start "
        "(K = 8, one observation set, best rank-r candidate), CG stops at 0.05 or 200 steps, and "
        f"RGD has {rules.RGD_LIMIT} iterations. RGD's boundary depends on that limit, as it is "
        f"slow near it. Chosen here: RGN has {rules.RGN_LIMIT} iterations, no step is damped, and "
        "every cell draws its own frames, so that cells are independent. Cells below r(2n - r) "
        "samples are not run, and a mask with a row or column of fewer than r entries fails "
        "unsolved. A run ends early once its error is at the threshold. RGN is given up after "
        f"{rules.RGN_PATIENCE} steps without a new lowest error, or at {rules.RGN_BLOW_UP} times "
        "the start's error. RGD is given up, from iteration "
        f"{rules.RGD_GRACE}/r on, if {rules.RGD_SPEED_UP} times its pace over the last half of "
        "the run would still miss the threshold. A random sample of early endings is run to the "
        "end as a check. Each rank's boundary is the midpoint of a logistic curve fitted up to "
        "its last best cell, with a profile-likelihood interval; the line is fitted to those, "
        f"except where over {_MOST_LOST:.0%} of the starts at the boundary drop directions."
    )
