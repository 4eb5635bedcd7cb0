"""The headline's figures and tables."""

import math
from collections.abc import Callable, Mapping, Sequence

from mcverify.harness import Size
from mcverify.harness.evidence import statistics
from mcverify.harness.formats.studies import Figure, Series, Table
from mcverify.studies.experiments._findings import with_interval
from mcverify.studies.experiments._headline_sweeps import Curve
from mcverify.theory.thresholds import (
    MULTISCALE_IN_RADIUS,
    RADIUS,
    RGD_CONVERGES_FROM_SPECTRAL,
    SPECTRAL_IN_RADIUS,
    SPECTRAL_IS_NEAR,
    Goal,
    levels_for_radius,
)

Curves = Mapping[str, Curve]
Law = Callable[[Size], float]


def theorem_3_1(size: Size) -> float:
    """The samples per row that the theorem asks for, over its constant."""
    return size.mu * size.r * math.log(size.n) * math.log(size.n * size.kappa)


def theorem_3_4(size: Size) -> float:
    return size.mu * size.r * size.kappa**2


def r_squared(size: Size) -> float:
    """The spectral start's squared Frobenius error is about 2 r^2 sigma_r^2 / (n q)."""
    return size.r**2


def r_log_r(size: Size) -> float:
    """Samples in proportion to r for each subset, and their number before it is rounded up."""
    return size.r * (1 + levels_for_radius(size.r, size.kappa))


# The law to set beside each goal, where it is not that of Theorem 3.1.
_LAWS: dict[Goal, Law | None] = {
    SPECTRAL_IS_NEAR: theorem_3_4,
    SPECTRAL_IN_RADIUS: r_squared,
    MULTISCALE_IN_RADIUS: r_log_r,
    RGD_CONVERGES_FROM_SPECTRAL: None,
}


def _points(label: str, *curves: Curve) -> Series:
    """Geometric means with 95% intervals."""
    logs = {value: curve.logs(value) for curve in curves for value in curve.values}
    means = {value: statistics.mean(logs[value]) for value in sorted(logs) if len(logs[value]) > 1}
    return Series(
        label=label,
        x=list(means),
        y=[math.exp(mean.value) for mean in means.values()],
        low=[math.exp(mean.interval[0]) for mean in means.values()],
        high=[math.exp(mean.interval[1]) for mean in means.values()],
    )


def _law(label: str, law: Law, curve: Curve, reach: Sequence[int] = ()) -> list[Series]:
    """A law, drawn through the curve's first point."""
    if not curve.values:
        return []
    first, x = curve.values[0], sorted({*curve.values, *reach})
    scale = curve.typical(first) / law(curve.sweep.size(first))
    y = [scale * law(curve.sweep.size(value)) for value in x]
    return [Series(label=label, x=[*x], y=[*y], style="reference")]


def _figure(title: str, x_label: str, caption: str, *series: Series) -> Figure:
    return Figure(
        title=title,
        caption=caption,
        x_label=x_label,
        y_label="least samples per row",
        x_log=True,
        y_log=True,
        series=list(series),
    )


def figures(curves: Curves) -> list[Figure]:
    rank, size, coherence = curves["rank"], curves["size"], curves["coherence"]
    by_rank = (curves[name] for name in ("rank", "rank-spectral", "rank-start", "rank-ill"))
    spectral, multiscale = curves["radius-spectral"], curves["radius-multiscale"]
    return [
        _figure(
            "The two starts as the rank grows",
            "r",
            f"The samples with which a start comes within {RADIUS:g} times the least singular "
            f"value, in the Frobenius norm, at n = {spectral.sweep.base.n} and kappa = 1. The "
            "multiscale start is charged for all its subsets, whose number grows in steps. Bands "
            "are 95% intervals.",
            _points("spectral start", spectral),
            _points("multiscale start", multiscale),
            *_law("r squared", r_squared, spectral),
            *_law("r times the subsets, of order r log r", r_log_r, multiscale),
        ),
        _figure(
            "Samples against rank",
            "r",
            "Recovery is the conclusion of Theorem 3.1. Start is the stricter goal of its proof: "
            "the multiscale start lands in RGD's ball. Bands are 95% intervals.",
            *(_points(curve.sweep.label, curve) for curve in by_rank),
            *_law("r", theorem_3_1, rank, curves["rank-start"].values),
            *_law("r squared", r_squared, rank, curves["rank-start"].values),
        ),
        _figure(
            "The two starts as kappa grows",
            "kappa",
            "On the block family of Theorem 3.4, to a sharp error below half of the least singular "
            "value. The multiscale start is charged for all its subsets. The reference line is "
            "extrapolated where the spectral start has no points. The spectral start is measured "
            "at n = 512 and 2,048, and the multiscale start at n = 256.",
            _points("spectral start", curves["spectral-mild"], curves["spectral"]),
            _points("multiscale start", curves["multiscale-mild"], curves["multiscale"]),
            *_law("kappa squared", theorem_3_4, curves["spectral"], [32]),
        ),
        _figure(
            "Samples against size",
            "n",
            "A flat line would mean samples in proportion to n.",
            _points(size.sweep.label, size),
            *_law("log(n) squared, the theorem's bound", theorem_3_1, size),
            *_law("log(n)", lambda at: math.log(at.n), size),
        ),
        _figure(
            "Samples against coherence",
            "mu",
            "About half of each target's mass lies on rows that attain the coherence bound.",
            _points(coherence.sweep.label, coherence),
            *_law("mu", theorem_3_1, coherence),
        ),
        _figure(
            "Samples against condition number",
            "kappa",
            "Random targets of rank 2. The theorem's logarithm is drawn through the point at "
            f"kappa = {min(curves['ill'].found)}.",
            _points("start, r = 2", curves["mild"], curves["ill"]),
            *_law("log(n kappa)", theorem_3_1, curves["ill"], [1]),
        ),
    ]


def exponents(curves: Curves) -> Table:
    rows = []
    for curve in curves.values():
        sweep, found = curve.sweep, curve.thresholds
        law = _LAWS.get(sweep.goal, theorem_3_1)
        where = "blocks" if sweep.on_blocks else "random"
        rows.append(
            [
                f"{sweep.varies} from {min(curve.found)} to {max(curve.found)}",
                sweep.label,
                where if sweep.varies == "n" else f"{where}, n = {sweep.base.n}",
                with_interval(curve.exponent),
                f"{curve.exponent_of(law):.2g}" if law else "none",
                f"{max((least.q for least in found), default=math.nan):.2f}",
                f"{max((least.p for least in found), default=math.nan):.2f}",
                f"{len(found)} of {curve.searches}",
            ]
        )
    columns = ["Varied", "Goal", "Targets", "Exponent", "Predicted", "Top q", "Top p", "Found"]
    return Table(
        title="Exponents of the samples per row, with 95% intervals", columns=columns, rows=rows
    )


def limits(curves: Curves) -> Table:
    """Laws that look like small powers over the range swept."""

    def like(name: str, law: Law) -> str:
        curve = curves[name]
        return (
            f"Over this range it acts like the power {curve.exponent_of(law):.2f}, and the "
            f"measured exponent is {with_interval(curve.exponent)}."
        )

    top = max(curves["spectral"].found)
    needed = max((least.q for least in curves["spectral"].thresholds), default=math.nan)
    rows = [
        [
            "log(n) from a small power of n",
            f"{like('size', lambda at: math.log(at.n))} The theorem's log(n) squared acts like "
            f"{curves['size'].exponent_of(theorem_3_1):.2f}. Thresholds here are for success half "
            "the time; the theorem's far smaller failure probability can cost a further log(n).",
        ],
        ["r log r from r, or from a nearby power", like("radius-multiscale", r_log_r)],
        ["log(n kappa) from a small power of kappa", like("ill", theorem_3_1)],
        [
            "r from r plus a small multiple of r squared",
            f"Ranks stop at {max(curves['rank-start'].found)}. A square term that takes over "
            "well above that would not show.",
        ],
        [
            "kappa squared from a nearby power, for the spectral start",
            f"Kappa stops at {top}, and that start needs up to {needed:.0%} of all entries. Terms "
            "of lower order still count there.",
        ],
        [
            "typical targets from the worst ones",
            "The theorems cover every incoherent target. These are random ones, with singular "
            "values in geometric steps, and one block family.",
        ],
    ]
    return Table(title="What these sizes cannot separate", columns=["Laws", "Why"], rows=rows)
