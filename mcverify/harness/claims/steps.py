"""What a proof is made of. Authors build these with `Proof`."""

from collections.abc import Callable
from dataclasses import dataclass, field

from mcverify.harness.claims.checks import Check
from mcverify.harness.formats.results import Erratum, How
from mcverify.harness.scalars.terms import Term


@dataclass(frozen=True, eq=False, kw_only=True)
class Premise:
    """What a step may rest on."""

    source: str  # "Hypothesis", "Result 5.2", "Weyl's inequality", "Step 3"
    gives: Term | None  # what a proved step may assume of it
    shown: str  # LaTeX
    cites: str = ""  # the ID of a result


@dataclass(frozen=True, eq=False, kw_only=True)
class Step(Premise):
    name: str
    text: str
    how: How
    labels: tuple[str, ...]
    given: tuple[Premise, ...]
    check: Check | None = None
    same_as: str = ""  # the claim's own check that stands in for `check`
    why: str = ""  # why it is unchecked
    yields: str = ""  # LaTeX: the conclusion of the result that it applies
    erratum: Erratum | None = None
    calls_solver: bool = False


@dataclass(frozen=True, kw_only=True)
class Followed:
    """A constant, to be followed through the proof."""

    symbol: str
    paper: str
    value: Step | Callable[[], float]
    from_n: Callable[[float], int | None]
    loses_most: Step | None
    note: str


@dataclass(eq=False)
class BaseProof:
    premises: list[Premise] = field(default_factory=list)  # all but the steps
    steps: list[Step] = field(default_factory=list)
    constants: list[Followed] = field(default_factory=list)
    domain: str = ""  # LaTeX: the signs of the symbols
    broken: str = ""  # why the proof's file did not load

    @property
    def checks(self) -> list[Check]:
        return [step.check for step in self.steps if step.check]
