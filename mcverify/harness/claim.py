"""A claim: a statement, and the checks that put it to the test."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from mcverify.harness.bounds import Bounds
from mcverify.harness.checks import Check, Constant, Control
from mcverify.harness.results import Effect, Evidence, Interval, Kind
from mcverify.harness.subjects import Subject
from mcverify.harness.trials import Size, Trial
from mcverify.strategies.cases import C, Cases

M = TypeVar("M")
Register = Callable[[M], M]


@dataclass(eq=False)
class Claim:
    """A numbered result. Texts may hold $inline$ and $$display$$ LaTeX.

    Each decorator adds a check, named after its function and described by its docstring.
    """

    id: str
    _: KW_ONLY
    title: str
    plain: str  # one sentence without symbols
    statement: str
    tested: str  # what the checks do, and how that differs from the statement
    uses: Sequence[str] = ()  # the results that its proof rests on
    findings: Sequence[str] = ()  # where it is false, empty at reachable sizes or far from tight
    kind: str = "Lemma"
    checks: list[Check] = field(default_factory=list, init=False)
    figures: list[Check] = field(default_factory=list, init=False)
    # Discovery sets these two.
    module: str = field(default="", init=False)
    folder: Path = field(default=Path(), init=False)

    @property
    def name(self) -> str:
        return self.module.rpartition(".")[2]

    @property
    def topic(self) -> str:
        return self.folder.name

    @property
    def label(self) -> str:
        return f"{self.kind} {self.id}" if self.id[-1].isdigit() else self.kind

    def subject(self, solver: Subject) -> Any:
        """What the checks get as `solver`; None if this claim does not apply to it."""
        return solver.pipeline

    def check(self, name: str) -> Check:
        return {check.name: check for check in self.checks + self.figures}[name]

    def data_file(self, check: Check, kind: str) -> Path:
        """Where a check's committed `constant` or worst `case` is kept."""
        return self.folder / "data" / f"{self.name}.{check.name}.{kind}.json"

    def for_all(
        self, cases: Cases[C], formula: str, *, control: Control, known: str = ""
    ) -> Register[Callable[[C, Any], Bounds]]:
        """A deterministic statement: search the admissible cases for a counterexample.

        `known` explains a statement that is false, so that its failure does not stop CI.
        """
        return self._add("search", "as-stated", formula, control, cases=cases, known=known)

    def with_high_probability(
        self,
        sizes: Sequence[Size],
        formula: str,
        *,
        control: Control,
        constant: Constant | None = None,
        evidence: Evidence | None = None,
        failure_at_most: float | None = None,
        always: bool = False,
        tightness: bool = True,
        repeats: int = 0,
        known: str = "",
    ) -> Register[Callable[[Trial, Any], Bounds]]:
        """A probabilistic statement: bound how often a trial breaks one of its bounds.

        The evidence is `calibrated` with a `constant` and `as-stated` without, unless given.
        `failure_at_most` replaces the profile's tolerance; `repeats` asks for at least that many
        trials at each size. With `always`, one violation fails the check. `tightness=False` keeps
        a ratio that says nothing about the paper's bounds out of the charts.
        """
        return self._add(
            "probability",
            evidence or ("calibrated" if constant else "as-stated"),
            formula,
            control,
            sizes=sizes,
            constant=constant,
            failure_at_most=failure_at_most,
            always=always,
            tightness=tightness,
            repeats=repeats,
            known=known,
        )

    def exponent(
        self,
        sizes: Sequence[Size],
        formula: str,
        *,
        within: Interval,
        x: str,
        y: str,
        control: Control,
        repeats: int = 6,
        known: str = "",
    ) -> Register[Callable[[Trial, Any], tuple[float, float] | None]]:
        """A power law: each trial gives (x, y), and log y must have a slope `within` on log x."""
        details = {"within": within, "x_label": x, "y_label": y, "repeats": repeats, "known": known}
        return self._add("exponent", "scaling", formula, control, sizes=sizes, **details)

    def average(
        self,
        sizes: Sequence[Size],
        formula: str,
        *,
        within: Interval,
        y: str,
        control: Control,
        repeats: int = 6,
        known: str = "",
    ) -> Register[Callable[[Trial, Any], float | None]]:
        """Each trial gives one figure, such as an order of convergence; the mean lies `within`."""
        details = {"within": within, "y_label": y, "repeats": repeats, "known": known}
        return self._add("average", "scaling", formula, control, sizes=sizes, **details)

    def figure(
        self,
        sizes: Sequence[Size],
        *,
        scale: Literal["ratio", "success"],
        matters: float,
        floor: float = 0.0,
        repeats: int = 12,
        name: str = "",
    ) -> Register[Callable[[Trial, Any], float | None]]:
        """A figure for `mcverify compare`, with no verdict of its own. None means not given.

        A `ratio` is positive and better when lower (error, iterations); a change by the factor
        `matters` counts, and values below `floor` are raised to it. A `success` is 1 or 0; a
        change of the rate by `matters` counts. `name` replaces the function's, for use in loops.
        """
        effect = Effect(scale=scale, matters=matters, floor=floor)
        details = {"sizes": sizes, "repeats": repeats, "effect": effect}
        return self._add("average", "scaling", "", Control(""), name=name, **details)

    def _add(
        self, kind: Kind, evidence: Evidence, formula: str, control: Control, **details: Any
    ) -> Register[Any]:
        def register(measure: Any) -> Any:
            name = details.pop("name", "") or measure.__name__.replace("_", "-")
            if any(check.name == name for check in self.checks + self.figures):
                raise ValueError(f"claim {self.id} has two checks named {name}: rename one")
            description = " ".join((inspect.getdoc(measure) or "").split())
            (self.figures if "effect" in details else self.checks).append(
                Check(name, description, formula, kind, evidence, measure, control, **details)
            )
            return measure

        return register
