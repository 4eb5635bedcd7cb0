"""What a check returns: the two sides of an inequality."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcverify.harness.claims.points import Point
from mcverify.harness.formats.results import Sides
from mcverify.solver import Array, Breakdown


class BadAnswer(Breakdown):
    """The solver returned something that is no estimate. Once is enough to fail a check."""


@dataclass(frozen=True)
class Bound:
    """`left <= at_most`, up to `rounding`. The default rounding is that of the case's target."""

    left: float
    at_most: float
    rounding: float | None = None
    label: str = ""
    effect: float | None = None  # set for an identity: see `equal`
    fatal: bool = False  # a violation that no failure probability allows for
    name: str = ""  # what the left side is, for messages: "relative error"
    points: Sequence[Point] = field(default=(), compare=False)  # for the check's chart, not judged

    @staticmethod
    def undefined(error: Breakdown) -> "Bound":
        """The paper's conclusions include that the iterates exist, so a breakdown violates them."""
        label = f"not well defined: {error}"
        return Bound(math.inf, 0.0, label=label, fatal=isinstance(error, BadAnswer))

    @staticmethod
    def equal(
        left: Array, right: Array, effect: float, rounding: float | None = None, label: str = ""
    ) -> "Bound":
        """An identity. It is resolved if `effect`, the size of a wrong answer, exceeds rounding."""
        return Bound(float(np.linalg.norm(left - right)), 0.0, rounding, label, effect)

    @property
    def violated(self) -> bool:
        # Written so that NaN on either side is a violation.
        return not self.left <= self.at_most + (self.rounding or 0.0) or self.left == math.inf

    @property
    def resolved(self) -> bool:
        """Whether the outcome says anything: a bound below rounding cannot be seen to hold."""
        size = self.at_most if self.effect is None else self.effect
        return self.violated or (size < math.inf and (not self.rounding or size > self.rounding))

    @property
    def ratio(self) -> float:
        """Left over right; for an identity, the residual over its tolerance."""
        return self._over_right(self.left)

    @property
    def severity(self) -> float:
        """The ratio that rounding cannot explain, so that a search does not chase noise."""
        explained = (self.rounding or 0.0) if self.effect is None else 0.0
        return self._over_right(self.left - explained)

    def _over_right(self, value: float) -> float:
        right = self.at_most if self.effect is None else self.rounding or 0.0
        if right > 0 and math.isfinite(value):
            return value / right
        return math.inf if self.violated else 0.0

    def sides(self) -> Sides:
        return Sides(
            left=finite(self.left),
            right=finite(self.at_most),
            rounding=self.rounding or 0.0,
            label=self.label,
            name=self.name,
        )


# None, or no bounds at all, means that the condition of a conditional claim was not met.
Bounds = Bound | Iterable[Bound] | None


def decisive(
    measure: Callable[[], Bounds], rounding: Callable[[], float], scale: float = 1.0
) -> Bound | None:
    """The worst resolved bound that `measure` gives, with right sides times `scale`.

    It carries the points of all the bounds, also of those given before a breakdown.
    """
    bounds: list[Bound] = []
    try:
        given = measure()
        bounds.extend([given] if isinstance(given, Bound) else given or ())
    except Breakdown as error:
        return replace(Bound.undefined(error), points=_points(bounds))
    completed = [
        replace(
            bound,
            left=float(bound.left),
            at_most=scale * float(bound.at_most),
            rounding=float(rounding() if bound.rounding is None else bound.rounding),
        )
        for bound in bounds
    ]
    resolved = [bound for bound in completed if bound.resolved]
    worst = max(resolved, key=lambda bound: (bound.violated, bound.severity), default=None)
    points = _points(completed)
    return replace(worst, points=points) if worst and points else worst


def _points(bounds: list[Bound]) -> list[Point]:
    """A bound below rounding was not judged, and drawing it would suggest a violation."""
    return [
        point if bound.resolved else point._replace(log10_bound=math.nan)
        for bound in bounds
        for point in bound.points
    ]


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
