"""What every kind of check has, and the controls and constants that checks are given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from mcverify.harness.claims.bounds import Bound
from mcverify.harness.claims.profiles import Profile
from mcverify.harness.formats.cases import SavedCase
from mcverify.harness.formats.results import ControlKind, Evidence, Interval, Kind
from mcverify.harness.formats.sizes import Size
from mcverify.strategies import Cases

if TYPE_CHECKING:
    from mcverify.harness.evidence.job import Checked, Job
    from mcverify.harness.evidence.judging import Judgement
    from mcverify.harness.running.scheduling import Plan


@dataclass(frozen=True)
class Control:
    """A change under which the check must fail. If it does not, a pass would mean nothing."""

    description: str
    solver: Callable[[Any], Any] | None = None  # turns the solver under test into a faulty one
    cases: Cases[Any] | None = None  # cases with a hypothesis dropped
    sizes: Sequence[Size] | None = None
    constant: float | None = None  # a sampling constant far below the threshold
    scale: float = 1.0  # multiplies the right side
    within: Interval | None = None  # another margin for the same data, which shows little
    measure: Callable[[Any, Any], Any] | None = None  # another experiment, judged the same way
    kind: ControlKind | None = None  # needed only where the fields above would mislead

    def classified(self) -> ControlKind:
        if self.scale != 1 or self.within:
            return "constant"
        return self.kind or ("part" if self.solver else "rival" if self.measure else "hypothesis")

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


@dataclass(frozen=True, kw_only=True)
class Check(ABC):
    """One inequality, identity or law. Each kind is a subclass, in a file of `evidence/`."""

    kind: ClassVar[Kind]
    judged: ClassVar[bool] = True  # false for a figure, which is only compared between runs

    name: str
    description: str
    formula: str
    evidence: Evidence
    measure: Callable[[Any, Any], Any]
    control: Control
    known: str = ""
    aside: bool = False
    scale: float = 1.0  # multiplies the right side; only a control changes it

    def runs_in(self, profile: Profile) -> bool:
        return True

    def under_control(self) -> Self:
        """This check with its control applied."""
        control = self.control
        measure, spoil = control.measure or self.measure, control.solver or (lambda solver: solver)
        return replace(
            self, measure=lambda case, solver: measure(case, spoil(solver)), scale=control.scale
        )

    @abstractmethod
    def run(self, job: "Job", checked: "Checked") -> "Plan[None]":
        """Measure, judge, and enter both in `checked`."""

    def run_control(self, job: "Job", checked: "Checked") -> "Plan[Judgement]":
        """Measure and judge in the same way under the control, where the verdict must be `fail`."""
        raise NotImplementedError("a kind of check that is judged must run its control")

    @abstractmethod
    def replay(self, claim_id: str, saved: SavedCase, path: Path, solver: Any) -> Bound | None:
        """Evaluate one saved case again."""
