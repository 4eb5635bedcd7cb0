"""A check's picture: a fitted law or a tail, and its interval against what is accepted."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mcverify.harness.formats.results import CheckResult
from mcverify.report import text
from mcverify.report.svg import COLOURS, DASHES, Key, Plot, label_axes, render

_MAX_POINTS = 300
_DATA, _INK = COLOURS["series0"], COLOURS["ink"]


@dataclass(frozen=True)
class Gauge:
    """An interval and the accepted range on one line, in per cent of its length."""

    interval: tuple[float, float]
    estimate: float | None
    accept: tuple[float, float]


def gauge(check: CheckResult) -> Gauge | None:
    if check.interval is None or check.accept is None or check.tails:
        return None
    if check.kind == "probability" and check.verdict == "pass":  # the table of sizes says it all
        return None
    low, high = min(*check.interval, *check.accept), max(*check.interval, *check.accept)
    if not 0 < high - low < np.inf:
        return None

    def place(value: float) -> float:
        return round(4 + 92 * ((value - low) / (high - low)), 2)

    return Gauge(
        interval=(place(check.interval[0]), place(check.interval[1])),
        estimate=None if check.estimate is None else place(check.estimate),
        accept=(place(check.accept[0]), place(check.accept[1])),
    )


def check_plot(check: CheckResult) -> Plot | None:
    if check.tails:
        return render(partial(_draw_tails, check), f"{check.name}: {check.reason}")
    draw = {"exponent": _draw_exponent, "average": _draw_average}.get(check.kind)
    if draw is None or all(value is None for value in check.samples.values):
        return None
    return render(partial(draw, check), f"{check.name}: {check.reason}")


def _spread(count: int) -> list[int]:
    """Evenly spaced places, the first and last among them."""
    return [round(place) for place in np.linspace(0, count - 1, min(count, _MAX_POINTS))]


def _draw_exponent(check: CheckResult, axes: Axes) -> list[Key]:
    samples = check.samples
    pairs = [
        (x, y)
        for x, y in zip(samples.x, samples.values, strict=False)
        if x is not None and y is not None and x > 0 and y > 0
    ]
    if not pairs:
        return _draw_average(check, axes)
    x, y = np.array(pairs).T
    shown = _spread(len(x))
    axes.loglog(x[shown], y[shown], "o", color=_DATA, markersize=3.5, alpha=0.55)
    legend = [Key("trials", "series0", "●")]
    ends = np.array([x.min(), x.max()])
    centre_x, centre_y = np.exp(np.log(x).mean()), np.exp(np.log(y).mean())

    def law(exponent: float) -> list[float]:
        return list(centre_y * (ends / centre_x) ** exponent)

    if check.accept is not None:
        for exponent in check.accept:
            axes.plot(ends, law(exponent), color=_INK, linestyle="--", linewidth=1)
        legend.append(
            Key(f"accepted slopes {text.interval(check.accept)}", "ink", dashes=DASHES["--"])
        )
    if check.estimate is not None:
        axes.plot(ends, law(check.estimate), color=COLOURS["series1"], linewidth=1.5)
        legend.append(Key(f"fitted slope {text.number(check.estimate)}", "series1"))
    label_axes(axes, samples.x_label, samples.y_label)
    return legend


def _draw_average(check: CheckResult, axes: Axes) -> list[Key]:
    trials = [(k, value) for k, value in enumerate(check.samples.values, 1) if value is not None]
    x, y = np.array(trials)[_spread(len(trials))].T
    axes.plot(x, y, "o", color=_DATA, markersize=3.5, alpha=0.55)
    legend = [Key("trials", "series0", "●")]
    if check.interval is not None:
        axes.axhspan(*check.interval, color=COLOURS["series1"], alpha=0.45, linewidth=1, zorder=3)
        legend.append(Key("95% interval", "series1", "▬"))
    if check.accept is not None:
        for limit in check.accept:
            axes.axhline(limit, color=_INK, linestyle="--", linewidth=1.2)
        legend.append(Key(f"accepted {text.interval(check.accept)}", "ink", dashes=DASHES["--"]))
    label_axes(axes, "trial", check.samples.y_label)
    return legend


def _draw_tails(check: CheckResult, axes: Axes) -> list[Key]:
    sizes = list(dict.fromkeys(curve.size for curve in check.tails))
    legend = []
    for curve in check.tails:
        series = f"series{sizes.index(curve.size) % 8}"
        colour, dotted = COLOURS[series], curve.method == "subset"
        axes.plot(curve.x, curve.log10_probability, "." if dotted else "-", color=colour)
        if not dotted:
            legend.append(Key(curve.size, series))
        if curve.stated:
            axes.axhline(curve.stated[1], color=colour, linestyle="--", linewidth=1)
            axes.plot(*curve.stated, "D", color=colour)
    legend.append(Key("the probability allowed", "ink", dashes=DASHES["--"]))
    if check.kind == "floor":
        axes.set_xscale("log")
        label_axes(axes, "sampling constant", "log10 of a lower bound on the failure probability")
        return [*legend, Key("the proof's constant", "ink", "◆")]
    label_axes(axes, "threshold, as a share of the stated one", "log10 of the probability")
    return [*legend, Key("the statement", "ink", "◆"), Key("subset simulation", "ink", "●")]
