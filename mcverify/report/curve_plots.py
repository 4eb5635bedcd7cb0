"""The course of a check's trials, such as the error at each iteration, under its bound."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mcverify.harness.formats.curves import Chart, Curve
from mcverify.harness.formats.results import CheckResult
from mcverify.report import text
from mcverify.report.svg import COLOURS, DASHES, Key, Plot, label_axes, render

# Below this logarithm the axis spaces the exponents by doubling, or the first steps would vanish.
_DEEP = -40
_SAME = 0.01  # logarithms closer than this are one line
_MOST_MARKED = 16
_EXPONENT_DIGITS = 6


def curve_plot(check: CheckResult) -> Plot | None:
    logs = _logs(check.curves)
    if check.chart is None or not logs.size or np.abs(logs).max() >= 10**_EXPONENT_DIGITS:
        return None
    description = f"{check.name}: {check.chart.y_label} against {check.chart.x_label}"
    return render(partial(_draw, check.chart, check.curves), description, height=3.0)


def is_deep(check: CheckResult) -> bool:
    """Whether the vertical axis of its plot is logarithmic in the exponent."""
    return _is_deep(check.curves)


def _is_deep(curves: list[Curve]) -> bool:
    logs = _logs(curves)
    return bool(logs.size and logs.min() < _DEEP and logs.max() < 0)


def _logs(curves: list[Curve]) -> np.ndarray:
    return np.array([x for c in curves for x in c.log10_value + c.log10_bound if x is not None])


def _draw(chart: Chart, curves: list[Curve], axes: Axes) -> list[Key]:
    deep, shared = _is_deep(curves), _shared_bound(curves)

    def heights(logs: list[float | None]) -> np.ndarray:
        values = np.array(logs, dtype=float)
        return -np.log10(-values) if deep else values

    colours = dict(zip(dict.fromkeys(c.size for c in curves), cycle(range(8)), strict=False))
    styles = dict(zip(dict.fromkeys(c.run for c in curves), cycle(["-", ":", "-."]), strict=False))
    for curve in curves:
        colour = COLOURS["fail" if curve.failed else f"series{colours[curve.size]}"]
        axes.plot(
            curve.steps,
            heights(curve.log10_value),
            color=colour,
            linestyle=styles[curve.run],
            linewidth=1.1,
            marker="o" if len(curve.steps) <= _MOST_MARKED else "",
            markersize=2.5,
        )
        if not shared:
            bound = heights(curve.log10_bound)
            axes.plot(curve.steps, bound, "_", color=colour, markersize=13, markeredgewidth=1.2)
    if shared:
        bound = heights(list(shared.values()))
        axes.plot(list(shared), bound, "--", color=COLOURS["ink"], linewidth=1.6, zorder=1.9)
    label_axes(axes, chart.x_label, chart.y_label)
    _set_ticks(axes, deep)
    legend = [Key(size, f"series{index}") for size, index in colours.items()]
    if any(curve.failed for curve in curves):
        legend.append(Key("a trial that failed", "fail"))
    legend += [Key(run, "muted", dashes=DASHES.get(s, "none")) for run, s in styles.items() if run]
    if shared:
        return [*legend, Key(chart.bound_label, "ink", dashes=DASHES["--"])]
    return [*legend, Key(f"{chart.bound_label} on each step", "ink", "\N{EM DASH}")]


def _shared_bound(curves: list[Curve]) -> dict[int, float]:
    """The bound at each step if all trials have the same, and otherwise nothing."""
    shared: dict[int, float] = {}
    for curve in curves:
        for step, bound in zip(curve.steps, curve.log10_bound, strict=True):
            if bound is not None and abs(shared.setdefault(step, bound) - bound) > _SAME:
                return {}
    return dict(sorted(shared.items())) if len(shared) > 1 else {}


def _set_ticks(axes: Axes, deep: bool) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    if deep:
        low, high = axes.get_ylim()
        exponents = (digit * 10**power for power in range(_EXPONENT_DIGITS) for digit in (1, 3))
        shown = [one for one in exponents if low <= -np.log10(one) <= high]
        axes.set_yticks(-np.log10(shown), [_power(-one) for one in shown])
        axes.yaxis.set_label_coords(-0.18, 0.5)  # clear of the long exponents
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 3, 4, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _power(value)))


def _power(exponent: float) -> str:
    if exponent != round(exponent) or abs(exponent) < 3:
        return text.compact_number(10**exponent, 3)
    return f"1e{exponent:.0f}"
