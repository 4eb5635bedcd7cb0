"""The inexact experiment's estimates, and the figures and tables that show them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from mcverify.harness.evidence import statistics
from mcverify.harness.evidence.statistics import Estimate
from mcverify.harness.formats.studies import Figure, Series, Table
from mcverify.studies.experiments._findings import geometric_mean, series, with_interval
from mcverify.studies.experiments._inexact_runs import RULES, Trace, local_steps, order

Trial = Mapping[str, Trace]  # by rule
Cost = Callable[[Trace], float]

# Beyond this, rounding leaves a quadratic run a single step, from which no order follows.
ORDER_UP_TO = 10
# An order needs this share of the runs: those with too few steps are the fastest ones.
_FIT_SHARE = 0.8
_SCATTERED = 8
_PLOTTED = ("exact", "loose", "section-8", "gradient", "eisenstat-walker")


def cg_steps(trace: Trace) -> float:
    return trace.cg_steps[-1]


def operations(trace: Trace) -> float:
    return trace.operations


def outer_steps(trace: Trace) -> float:
    return len(trace.errors) - 1


def ratio(trials: Sequence[Trial], cost: Cost, rule: str, other: str) -> Estimate | None:
    """Paired. A run that did not converge has no cost, and then there is no ratio."""
    if not all(one[name].converged for one in trials for name in (rule, other)):
        return None
    return geometric_mean([cost(one[rule]) / cost(one[other]) for one in trials])


@dataclass(frozen=True)
class Case:
    kappa: int
    oversampling: int
    trials: Sequence[Trial]

    def __str__(self) -> str:
        return f"kappa {self.kappa}, oversampling {self.oversampling}"

    def order(self, rule: str) -> Estimate | None:
        fits = [order(local_steps(one[rule].errors, self.kappa)) for one in self.trials]
        found = [fit for fit in fits if fit is not None]
        return statistics.mean(found) if len(found) >= _FIT_SHARE * len(fits) else None

    def cg_steps(self, rule: str) -> Estimate | None:
        traces = [one[rule] for one in self.trials]
        converged = all(trace.converged for trace in traces)
        return geometric_mean(list(map(cg_steps, traces))) if converged else None


def pooled(cases: Sequence[Case]) -> list[Trial]:
    return [trial for case in cases for trial in case.trials]


def with_orders(cases: Sequence[Case]) -> list[Case]:
    return [case for case in cases if case.kappa <= ORDER_UP_TO]


def figures(cases: Sequence[Case]) -> list[Figure]:
    first = cases[0]
    return [
        _history(first, "RGN steps", lambda trace: range(len(trace.errors))),
        _history(first, "CG steps in all", lambda trace: trace.cg_steps),
        _contraction(first),
        _steps_by_kappa([case for case in cases if case.oversampling == first.oversampling]),
    ]


def _steps_by_kappa(cases: Sequence[Case]) -> Figure:
    def against_section_8(rule: str) -> Series:
        ratios = {case.kappa: ratio(case.trials, cg_steps, rule, "section-8") for case in cases}
        return series(RULES[rule].label, ratios)

    kappas, baseline = [float(case.kappa) for case in cases], RULES["section-8"].label
    return Figure(
        title="Total CG steps, against those of Section 8's term",
        caption=f"At oversampling {cases[0].oversampling}. Paired ratios with 95% intervals. "
        "The tables have the other rules.",
        x_label="kappa",
        y_label="ratio of CG steps",
        x_log=True,
        series=[
            *map(against_section_8, ("residual", "loose", "tight", "gradient", "eisenstat-walker")),
            Series(label=baseline, x=kappas, y=[1.0] * len(kappas), style="reference"),
        ],
    )


def _history(case: Case, x_label: str, x: Callable[[Trace], Sequence[int]]) -> Figure:
    traces = case.trials[0]
    return Figure(
        title=f"Error against {x_label}",
        caption=f"The first problem at {case}.",
        x_label=x_label,
        y_label="error / smallest singular value",
        y_log=True,
        series=[
            Series(label=RULES[rule].label, x=[*x(traces[rule])], y=[*traces[rule].errors])
            for rule in _PLOTTED
        ],
    )


def _contraction(case: Case) -> Figure:
    def points(rule: str) -> Series:
        steps = [
            step
            for one in case.trials[:_SCATTERED]
            for step in local_steps(one[rule].errors, case.kappa)
        ]
        x, y = [old for old, _ in steps], [new for _, new in steps]
        return Series(label=RULES[rule].label, x=x, y=[*y], style="points")

    return Figure(
        title="Each error against the one before",
        caption=f"The slope is the order. Up to {_SCATTERED} problems at {case}.",
        x_label="error before the step",
        y_label="error after it",
        x_log=True,
        y_log=True,
        series=[
            *map(points, _PLOTTED),
            Series(label="slope 1", x=[1e-13, 0.1], y=[1e-13, 0.1], style="reference"),
            Series(label="slope 2", x=[1e-7, 0.1], y=[1e-14, 0.01], style="reference"),
        ],
    )


def tables(cases: Sequence[Case]) -> list[Table]:
    trials = pooled(cases)
    overview = Table(
        title=f"The rules on all {len(trials)} problems, with 95% intervals for the paired ratios",
        columns=[
            *("Rule", "Forcing term", "Mean RGN steps", "Mean CG steps"),
            *("CG steps / exact's", f"Operations / those of {RULES['section-8'].label}"),
        ],
        rows=[
            [
                rule.label,
                rule.formula,
                *(
                    f"{fmean(cost(one[name]) for one in trials):.1f}"
                    for cost in (outer_steps, cg_steps)
                ),
                "1" if name == "exact" else with_interval(ratio(trials, cg_steps, name, "exact")),
                "1"
                if name == "section-8"
                else with_interval(ratio(trials, operations, name, "section-8")),
            ]
            for name, rule in RULES.items()
        ],
    )
    return [
        overview,
        _by_case("Order of convergence", with_orders(cases), Case.order),
        _by_case("Total CG steps", cases, Case.cg_steps),
    ]


def _by_case(
    title: str, cases: Sequence[Case], estimate: Callable[[Case, str], Estimate | None]
) -> Table:
    return Table(
        title=f"{title}, with 95% intervals",
        columns=["Rule", *map(str, cases)],
        rows=[
            [rule.label, *(with_interval(estimate(case, name)) for case in cases)]
            for name, rule in RULES.items()
        ],
    )
