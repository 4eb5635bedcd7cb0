"""A claim: a statement, and the checks that put it to the test."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from mcverify.harness.claims.checks import Check
from mcverify.harness.claims.steps import BaseProof
from mcverify.harness.claims.subjects import Subject
from mcverify.harness.formats.results import PROPERTIES, ClaimResult, Standing, weakest

M = TypeVar("M")
Register = Callable[[M], M]
Finding = Callable[[ClaimResult], str | None]


@dataclass(eq=False)
class BaseClaim:
    """A statement and its checks, whatever their kinds. Authors use `Claim`, which extends it."""

    id: str
    _: KW_ONLY
    title: str
    plain: str  # one sentence without symbols
    statement: str
    tested: str  # what the checks do, and how that differs from the statement
    uses: Sequence[str] = ()  # the results that its proof rests on
    # Where it is false, empty at reachable sizes or far from tight. See also `finding`.
    findings: Sequence[str] = ()
    untested: str = ""  # what no check reaches
    amendment: str = ""  # the wording that holds, if a `known` check refutes the paper's
    kind: str = "Lemma"
    checks: list[Check] = field(default_factory=list, init=False)
    figures: list[Check] = field(default_factory=list, init=False)
    replayed: list[Check] = field(default_factory=list, init=False)  # only for their saved cases
    measured_findings: list[Finding] = field(default_factory=list, init=False)
    # Discovery sets these.
    proof: BaseProof = field(default_factory=BaseProof, init=False)
    module: str = field(default="", init=False)
    folder: Path = field(default=Path(), init=False)

    @property
    def name(self) -> str:
        return unquote(self.module.rpartition(".")[2])

    @property
    def topic(self) -> str:
        return PROPERTIES if self.kind == "Property" else self.folder.name

    @property
    def label(self) -> str:
        return f"{self.kind} {self.id}" if self.id[-1].isdigit() else self.kind

    @property
    def standing(self) -> Standing | None:
        """The weakest evidence that one of its conclusions rests on."""
        carrying = [check for check in self.checks if not check.aside]
        if self.amendment:
            return "amended"
        if any(check.known for check in carrying):
            return "refuted"
        return weakest(check.evidence for check in carrying)

    @property
    def all_checks(self) -> list[Check]:
        return self.checks + self.figures + self.replayed + self.proof.checks

    def subject(self, solver: Subject) -> Any:
        """What the checks get as `solver`; None if this claim does not apply to it."""
        return solver.pipeline

    def check(self, name: str) -> Check:
        return {check.name: check for check in self.all_checks}[name]

    def data_file(self, name: str, kind: str) -> Path:
        """Where the committed `constant` or worst `case` of that name is kept."""
        return self.folder / "data" / f"{self.name}.{name}.{kind}.json"

    def finding(self, write: Finding) -> Finding:
        """Add a finding that takes its figures from the run. It is asked only after a pass."""
        self.measured_findings.append(write)
        return write

    def add(self, kind: type[Check], name: str = "", **fields: Any) -> Register[Any]:
        """A decorator that adds a check. Its function gives the name and the description."""

        def register(measure: Any) -> Any:
            check = kind(
                name=name or measure.__name__.replace("_", "-"),
                description=" ".join((inspect.getdoc(measure) or "").split()),
                measure=measure,
                **fields,
            )
            if any(other.name == check.name for other in self.all_checks):
                raise ValueError(f"claim {self.id} has two checks named {check.name}: rename one")
            (self.checks if check.judged else self.figures).append(check)
            return measure

        return register
