"""Matplotlib figures as inline SVG that takes its colours from the page."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mcverify.report import text

# Matplotlib draws in these stand-ins, which become the style sheet's variables of the same name.
_VARIABLES = ["ink", "muted", "line", "fail", *(f"series{k}" for k in range(8))]
COLOURS = {name: f"#0100{index:02x}" for index, name in enumerate(_VARIABLES)}
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": COLOURS["line"],
    "grid.linewidth": 0.5,
    "text.color": COLOURS["ink"],
    "axes.labelcolor": COLOURS["ink"],
    "axes.edgecolor": COLOURS["muted"],
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "xtick.major.pad": 5,
    "xtick.bottom": False,
    "ytick.left": False,
}
# Matplotlib's line styles, and the dashes of their keys.
DASHES = {"--": "7 3", ":": "2 3", "-.": "9 3 2 3"}
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 4.8, 0.9, 0.2, 0.12, 0.54  # inches


@dataclass(frozen=True)
class Key:
    """An entry of a legend, which is HTML so that it wraps on a narrow screen."""

    label: str
    colour: str
    symbol: str = ""  # without one, the key is a stretch of line
    dashes: str = "none"  # of that line, as SVG's stroke-dasharray


@dataclass(frozen=True)
class Plot:
    svg: Markup
    legend: list[Key]


def render(draw: Callable[[Axes], list[Key]], description: str, height: float = 2.6) -> Plot | None:
    """Run `draw`, which returns the legend. None if the data's range cannot be drawn."""
    stream = io.StringIO()
    description = text.one_line(description)
    # The salt makes ids repeatable, and distinct between the figures of a page.
    style = _STYLE | {"svg.hashsalt": description}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that the browser will supply, and flat data
        figure = Figure(figsize=(_WIDTH, height))
        # Fixed margins: automatic layout would draw every figure twice.
        width, tall = _WIDTH - _LEFT - _RIGHT, height - _TOP - _BOTTOM
        axes = figure.add_axes((_LEFT / _WIDTH, _BOTTOM / height, width / _WIDTH, tall / height))
        try:
            legend = draw(axes)
            figure.savefig(stream, format="svg", transparent=True)
        except (ValueError, OverflowError, IndexError):  # limits near the largest float
            return None
    return Plot(_inline(stream.getvalue(), description), legend)


def label_axes(axes: Axes, x_label: str, y_label: str) -> None:
    """Call once the data are drawn and the scales set."""
    # Given places spare Matplotlib from measuring every tick label.
    height = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
    axes.set_xlabel(text.greek(text.shorten(x_label, 56)))
    axes.set_ylabel("\n".join(textwrap.wrap(text.greek(text.one_line(y_label)), 29, max_lines=2)))
    axes.xaxis.set_label_coords(0.5, -0.31 / height)
    axes.yaxis.set_label_coords(-0.15, 0.5)
    axes.set_title("", y=1)
    for axis in (axes.xaxis, axes.yaxis):
        _set_ticks(axis)


def _set_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high > 4 * low:
        axis.set_major_locator(LogLocator(subs=(1,) if high > 150 * low else (1, 2, 5), numticks=6))
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: text.compact_number(value, 4)))


def _inline(document: str, description: str) -> Markup:
    root = ElementTree.fromstring(document)
    variables = {colour: f"var(--{name})" for name, colour in COLOURS.items()}
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
        element.tail = None
        if element.tag == "g":
            element.attrib.pop("id", None)  # the same in every figure, and a page has several
        if style := element.get("style"):
            style = re.sub(r"font-family:[^;]*;? ?", "", style)
            element.set("style", re.sub(r"#\w{6}", lambda m: variables.get(m[0], m[0]), style))
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "class": "plot", "role": "img"}
    root.set("aria-label", description)
    return Markup(ElementTree.tostring(root, encoding="unicode"))
