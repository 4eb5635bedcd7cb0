"""The symbols of a proof, measured on cases or trials, so that a formula can be tried on them."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mcverify.harness.claims.bounds import Bound
from mcverify.harness.evidence.probability import SharedTrial
from mcverify.harness.scalars import floats
from mcverify.harness.scalars.terms import Term
from mcverify.strategies import Cases

Values = Mapping[str, float]
ROUNDING = "rounding"  # among the values: the tolerance, in place of that of the case


def takes_solver(function: Callable[..., Any]) -> bool:
    return len(inspect.signature(function).parameters) > 1


def with_solver(function: Callable[..., Any]) -> Callable[[Any, Any], Any]:
    return function if takes_solver(function) else lambda case, solver: function(case)


@dataclass(eq=False)
class Measured:
    source: Cases[Any] | SharedTrial
    function: Callable[..., Values]
    _last: tuple[Any, Any, Values] | None = field(default=None, init=False)

    def values(self, case: Any, solver: Any) -> Values:
        """Steps take a case in turn, so the last one is all that needs keeping."""
        if not (self._last and self._last[0] is case and self._last[1] is solver):
            self._last = case, solver, with_solver(self.function)(case, solver)
        return self._last[2]

    def trying(self, formula: Term, rounding: Term | None) -> Callable[[Any, Any], Iterator[Bound]]:
        def measure(case: Any, solver: Any) -> Iterator[Bound]:
            values = self.values(case, solver)
            allowed = floats.value(rounding, values) if rounding else values.get(ROUNDING)
            for left, right, equal in floats.comparisons(formula, values):
                if equal:
                    yield Bound(abs(left - right), 0.0, allowed, effect=abs(right))
                else:
                    yield Bound(left, right, allowed)

        return measure

    def as_control(self, formula: Term, rounding: Term | None) -> Callable[[Any, Any], Any]:
        """The control of a shared trial is given the trial itself, and must prepare it."""
        measure, source = self.trying(formula, rounding), self.source
        if isinstance(source, SharedTrial):
            return lambda trial, solver: measure(source.prepare(trial, solver), solver)
        return measure
