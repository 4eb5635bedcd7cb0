"""The curves and heatmaps of a study."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from mcverify.harness.formats.studies import Figure, Heatmap, Series
from mcverify.report import text
from mcverify.report.svg import COLOURS, DASHES, Key, Plot, label_axes, render

# Each series has a shape as well as a colour, for print and for readers without colour vision.
_MARKERS = list(zip("os^Dv<>P", "●■▲◆▼◀▶✚", strict=True))
_MAX_LABELLED_CELLS = 7


def study_plot(figure: Figure) -> Plot | None:
    return render(partial(_draw, figure), f"{figure.title}. {figure.caption}", height=3.2)


def _draw(figure: Figure, axes: Axes) -> list[Key]:
    axes.set_xscale("log" if figure.x_log else "linear")
    if figure.y_log:
        axes.set_yscale("log", nonpositive="mask")
    legend = []
    if figure.heatmap is not None:
        legend += _draw_heatmap(figure.heatmap, axes)
    measured = [series for series in figure.series if series.style != "reference"]
    references = [series for series in figure.series if series.style == "reference"]
    legend += [_draw_series(series, index, axes) for index, series in enumerate(measured)]
    for series, style in zip(references, cycle(DASHES)):
        colour = "ink" if figure.heatmap is None else "series1"
        values = _padded(series.y, len(series.x))
        axes.plot(series.x, values, style, color=COLOURS[colour], linewidth=1.6)
        legend.append(Key(series.label, colour, dashes=DASHES[style]))
    label_axes(axes, figure.x_label, figure.y_label)
    if figure.heatmap is not None:
        # On a coarse grid, round ticks would name values that were never run.
        for axis, centres in ((axes.xaxis, figure.heatmap.x), (axes.yaxis, figure.heatmap.y)):
            if len(centres) <= _MAX_LABELLED_CELLS:
                axis.set_ticks(centres)
    return legend


def _padded(values: list[float | None], length: int) -> NDArray[np.float64]:
    """Exactly `length` values, with NaN for the missing ones."""
    return np.array((values + [None] * length)[:length], dtype=float)


def _draw_series(series: Series, index: int, axes: Axes) -> Key:
    name = f"series{index % len(_MARKERS)}"
    marker, symbol = _MARKERS[(index + index // len(_MARKERS)) % len(_MARKERS)]
    count, joined = len(series.x), series.style == "line"
    axes.plot(
        series.x,
        _padded(series.y, count),
        color=COLOURS[name],
        linestyle="-" if joined else "",
        marker=marker,
        markersize=4.5,
        markevery=max(1, count // 10) if joined else 1,
    )
    if series.low is not None and series.high is not None:
        low, high = _padded(series.low, count), _padded(series.high, count)
        if joined:
            axes.fill_between(series.x, low, high, color=COLOURS[name], alpha=0.2, linewidth=0)
        else:
            axes.vlines(series.x, low, high, color=COLOURS[name], linewidth=1)
    return Key(series.label, name, symbol)


def _cell_edges(centres: list[float], scale: str) -> NDArray[np.float64]:
    """Matplotlib's own go negative on a log scale, and give a lone cell no width."""
    places = np.log(centres) if scale == "log" else np.array(centres)
    steps = np.diff(places) if len(places) > 1 else np.ones(1)
    edges = np.concatenate([places[:1] - steps[0] / 2, places + np.append(steps, steps[-1]) / 2])
    return (np.exp(edges) if scale == "log" else edges)[: len(places) + 1]


def _draw_heatmap(heatmap: Heatmap, axes: Axes) -> list[Key]:
    rows = (heatmap.z + [[]] * len(heatmap.y))[: len(heatmap.y)]
    fractions = np.array([_padded(row, len(heatmap.x)) for row in rows])
    axes.grid(False)
    # Hatching shows through missing cells, which a dark page would pass off as zeros.
    hatching = Rectangle((0, 0), 1, 1, hatch="///", fill=False, color=COLOURS["muted"], zorder=0)
    hatching.set(transform=axes.transAxes, linewidth=0)
    axes.add_artist(hatching)
    x, y = _cell_edges(heatmap.x, axes.get_xscale()), _cell_edges(heatmap.y, axes.get_yscale())
    # One embedded image: as vectors, a fine grid would take megabytes.
    mesh = axes.pcolormesh(x, y, fractions, cmap="cividis", vmin=0, vmax=1, rasterized=True)
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom, width - 0.12, height))
    bar = axes.figure.add_axes((left + width - 0.1, bottom, 0.025, height))
    axes.figure.colorbar(mesh, bar, ticks=[0, 0.5, 1], label=text.shorten(heatmap.label, 36))
    return [Key(heatmap.missing, "muted", "▨")] if np.isnan(fractions).any() else []
