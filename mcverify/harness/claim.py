"""Claims as their authors see them: each kind of check gives one decorator."""

from dataclasses import dataclass, field
from typing import Any

from mcverify.harness.claims.base import BaseClaim, Register
from mcverify.harness.claims.checks import Control
from mcverify.harness.claims.solvers import Solver
from mcverify.harness.claims.subjects import Subject
from mcverify.harness.evidence.average import average
from mcverify.harness.evidence.exponent import exponent
from mcverify.harness.evidence.figure import figure
from mcverify.harness.evidence.floor import floor
from mcverify.harness.evidence.probability import Probability, shared_trial, with_high_probability
from mcverify.harness.evidence.rare_event import rare_event
from mcverify.harness.evidence.search import Search, for_all
from mcverify.strategies import Cases


class Claim(BaseClaim):
    """A numbered result. Texts may hold $inline$ and $$display$$ LaTeX.

    Each decorator adds a check, named after its function and described by its docstring.
    """

    for_all = for_all
    with_high_probability = with_high_probability
    exponent = exponent
    average = average
    figure = figure
    rare_event = rare_event
    floor = floor
    shared_trial = shared_trial

    def retired(self, name: str, cases: Cases[Any] | None = None) -> Register[Any]:
        """Keep a released check that `verify` no longer runs, so that its saved cases replay.

        The function gets one of `cases` or, without them, a `Trial`.
        """
        kind, own = (Search, {"cases": cases}) if cases else (Probability, {"sizes": ()})
        add = self.add(kind, name, formula="", evidence="as-stated", control=Control(""), **own)

        def register(measure: Any) -> Any:
            add(measure)
            self.replayed.append(self.checks.pop())
            return measure

        return register


@dataclass(eq=False)
class Property(Claim):
    """What any completion solver must satisfy. Its checks get a `Solver`."""

    kind: str = field(default="Property", kw_only=True)

    def subject(self, solver: Subject) -> Solver:
        return Solver.under_test(solver)
