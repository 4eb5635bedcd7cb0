"""A search that runs every situation on a list, for code that only certain inputs reach.

Hypothesis would leave some of them out, and would repeat the costly ones while it shrinks.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from hypothesis import strategies as st

from mcverify.errors import require
from mcverify.harness import Bound, Bounds, Claim, Control
from mcverify.harness.claims.base import Register
from mcverify.harness.claims.profiles import PROFILES
from mcverify.harness.evidence import seeds
from mcverify.harness.evidence.counterexamples import Hunt, Violation
from mcverify.harness.evidence.job import Work
from mcverify.harness.evidence.search import Search
from mcverify.strategies import Cases

T = TypeVar("T")
Situations = Mapping[str, Callable[[np.random.Generator], T]]

ROUNDS = "Each situation is drawn once in the quick profile, and five times in the standard one."


@dataclass(frozen=True)
class Draw:
    """A situation by its name, and the seed of its numbers."""

    situation: str
    seed: int

    @property
    def rounding(self) -> float:
        return 0.0

    def summary(self) -> str:
        return self.situation


@dataclass(frozen=True, kw_only=True)
class Listed(Search):
    situations: tuple[str, ...]

    def search(self, work: Work, examples: int, *_: Any, **__: Any) -> dict[str, Any]:
        run = Hunt(self, self.cases, work.solver)
        with suppress(Violation):
            for turn in range(max(1, examples // PROFILES["quick"].examples)):
                for name in self.situations:
                    seed = seeds.derive(work.seed, work.claim.id, self.name, name, turn)
                    run.attempt(Draw(name, seed % 2**32))
        return run.found().model_dump(mode="json")


def for_each(
    claim: Claim, situations: Situations[T], formula: str, *, of: Any, control: tuple[str, Any]
) -> Register[Callable[[T, Any], Bounds]]:
    """The function gets a situation and `of`, the code under test.

    `control` describes a faulty stand-in for that code, and gives it.
    """
    names, (fault, faulty) = tuple(situations), control
    cases = Cases(
        Draw,
        st.builds(Draw, st.sampled_from(names), st.integers(0, 99)),
        lambda draw: require(draw.situation in names, "a situation on the list"),
        lambda draw: draw,
    )

    def register(check: Callable[[T, Any], Bounds]) -> Callable[[T, Any], Bounds]:
        def on(code: Any) -> Callable[[Draw, Any], Bounds]:
            def measure(draw: Draw, _: Any) -> Bounds:
                return check(situations[draw.situation](np.random.default_rng(draw.seed)), code)

            measure.__name__, measure.__doc__ = check.__name__, check.__doc__
            return measure

        claim.add(
            Listed,
            formula=formula,
            evidence="as-stated",
            control=Control(fault, measure=on(faulty), kind="part"),
            cases=cases,
            situations=names,
        )(on(of))
        return check

    return register


def at_most(value: float, allowed: float, name: str, label: str = "") -> Bound:
    """As an identity, so that it stays out of the charts of the paper's bounds."""
    return Bound(value, 0.0, allowed, label, effect=2 * allowed + 1, name=name)


def holds(condition: object, what: str) -> Bound:
    return at_most(float(not condition), 0.0, "broken promises", what)


def same(given: Any, wanted: Any, label: str, allowed: float = 1e-12) -> Bound:
    """Equal shapes, NaN in the same places, and a small gap relative to the largest entry."""
    given, wanted = np.asarray(given, float), np.asarray(wanted, float)
    if given.shape != wanted.shape:
        return holds(False, f"{label} has shape {wanted.shape}, not {given.shape}")
    known = ~np.isnan(wanted)
    if (np.isnan(given) == known).any():
        return holds(False, f"{label} has NaN where it should, and nowhere else")
    gap, size = (np.abs(x).max(initial=0, where=known) for x in (given - wanted, wanted))
    return at_most(gap / (size or 1.0), allowed, "relative gap", label)
