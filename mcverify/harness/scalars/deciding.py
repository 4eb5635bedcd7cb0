"""Deciding an implication with Z3, and finding how far one of its constants can move."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import z3

from mcverify.harness.scalars.encoding import Encoding, is_exponential
from mcverify.harness.scalars.problems import Problem
from mcverify.harness.scalars.terms import Term

# Z3 counts its own work, so a verdict does not depend on the machine or its load.
RESOURCE_LIMIT = 400_000
_ROUNDS = 16  # of sharpening the enclosures
_FIRST_ROUNDS = 4  # by logarithms, which settle a step soon or never
_NUDGES = 9
_FACTORS = (2, 16, 2**10, 2**40)
_DIGITS = 4

Point = dict[str, Fraction]


@dataclass(frozen=True)
class Decision:
    answer: Literal["proved", "refuted", "unknown"]
    point: Point = field(default_factory=dict)  # the counterexample
    by_logarithms: bool = False  # the encoding that decided


@dataclass(frozen=True)
class Limit:
    """The step is proved with the constant at `proved`, and refuted with it at `refuted`."""

    proved: Fraction
    refuted: Fraction


class Decider:
    """It has a Z3 context of its own, so that no answer depends on what ran before."""

    def __init__(self) -> None:
        self.context = z3.Context()

    def decide(self, problem: Problem, encodings: tuple[bool, ...] = (True, False)) -> Decision:
        """`encodings` says whether to try by logarithms, directly, or both."""
        formulas = [*problem.assumed, problem.goal]
        exponential = any(is_exponential(part) for one in formulas for part in one.walk())
        for by_logarithms in encodings if exponential else (False,):
            encoding = Encoding(formulas, problem.positive, by_logarithms)
            if (decision := self._refine(problem, encoding)).answer != "unknown":
                break
        return replace(decision, by_logarithms=by_logarithms)

    def limit(
        self, at: Callable[[Fraction], Problem], start: Fraction, proof: Decision
    ) -> Limit | None:
        """Bisect from a value that is proved. None if no value of the same sign is refuted."""
        for factor in _FACTORS:
            for bad in (start / factor, start * factor):
                if self.decide(at(bad)).answer == "refuted":
                    return self._bisect(at, Limit(start, bad), proof.by_logarithms)
        return None

    def _bisect(
        self, at: Callable[[Fraction], Problem], limit: Limit, by_logarithms: bool
    ) -> Limit:
        """Only in the encoding that proved the step: the other is slow, and seldom adds a digit."""
        bad = limit.refuted  # or undecided
        # Many constants are exact, which one look just beside them shows.
        guess = float(limit.proved) * (1.0006 if abs(bad) > abs(limit.proved) else 0.9994)
        while True:
            middle = Fraction(f"{guess:.{_DIGITS}g}")
            if not min(limit.proved, bad) < middle < max(limit.proved, bad):
                return limit
            decision = self.decide(at(middle), (by_logarithms,))
            if decision.answer == "proved":
                limit = Limit(middle, limit.refuted)
            else:
                bad = middle
                if decision.answer == "refuted":
                    limit = Limit(limit.proved, middle)
            guess = math.copysign(math.sqrt(limit.proved * bad), bad)

    def _refine(self, problem: Problem, encoding: Encoding) -> Decision:
        unknowns = {name: encoding.value(Term("symbol", text=name)) for name in problem.symbols}
        for name in sorted(problem.integers & unknowns.keys()):
            encoding.make_whole(unknowns[name])
        stated = [*map(encoding.statement, problem.assumed)]
        stated.append(f"(not {encoding.statement(problem.goal)})")
        encoding.facts += stated
        for _ in range(_FIRST_ROUNDS if encoding.by_logarithms else _ROUNDS):
            answer, solver = self._solve(encoding.script())
            if answer != z3.sat:
                return Decision("proved" if answer == z3.unsat else "unknown")
            model = solver.model()
            point = {name: self._read(model, unknown) for name, unknown in unknowns.items()}
            whole = {unknown: self._read(model, unknown) for unknown in encoding.whole}
            broken = {unknown: at for unknown, at in whole.items() if at.denominator > 1}
            exact = not encoding.pairs and not broken  # nothing was approximated
            if exact and not any(z3.is_algebraic_value(model[one]) for one in model):
                return Decision("refuted", point)
            for candidate in _near(point, problem.integers):
                if problem.refuted_at(candidate):
                    return Decision("refuted", candidate)
            if exact:  # only an irrational point refutes it, so the fractions just show where
                return Decision("refuted", point)
            known = len(encoding.facts)
            for unknown, at in broken.items():
                encoding.split(unknown, at)
            self._sharpen(encoding, model)
            if len(encoding.facts) == known:
                break
        return Decision("unknown")

    def _sharpen(self, encoding: Encoding, model: Any) -> None:
        """Enclose exp more closely wherever the solution strays from it."""
        declared = "".join(f"(declare-const {name} Real)" for name in encoding.unknowns)
        asserted = "".join(f"(assert (< {u} {w}))" for u, w in encoding.pairs)
        parsed = z3.parse_smt2_string(declared + asserted, ctx=self.context)
        for pair, both in zip(encoding.pairs, parsed, strict=True):
            u, w = (self._read(model, side) for side in both.children())
            if w > 0:
                log = math.log(w.numerator) - math.log(w.denominator)
                if abs(u - Fraction(log)) > 1e-9:
                    encoding.anchor(pair, log)

    def _solve(self, script: str) -> tuple[Any, Any]:
        # The first is complete for polynomials; the second is quick where a linear argument does.
        for tactic in ("qfnra-nlsat", "smt"):
            solver = z3.Tactic(tactic, self.context).solver()
            solver.set("rlimit", RESOURCE_LIMIT)
            solver.from_string(script)
            if (answer := solver.check()) != z3.unknown:
                break
        return answer, solver

    def _read(self, model: Any, term: Any) -> Fraction:
        term = z3.Real(term, self.context) if isinstance(term, str) else term
        value = model.eval(term, model_completion=True)
        return Fraction((value.approx(40) if z3.is_algebraic_value(value) else value).as_fraction())


def _near(point: Point, integers: frozenset[str]) -> Iterator[Point]:
    """The point, then some beside it: Z3's often lies just across an enclosed boundary."""
    yield point
    rng = random.Random(0)
    for nudge in range(_NUDGES):
        size = Fraction(1, 10 ** (1 + nudge % 3 * 2))
        yield {
            name: Fraction(rng.choice([math.floor, math.ceil])(at))
            if name in integers
            else at * (1 + size * rng.randint(-2, 2))
            for name, at in point.items()
        }
