"""The kinds of check, their controls and their constants. These only describe; they run nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mcverify.harness.profiles import Profile
from mcverify.harness.results import Effect, Evidence, Interval, Kind
from mcverify.harness.trials import Size
from mcverify.strategies import Cases


@dataclass(frozen=True)
class Control:
    """A change under which the check must fail. If it does not, a pass would mean nothing."""

    description: str
    solver: Callable[[Any], Any] | None = None  # turns the solver under test into a faulty one
    cases: Cases[Any] | None = None  # cases with a hypothesis dropped
    sizes: Sequence[Size] | None = None
    constant: float | None = None  # a sampling constant far below the threshold
    scale: float = 1.0  # multiplies the right side
    within: Interval | None = None  # the margin around a rival law
    measure: Callable[[Any, Any], Any] | None = None  # another experiment, judged the same way

    @staticmethod
    def broken(description: str, **parts: Any) -> "Control":
        """The solver under test with these parts replaced."""
        return Control(description, solver=lambda solver: solver.replace(**parts))

    @staticmethod
    def tightened(scale: float) -> "Control":
        """The last resort: a constant below the worst ratio known."""
        return Control(f"the right side times {scale:g}, below the worst ratio known", scale=scale)

    @staticmethod
    def starved(constant: float) -> "Control":
        return Control(f"too few samples: sampling constant {constant:g}", constant=constant)


@dataclass(frozen=True)
class Constant:
    """A "sufficiently large" sampling constant, and the small sizes at which to measure it."""

    symbol: str
    paper: str
    sizes: Sequence[Size]


@dataclass(frozen=True)
class Check:
    """One inequality, identity or law. `Claim`'s decorators build these."""

    name: str
    description: str
    formula: str
    kind: Kind
    evidence: Evidence
    measure: Callable[[Any, Any], Any]
    control: Control
    cases: Cases[Any] | None = None
    sizes: Sequence[Size] = ()
    constant: Constant | None = None
    failure_at_most: float | None = None
    always: bool = False
    tightness: bool = True
    within: Interval | None = None
    repeats: int = 0
    x_label: str = ""
    y_label: str = ""
    known: str = ""
    scale: float = 1.0
    effect: Effect | None = None  # set for a figure, which is measured but not judged

    def sizes_in(self, profile: Profile) -> list[Size]:
        return [size for size in self.sizes if profile.includes(size.since)]

    def runs_in(self, profile: Profile) -> bool:
        return self.kind == "search" or bool(self.sizes_in(profile))

    def under_control(self) -> "Check":
        """This check with its control applied."""
        control = self.control
        measure, spoil = control.measure or self.measure, control.solver or (lambda solver: solver)
        return replace(
            self,
            measure=lambda case, solver: measure(case, spoil(solver)),
            cases=control.cases or self.cases,
            sizes=control.sizes or [s for s in self.sizes if s.since == "quick"] or self.sizes,
            within=control.within or self.within,
            scale=control.scale,
        )
