"""Claims as their authors see them: each kind of check gives one decorator."""

from dataclasses import dataclass, field

from mcverify.harness.claims.base import BaseClaim
from mcverify.harness.claims.solvers import Solver
from mcverify.harness.claims.subjects import Subject
from mcverify.harness.evidence.average import average
from mcverify.harness.evidence.exponent import exponent
from mcverify.harness.evidence.figure import figure
from mcverify.harness.evidence.probability import with_high_probability
from mcverify.harness.evidence.search import for_all


class Claim(BaseClaim):
    """A numbered result. Texts may hold $inline$ and $$display$$ LaTeX.

    Each decorator adds a check, named after its function and described by its docstring.
    """

    for_all = for_all
    with_high_probability = with_high_probability
    exponent = exponent
    average = average
    figure = figure


@dataclass(eq=False)
class Property(Claim):
    """What any completion solver must satisfy. Its checks get a `Solver`."""

    kind: str = field(default="Property", kw_only=True)

    def subject(self, solver: Subject) -> Solver:
        if solver.pipeline is not None:
            return Solver.of(solver.pipeline)
        assert solver.function is not None
        return Solver({"the solver": solver.function})
