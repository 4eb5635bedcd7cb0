"""A proof as its author sees it. docs/contributing/proofs.md explains how to write one."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NotRequired, TypedDict, Unpack

from mcverify.harness.claim import Claim
from mcverify.harness.claims.bounds import Bounds
from mcverify.harness.claims.checks import Check, Control
from mcverify.harness.claims.steps import BaseProof, Followed, Premise, Step
from mcverify.harness.evidence.measured import (
    ROUNDING,
    Measured,
    Values,
    takes_solver,
    with_solver,
)
from mcverify.harness.evidence.probability import Probability, SharedTrial
from mcverify.harness.evidence.proved import Proved
from mcverify.harness.evidence.shared_search import SharedSearch
from mcverify.harness.formats.equations import EQUATIONS
from mcverify.harness.formats.results import STEP_PREFIX, Erratum, How
from mcverify.harness.formats.sizes import Size
from mcverify.harness.scalars.problems import Problem, least_integer
from mcverify.harness.scalars.terms import Term, number, read
from mcverify.harness.scalars.typesetting import latex
from mcverify.strategies import Cases


class Place(TypedDict):
    """Where a step of any kind stands in the proof."""

    given: NotRequired[Sequence[Premise]]  # all that it rests on
    labels: NotRequired[Sequence[str]]  # of its equations in paper.tex
    erratum: NotRequired[Erratum]  # if it is known not to follow


class Proof(BaseProof):
    """The steps of one result's proof. Symbols are declared by sign, each with its LaTeX."""

    def __init__(
        self,
        *,
        positive: Mapping[str, str] | None = None,
        nonnegative: Mapping[str, str] | None = None,
        real: Mapping[str, str] | None = None,
        integers: Sequence[str] = (),
    ) -> None:
        super().__init__()
        positive, nonnegative, real = positive or {}, nonnegative or {}, real or {}
        self.symbols = {**positive, **nonnegative, **real}
        if len(self.symbols) < len(positive) + len(nonnegative) + len(real):
            raise ValueError("a symbol is declared twice: give each one sign")
        for name in set(integers) - set(self.symbols):
            raise ValueError(f"the integer {name} is not declared: give it a sign too")
        self._signs = frozenset(positive), frozenset(nonnegative), frozenset(integers)
        groups = {">0": positive, r"\ge0": nonnegative, r"\in\mathbb Z": integers}
        self.domain = r",\quad ".join(
            r",\ ".join(self.symbols[name] for name in names) + relation
            for relation, names in groups.items()
            if names
        )

    def hypothesis(self, formula: str) -> Premise:
        """What the result assumes."""
        return self._premise("Hypothesis", formula)

    def define(self, formula: str) -> Premise:
        """A choice that the proof makes, such as `K == ceil(6*log(n))`."""
        return self._premise("Definition", formula)

    def fact(self, name: str, formula: str) -> Premise:
        """A textbook fact, as it is used here. It is taken on trust, and shown as such."""
        return self._premise(name, formula)

    def cite(self, result: str, formula: str) -> Premise:
        """The conclusion of a result that has this one's hypotheses. Otherwise use `apply`."""
        return self._premise(f"Result {result}", formula, cites=result)

    def step(
        self,
        name: str,
        text: str,
        formula: str,
        *,
        twin: str | Premise | None = None,
        vary: Premise | None = None,
        **place: Unpack[Place],
    ) -> Step:
        """Arithmetic, proved for all values from `given` alone.

        A constant in square brackets, in the formula or else in the premise `vary`, is moved
        until the step is refuted. That gives its slack and its false twin. `twin` names another:
        a false formula, or a premise without which the step is false.
        """
        goal = self._read(formula)
        check = self._proved(goal, place, twin, vary)
        return self._add(name, text, "proved", place, gives=goal, check=check)

    def apply(
        self,
        name: str,
        text: str,
        *,
        result: str,
        requires: str,
        gives: str,
        twin: str | Premise | None = None,
        vary: Premise | None = None,
        **place: Unpack[Place],
    ) -> Step:
        """A use of another result: what it `requires` is proved, and later steps get `gives`."""
        goal, conclusion = self._read(requires), self._read(gives)
        check = self._proved(goal, place, twin, vary)
        both, yields = Term("and", (goal, conclusion)), latex(conclusion, self.symbols)
        return self._add(
            name, text, "proved", place, gives=both, check=check, cites=result, yields=yields
        )

    def measure(
        self, source: Cases[Any] | SharedTrial
    ) -> Callable[[Callable[..., Values]], Measured]:
        """Decorates `values(case)` or `values(case, solver)`, which gives symbols their values."""
        return lambda function: Measured(source, function)

    def trials_of(self, check: Check) -> Callable[[Callable[[Any, Any], Any]], SharedTrial]:
        """Like `Claim.shared_trial`, with the sizes and the measured constant of a check."""
        if not isinstance(check, Probability):
            raise TypeError(f"the check {check.name} has no trials: name a probabilistic one")
        name = check.shared_name() or check.name
        return lambda prepare: SharedTrial(name, prepare, check.sizes, check.constant)

    def trials(self, sizes: Sequence[Size]) -> Callable[[Callable[[Any, Any], Any]], SharedTrial]:
        """Like `Claim.shared_trial`, for sizes that state their own rates."""
        return lambda prepare: SharedTrial(STEP_PREFIX + _name(prepare), prepare, sizes, None)

    def measured(
        self,
        name: str,
        text: str,
        formula: str,
        *,
        on: Measured,
        twin: str | Control,
        rounding: str = "",
        **place: Unpack[Place],
    ) -> Step:
        """A formula tried on measured values: searched on cases, or sampled on trials.

        `rounding` is its tolerance, as a quantity in the symbols and the value "rounding".
        """
        goal = self._read(formula)
        allowed = read(rounding, [*self.symbols, ROUNDING], statement=False) if rounding else None
        if isinstance(twin, str):
            false = self._read(twin)
            description = f"the false twin ${latex(false, self.symbols)}$"
            twin = Control(description, measure=on.as_control(false, allowed), kind="constant")
        measure, shown = on.trying(goal, allowed), latex(goal, self.symbols)
        how, check = _tried(on.source, measure, shown, twin)
        calls = takes_solver(on.function)
        return self._add(name, text, how, place, gives=goal, check=check, calls_solver=calls)

    def matrices(
        self,
        source: Cases[Any] | SharedTrial,
        formula: str,
        *,
        control: Control,
        gives: str = "",
        **place: Unpack[Place],
    ) -> Callable[[Callable[..., Bounds]], Step]:
        """Decorates a step written like a claim's check, for an identity between matrices.

        `formula` is LaTeX. `gives` is what later steps may assume, and is shown beside it.
        """

        def register(function: Callable[..., Bounds]) -> Step:
            spoilt = control.measure and with_solver(control.measure)
            how, check = _tried(
                source, with_solver(function), formula, replace(control, measure=spoilt)
            )
            text, calls = inspect.getdoc(function) or "", takes_solver(function)
            fields = self._giving(gives) | {"check": check, "calls_solver": calls}
            return self._add(_name(function), text, how, place, **fields)

        return register

    def same_as(
        self, name: str, text: str, check: Check, *, gives: str = "", **place: Unpack[Place]
    ) -> Step:
        """A step that is one of the claim's own checks: `claim.check("name")`."""
        how: How = "searched" if check.kind == "search" else "sampled"
        fields = self._giving(gives) | {"same_as": check.name, "shown": check.formula}
        return self._add(name, text, how, place, **fields)

    def unchecked(
        self, name: str, text: str, *, why: str, gives: str = "", **place: Unpack[Place]
    ) -> Step:
        """A step that nothing checks."""
        if not why.strip():
            raise ValueError(f"the step {name} is unchecked: say why")
        return self._add(name, text, "unchecked", place, why=why, **self._giving(gives))

    def constant(
        self,
        symbol: str,
        *,
        paper: str,
        value: Step | Callable[[], float],
        useful_if: str = "",
        loses_most: Step | None = None,
        note: str = "",
    ) -> None:
        """Record the value of a constant that the proof supports. Texts may hold $LaTeX$.

        `value` is the limit of a proved step's first marked constant, or is computed from
        several with `supported`. `useful_if` is a formula in `n` and the constant `C`, and gives
        the n from which the result says something. By default the step that loses most is the
        one with the most slack among those that `value` rests on, uses of lemmas aside.
        """
        condition = read(useful_if, ["n", "C"]) if useful_if else None

        def from_n(constant: float) -> int | None:
            known = Term("symbol", text="C"), number(Fraction(constant))
            return least_integer(condition.replaced(*known), "n") if condition else None

        self.constants.append(
            Followed(
                symbol=symbol,
                paper=paper,
                value=value,
                from_n=from_n,
                loses_most=loses_most,
                note=" ".join(note.split()),
            )
        )

    def _read(self, formula: str) -> Term:
        return read(formula, self.symbols)

    def _giving(self, formula: str) -> dict[str, Any]:
        term = self._read(formula) if formula else None
        return {"gives": term, "yields": latex(term, self.symbols) if term else ""}

    def _premise(self, source: str, formula: str, cites: str = "") -> Premise:
        term = self._read(formula)
        shown = latex(term, self.symbols)
        self.premises.append(Premise(source=source, gives=term, shown=shown, cites=cites))
        return self.premises[-1]

    def _proved(
        self, goal: Term, place: Place, twin: str | Premise | None, vary: Premise | None
    ) -> Proved:
        given = {one: one.gives for one in place.get("given", ()) if one.gives}
        if any(isinstance(one, Premise) and one not in given for one in (twin, vary)):
            raise ValueError("`twin` and `vary` must be among the premises: add them to `given`")
        problem = Problem(tuple(given.values()), goal, *self._signs)
        if isinstance(twin, str):
            false = replace(problem, goal=self._read(twin))
            control = Control(f"the false twin ${latex(false.goal, self.symbols)}$")
        elif twin:
            rest = tuple(term for one, term in given.items() if one is not twin)
            false, control = replace(problem, premises=rest), Control(f"without ${twin.shown}$")
        elif (given[vary] if vary else goal).marks or "erratum" in place:
            false, control = None, Control("a constant moved past its limit")
        else:
            raise ValueError(
                f"the step {latex(goal, self.symbols)} has no false twin: put a constant in "
                "square brackets, or give `twin`"
            )
        return Proved(
            name="",
            description="",
            formula=latex(goal, self.symbols),
            evidence="as-stated",
            measure=lambda case, solver: None,
            control=control,
            problem=problem,
            twin=false,
            vary=list(given).index(vary) if vary else None,
        )

    def _add(self, name: str, text: str, how: How, place: Place, **fields: Any) -> Step:
        given, labels = tuple(place.get("given", ())), tuple(place.get("labels", ()))
        if not name.replace("-", "").isalnum() or any(one.name == name for one in self.steps):
            raise ValueError(f"the step name {name!r} is taken, or more than words and hyphens")
        for label in set(labels) - set(EQUATIONS):
            raise ValueError(f"the step {name} has the label {label!r}, which the paper lacks")
        for one in given:
            if one not in (*self.premises, *self.steps):
                raise ValueError(f"the step {name} rests on another proof: use `cite` or `apply`")
            if isinstance(one, Step) and one.erratum:
                raise ValueError(f"the step {name} rests on the false {one.name}: use its repair")
        text, erratum = " ".join(text.split()), place.get("erratum")
        if check := fields.get("check"):
            known = erratum.why if erratum else ""
            named = {"name": STEP_PREFIX + name, "description": text}
            fields["check"] = replace(check, **named, aside=True, known=known)
        fields.setdefault("shown", check.formula if check else "")
        fields |= {"source": f"Step {len(self.steps) + 1}", "labels": labels, "given": given}
        self.steps.append(Step(name=name, text=text, how=how, erratum=erratum, **fields))
        return self.steps[-1]


def _tried(
    source: Cases[Any] | SharedTrial, measure: Any, formula: str, control: Control
) -> tuple[How, Check]:
    """The check that a claim's decorator would make."""
    draft = Claim("", title="", plain="", statement="", tested="")
    if isinstance(source, SharedTrial):
        draft.with_high_probability(source, formula, control=control)(measure)
        return "sampled", draft.checks[0]
    own = {"formula": formula, "evidence": "as-stated", "control": control, "cases": source}
    draft.add(SharedSearch, "step", **own)(measure)
    return "searched", draft.checks[0]


def _name(function: Callable[..., Any]) -> str:
    return function.__name__.replace("_", "-")
