"""How near a check's cases came to its bound, as a histogram that its template draws.

Most checks have one, and drawing them with Matplotlib would take most of the rendering time.
"""

from dataclasses import dataclass

import numpy as np

from mcverify.harness.formats.results import CheckResult
from mcverify.report import text

_BINS = 40
_LEFT, _WIDTH = 5, 90  # per cent
_DECADES = 4  # shown below the largest ratio or the bound, whichever is less
_MOST_TICKS = 5


@dataclass(frozen=True)
class RatioBars:
    """Places are in per cent of the width, and heights are shares of the tallest bar."""

    bars: list[tuple[float, float]]
    bar_width: float
    ticks: list[tuple[float, str]]
    bound: float
    marker: float
    marker_label: str
    broken: bool
    logarithmic: bool


def ratio_bars(check: CheckResult) -> RatioBars | None:
    ratios = np.array([value for value in check.samples.values if value is not None])
    if check.kind not in ("search", "probability") or not ratios.size:
        return None
    highest = float(ratios.max())
    worst = highest if check.worst_ratio is None else check.worst_ratio
    top = max(worst, highest)
    logarithmic = top > 0 and not 0.05 < top < 5
    if logarithmic:
        least = max(ratios[ratios > 0].min(initial=top), min(top, 1) / 10**_DECADES, 1e-300)
        low = np.floor(np.log10(min(least, worst if worst > 0 else least, 1)))
        high = np.ceil(np.log10(max(top, 1)))
        step = np.ceil((high - low) / _MOST_TICKS)
        marks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        ticks = [(mark, f"1e{mark:.0f}" if abs(mark) > 2 else f"{10**mark:g}") for mark in marks]
    else:
        low, high, step = 0, max(top, 1), 0.25 if top < 1.5 else 1
        ticks = [(mark, f"{mark:g}") for mark in np.arange(0, high + 1e-9, step)]

    def along(ratio: float | np.ndarray) -> np.ndarray:
        return np.clip(np.log10(np.maximum(ratio, 5e-324)) if logarithmic else ratio, low, high)

    def place(position: float | np.ndarray) -> float:
        return round(float(_LEFT + _WIDTH * (position - low) / (high - low)), 2)

    counts, edges = np.histogram(along(ratios), _BINS, (low, high))
    broken = check.failures > 0 and worst > 1 and check.verdict != "pass"
    # A search shrinks a counterexample and discounts rounding, so its case need not be the highest.
    name = "counterexample" if broken else "worst, allowing for rounding"
    name = "worst" if worst >= highest - 1e-3 * abs(highest) else name
    return RatioBars(
        bars=[(place(x), n / counts.max()) for x, n in zip(edges, counts, strict=False) if n],
        bar_width=round(0.9 * _WIDTH / _BINS, 2),
        ticks=[(place(mark), label) for mark, label in ticks],
        bound=place(along(1)),
        marker=place(along(worst)),
        marker_label=f"{name}: {text.ratio(worst, check.failures > 0)}",
        broken=broken,
        logarithmic=logarithmic,
    )
