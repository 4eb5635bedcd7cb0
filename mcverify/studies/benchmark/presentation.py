"""The benchmark's runs as a study: tables for the terminal, and plots for the page."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from mcverify.harness.evidence.statistics import Estimate, mean, proportion
from mcverify.harness.formats.studies import Figure, Finding, Series, Study, Table
from mcverify.studies.benchmark.runs import CELLS, PLENTY, RANK, USUAL_KAPPA, Cell, N, Run, Sweep

Measured = Mapping[str, Mapping[Cell, Sequence[Run]]]  # by solver
Summarise = Callable[[Sequence[Run]], Estimate | None]


def as_study(measured: Measured, tolerance: float, command: str) -> Study:
    def recovered(runs: Sequence[Run]) -> Estimate:
        hits = sum(run.error is not None and run.error <= tolerance for run in runs)
        return proportion(hits, len(runs))

    first = next(iter(measured.values()))
    trials, share = len(first[CELLS[0]]), "share recovered"
    parts = [
        _sweep(measured, "samples", recovered, "Recovery against samples", share),
        _sweep(measured, "kappa", recovered, "Recovery against the condition number", share),
        _sweep(measured, "noise", _error, "Error under noise", "relative error in the gaps"),
    ]
    oracle = {cell: _typical(run.oracle for run in first[cell]) for cell in _cells("noise")}
    parts[-1][1].series.append(_series("oracle", oracle).model_copy(update={"style": "reference"}))
    timed = {name: runs[Cell("time")] for name, runs in measured.items()}
    rows = [
        [name, _text(_typical(1000 * (r.seconds or 0) for r in runs)), _text(recovered(runs))]
        for name, runs in timed.items()
    ]
    times = Table(
        title="Processor time", columns=["Solver", "Milliseconds", "Recovered"], rows=rows
    )
    faults = list(filter(None, (_faults(name, runs) for name, runs in measured.items())))
    return Study(
        name="benchmark",
        group="benchmark",
        title="Solvers side by side",
        verdict="fail" if faults else "not-applicable",
        summary=f"Every solver met the same {trials * len(CELLS)} problems, each {N} x {N} and of "
        f"rank {RANK}. Recovered means a relative error of at most {tolerance:g}. Brackets and "
        "bands are 95% intervals.",
        method=f"Each setting has {trials} incoherent matrices. Unless it is being varied, the "
        f"condition number is {USUAL_KAPPA:g} and there are {PLENTY:g} samples per degree of "
        "freedom. Noise is Gaussian, relative to a typical entry; the oracle fits least squares in "
        "the true tangent space. Errors and times are geometric means with Student's intervals, "
        "and shares have Clopper-Pearson intervals. Times are on one thread, on matrices so small "
        "that Python's overhead counts. A pipeline runs regularised RGN.",
        command=command,
        findings=faults,
        tables=[table for table, _ in parts] + [times],
        figures=[figure for _, figure in parts],
    )


_X_LABELS = {"samples": "samples per degree of freedom", "kappa": "condition number"}


def _cells(sweep: Sweep) -> list[Cell]:
    return [cell for cell in CELLS if cell.sweep == sweep]


def _sweep(
    measured: Measured, sweep: Sweep, summarise: Summarise, title: str, y_label: str
) -> tuple[Table, Figure]:
    cells, x_label = _cells(sweep), _X_LABELS.get(sweep, "noise level")
    found = {name: {c: summarise(runs[c]) for c in cells} for name, runs in measured.items()}
    rows = [[f"{cell.x:g}", *(_text(found[name][cell]) for name in found)] for cell in cells]
    figure = Figure(
        title=title,
        x_label=x_label,
        y_label=y_label,
        x_log=sweep != "samples",
        y_log=sweep == "noise",
        series=[_series(name, estimates) for name, estimates in found.items()],
    )
    return Table(title=f"{title}: {y_label}", columns=[x_label, *found], rows=rows), figure


def _series(label: str, estimates: Mapping[Cell, Estimate | None]) -> Series:
    return Series(
        label=label,
        x=[cell.x for cell in estimates],
        y=[one.value if one else None for one in estimates.values()],
        low=[one.interval[0] if one else None for one in estimates.values()],
        high=[one.interval[1] if one else None for one in estimates.values()],
    )


def _error(runs: Sequence[Run]) -> Estimate | None:
    return _typical(run.error for run in runs)


def _typical(values: Iterable[float | None]) -> Estimate | None:
    logs = [math.log(value) for value in values if value]
    return mean(logs).exponentiated() if len(logs) > 1 else None


def _text(estimate: Estimate | None) -> str:
    if estimate is None:
        return "no answer"
    return "{:.3g} [{:.3g}, {:.3g}]".format(estimate.value, *estimate.interval)


def _faults(name: str, runs: Mapping[Cell, Sequence[Run]]) -> Finding | None:
    faults = [run.fault for cell in runs.values() for run in cell if run.fault]
    if not faults:
        return None
    detail = f"{len(faults)} problems got none, and count as not recovered. The first: {faults[0]}."
    return Finding(
        statement=f"{name} gives an answer to every problem.", verdict="fail", detail=detail
    )
