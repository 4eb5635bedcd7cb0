"""Recovery by condition number and oversampling: the spectral start, the multiscale one, ours."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.studies import Figure, Finding, Heatmap, Series, Study, Table
from mcverify.harness.running.scheduling import Plan, Task
from mcverify.studies.experiments._conditioning_trials import (
    CG_BUDGET,
    LIMIT,
    TOLERANCE,
    Trial,
    trial,
)
from mcverify.studies.experiments._error import RECOVERED
from mcverify.studies.experiments._findings import (
    RELIABLE,
    count,
    judged,
    overall,
    share,
    with_interval,
)

LABELS = {
    "spectral": "the spectral start",
    "multiscale": "the multiscale start",
    "fresh": "the multiscale start on fresh subsets",
    "adaptive": "the adaptive method",
}
_MILD = 100  # the largest kappa of Section 8
_AMPLE = 4  # from this oversampling on, a problem counts as amply sampled


@dataclass(frozen=True)
class Grid:
    n: int
    rank: int
    kappas: Sequence[int]
    oversamplings: Sequence[int]  # samples per degree of freedom
    trials: int


_KAPPAS = (1, 10, 100, 1000, 10_000)
GRIDS = {
    "quick": Grid(200, 5, _KAPPAS[::2], (2, 4, 10), trials=3),
    "standard": Grid(200, 5, _KAPPAS, (2, 3, 4, 6, 10), trials=8),
    "deep": Grid(200, 5, _KAPPAS, (2, 3, 4, 6, 10), trials=100),
}


def plan(settings: Settings) -> Plan[Study]:
    grid = GRIDS[settings.profile.name]
    common = {"seed": settings.seed, "n": grid.n, "rank": grid.rank}
    limit = settings.profile.time_limit
    done = yield [
        Task(trial, {**common, "kappa": kappa, "oversampling": factor, "index": index}, limit)
        for kappa, factor, index in product(grid.kappas, grid.oversamplings, range(grid.trials))
    ]
    trials = [Trial.model_validate(one.value) for one in done]
    ample = [one for one in trials if one.oversampling >= _AMPLE]
    ill = [one for one in ample if one.kappa > _MILD]
    easy = [one for one in ample if one.kappa <= _MILD]
    findings = [
        _easy_problems(easy),
        _spectral_fails(ill),
        _multiscale_helps(ill),
        _fresh_subsets_fail(ill, easy),
        _adaptive_recovers(ill),
    ]
    tallies = ", ".join(f"{label} {count(_wins(ill, way))}" for way, label in LABELS.items())
    return Study(
        name="conditioning",
        group="experiments",
        title="Recovery by condition number and oversampling",
        verdict=overall(findings),
        summary=f"Problems recovered at kappa above {_MILD}, with {_AMPLE} or more samples "
        f"per degree of freedom: {tallies}.",
        method=_method(grid),
        findings=findings,
        figures=[*(_heatmap(grid, trials, way) for way in LABELS), _start_errors(grid, trials)],
        tables=[_table(grid, trials)],
    )


def _wins(trials: list[Trial], way: str) -> list[bool]:
    return [one.recovered[way] for one in trials]


def _cell(trials: list[Trial], kappa: float, oversampling: float) -> list[Trial]:
    return [one for one in trials if (one.kappa, one.oversampling) == (kappa, oversampling)]


def _median_start_error(trials: list[Trial], way: str) -> float | None:
    errors = [one.start_errors[way] for one in trials if one.start_errors]
    return statistics.median(errors) if errors else None


def _easy_problems(easy: list[Trial]) -> Finding:
    outcomes = [all(one.recovered[way] for way in LABELS if way != "fresh") for one in easy]
    return judged(
        f"At kappa up to {_MILD} and oversampling {_AMPLE} or more, the spectral start, "
        "the multiscale start with one set reused and the adaptive method all recover most "
        "problems.",
        share(outcomes),
        (0.5, 1),
        f"All three recovered {count(outcomes)}.",
    )


def _spectral_fails(ill: list[Trial]) -> Finding:
    return judged(
        f"At kappa above {_MILD}, the same samples mostly no longer suffice for the "
        "spectral start.",
        share(_wins(ill, "spectral")),
        (0, 0.5),
        f"It recovered {count(_wins(ill, 'spectral'))}.",
    )


def _multiscale_helps(ill: list[Trial]) -> Finding:
    outcomes = _wins(ill, "multiscale")
    failed = [one for one in ill if one.start_errors and not one.recovered["multiscale"]]
    far = [one.start_errors["multiscale"] > 1 for one in failed]
    detail = f"It recovered {count(outcomes)}."
    if failed:
        detail += (
            f" In {count(far)} failures the start was further from the target than its smallest "
            "singular value. The experiment named reuse measures why."
        )
    return judged(
        "The multiscale start, with one observation set reused as in Section 8, removes that "
        "dependence: it recovers most of those problems.",
        share(outcomes),
        (0.5, 1),
        detail,
        known=sum(far) >= RELIABLE[0] * len(far) > 0,
    )


def _fresh_subsets_fail(ill: list[Trial], easy: list[Trial]) -> Finding:
    return judged(
        "Fresh subsets of the same sample, one for each level as in the theorems, are no remedy: "
        "with them the multiscale start mostly fails on those problems.",
        share(_wins(ill, "fresh")),
        (0, 0.5),
        f"It recovered {count(_wins(ill, 'fresh'))}, and {count(_wins(easy, 'fresh'))} at kappa up "
        f"to {_MILD}. The theorems ask for more samples by an unstated constant, so this does not "
        "test them.",
    )


def _adaptive_recovers(ill: list[Trial]) -> Finding:
    return judged(
        f"The adaptive method recovers {RELIABLE[0]:.0%} of those problems.",
        share(_wins(ill, "adaptive")),
        RELIABLE,
        f"It recovered {count(_wins(ill, 'adaptive'))}.",
    )


def _heatmap(grid: Grid, trials: list[Trial], way: str) -> Figure:
    return Figure(
        title=f"Recovery with {LABELS[way]}",
        caption=f"n = {grid.n}, r = {grid.rank}, {grid.trials} trials a cell. The columns are "
        f"{', '.join(map(str, grid.oversamplings))}.",
        x_label="samples per degree of freedom",
        y_label="log10 of kappa",
        heatmap=Heatmap(
            label="share recovered",
            x=list(map(float, grid.oversamplings)),
            y=list(map(math.log10, grid.kappas)),
            z=[
                [statistics.fmean(_wins(_cell(trials, kappa, x), way)) for x in grid.oversamplings]
                for kappa in grid.kappas
            ],
        ),
    )


def _start_errors(grid: Grid, trials: list[Trial]) -> Figure:
    most, kappas = grid.oversamplings[-1], list(map(float, grid.kappas))
    series = [
        Series(
            label=LABELS[way],
            x=kappas,
            y=[_median_start_error(_cell(trials, kappa, most), way) for kappa in kappas],
        )
        for way in ("spectral", "multiscale", "fresh")
    ]
    level = Series(
        label="smallest singular value", x=kappas, y=[1.0] * len(kappas), style="reference"
    )
    return Figure(
        title=f"Error of the starts at oversampling {most}",
        caption="Medians. A start far above the line has not seen the weakest directions.",
        x_label="kappa",
        y_label="error / smallest singular value",
        x_log=True,
        y_log=True,
        series=[*series, level],
    )


def _table(grid: Grid, trials: list[Trial]) -> Table:
    rows = []
    for kappa, oversampling in product(grid.kappas, grid.oversamplings):
        cell = _cell(trials, kappa, oversampling)
        rates = [with_interval(share(_wins(cell, way)), digits=2) for way in LABELS]
        rows.append([str(kappa), str(oversampling), *rates])
    return Table(
        title=f"Share recovered of {grid.trials} trials, with 95% intervals",
        columns=["kappa", "Oversampling", *(way.capitalize() for way in LABELS)],
        rows=rows,
    )


def _method(grid: Grid) -> str:
    return (
        f"The paper has no such experiment, so every setting is ours. Targets have n = {grid.n}, "
        f"r = {grid.rank}, Haar frames and singular values in geometric steps from 1 to 1/kappa. "
        "The entries are drawn without replacement, a given multiple of the r(2n - r) degrees of "
        "freedom, and all ways meet the same problems. The spectral start and Section 8's "
        "multiscale start (K = 8, one observation set, best rank-r candidate) are both followed "
        "by regularised RGN. So is the start as analysed, with the same K, for which the sample is "
        "split into K + 1 subsets as in Section 2.4; RGN then has the whole sample. A start "
        "short of rank r fails. Every run has "
        f"{LIMIT} iterations and a relative residual tolerance of {TOLERANCE:g}, and succeeds at "
        f"a relative error of {RECOVERED:g}. RGN also has at most {CG_BUDGET} CG steps in all, so "
        "a failure means no recovery within that work, and a longer run might succeed. A mask "
        "with a row or column of fewer than r entries fails unsolved. Intervals are Clopper and "
        "Pearson's."
    )
