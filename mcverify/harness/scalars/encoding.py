"""Formulas as polynomial constraints in SMT-LIB.

Roots and quotients are exact. A logarithm, an exponential or a ceiling becomes a new unknown, of
which only true facts are asserted. So constraints without a solution prove the step, while a
solution is only a candidate for a counterexample.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

from mcverify.harness.scalars.enclosing import exp_between
from mcverify.harness.scalars.terms import RELATIONS, Term, number

_SMT = {"==": "=", "!=": "distinct", "chain": "and", "implies": "=>"}
_LOW_DEGREE = 4
_LARGEST_ANCHOR = 700


def literal(value: Fraction | int) -> str:
    size = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return size if value >= 0 else f"(- {size})"


class Encoding:
    """With `by_logarithms`, a product of high powers is known only through its logarithm."""

    def __init__(
        self, formulas: Sequence[Term], positive: Collection[str], by_logarithms: bool
    ) -> None:
        self.positive, self.by_logarithms = positive, by_logarithms
        self.unknowns: list[str] = []
        self.facts: list[str] = []
        self.whole: list[str] = []  # unknowns that are integers
        self.pairs: list[tuple[str, str]] = []  # (u, w) with w = exp(u), whenever w > 0
        self._values: dict[Term, str] = {}
        self._logarithms: dict[Term, str] = {}
        self._exponential = any(is_exponential(part) for one in formulas for part in one.walk())

    def script(self) -> str:
        declared = "".join(f"(declare-const {name} Real)" for name in self.unknowns)
        return declared + "".join(f"(assert {fact})" for fact in self.facts)

    def statement(self, formula: Term) -> str:
        op = _SMT.get(formula.op, formula.op)
        if formula.op not in RELATIONS:
            return f"({op} {' '.join(map(self.statement, formula.args))})"
        for side in formula.args:
            if self._exponential and self._is_positive(side):
                self._pair(self._log(side), self.value(side))
        domain = " ".join(self._domain(part) for part in formula.walk())
        return f"(and {domain} ({op} {' '.join(map(self.value, formula.args))}))"

    def value(self, term: Term) -> str:
        if term not in self._values:
            self._values[term] = self._encode(term)
        return self._values[term]

    def anchor(self, pair: tuple[str, str], near: float) -> None:
        """Enclose exp around a point a, by 1 + d <= exp(d) and (1 - d) exp(d) <= 1."""
        at = Fraction(round(max(-_LARGEST_ANCHOR, min(near, _LARGEST_ANCHOR)) * 2**20), 2**20)
        (u, w), (low, high) = pair, map(literal, exp_between(at))
        d = f"(- {u} {literal(at)})"
        below, above = f"(>= {w} (* {low} (+ 1.0 {d})))", f"(<= (* {w} (- 1.0 {d})) {high})"
        self.facts.append(f"(=> (> {w} 0.0) (and {below} {above}))")

    def split(self, unknown: str, near: Fraction) -> None:
        """No integer lies strictly between two neighbouring ones."""
        low, high = literal(math.floor(near)), literal(math.floor(near) + 1)
        self.facts.append(f"(or (<= {unknown} {low}) (>= {unknown} {high}))")

    def make_whole(self, unknown: str) -> None:
        for other in self.whole:
            gap = f"(- {unknown} {other})"
            self.facts.append(f"(or (= {gap} 0.0) (>= {gap} 1.0) (<= {gap} (- 1.0)))")
        self.whole.append(unknown)

    def _new(self) -> str:
        self.unknowns.append(f"x{len(self.unknowns)}")
        return self.unknowns[-1]

    def _encode(self, term: Term) -> str:
        if (constant := term.rational()) is not None:
            return literal(constant)
        if term.op == "symbol":
            return self._new()
        if is_exponential(term) and not self._is_positive(term):
            return self._power_of_any_sign(term)
        if is_exponential(term) or (self.by_logarithms and self._is_steep(term)):
            self.facts.append(f"(> {(new := self._new())} 0.0)")
            self._pair(self._log(term), new)
            return new
        if term.op in ("log", "log2"):
            log = self._log(term.args[0])
            return log if term.op == "log" else self._log2(term.args[0], log)
        a, *rest = map(self.value, term.args)
        match term.op:
            case "+" | "-" | "*" | "neg":
                return f"({term.op.replace('neg', '-')} {' '.join([a, *rest])})"
            case "/":
                divisor = term.args[1].rational()
                return f"(* {a} {literal(1 / divisor)})" if divisor else self._over(a, rest[0])
            case "abs":
                return f"(ite (>= {a} 0.0) {a} (- {a}))"
            case "max" | "min":
                for b in rest:
                    a = f"(ite ({'>' if term.op == 'max' else '<'} {a} {b}) {a} {b})"
                return a
            case "ceil" | "floor":
                self.make_whole(new := self._new())
                gap = f"(- {new} {a})" if term.op == "ceil" else f"(- {a} {new})"
                self.facts.append(f"(and (<= 0.0 {gap}) (< {gap} 1.0))")
                return new
        power = _exponent(term)
        assert power is not None
        if power.denominator > 1:
            a, radicand = self._new(), a
            root = f"(and (>= {a} 0.0) (= {_times(a, power.denominator)} {radicand}))"
            self.facts.append(f"(=> (>= {radicand} 0.0) {root})")
        product = _times(a, abs(power.numerator))
        return product if power >= 0 else self._over("1.0", product)

    def _power_of_any_sign(self, term: Term) -> str:
        """Nothing is asserted of 0**0 or of a negative base, where some powers exist."""
        base, power = map(self.value, term.args)
        self._values[term] = new = self._new()
        self._log(term)
        self.facts.append(f"(=> (> {base} 0.0) (> {new} 0.0))")
        self.facts.append(f"(=> (and (= {base} 0.0) (> {power} 0.0)) (= {new} 0.0))")
        return new

    def _over(self, a: str, b: str) -> str:
        self.facts.append(f"(or (= {b} 0.0) (= (* {(new := self._new())} {b}) {a}))")
        return new

    def _log2(self, term: Term, log: str) -> str:
        new, two = self._over(log, self._log(number(2))), self._log(number(2))
        # Enclosures alone could never show that log2(8) is 3 exactly.
        value = self.value(term)
        for k in range(5):
            self.facts.append(f"(=> (> {value} 0.0) (= (>= {value} {2**k}.0) (>= {new} {k}.0)))")
        self.facts.append(f"(> {two} 0.0)")
        return new

    def _domain(self, term: Term) -> str:
        if term.op == "/":
            return f"(distinct {self.value(term.args[1])} 0.0)"
        if term.op not in ("log", "log2", "sqrt", "**"):
            return "true"
        power, base = _exponent(term), self.value(term.args[0])
        if power is None and (term.op != "**" or self._is_positive(term)):
            return f"(> {base} 0.0)"
        if power is None:
            exponent, perhaps = self.value(term.args[1]), f"(> {self._new()} 0.0)"
            return f"(ite (= {base} 0.0) (>= {exponent} 0.0) (or (> {base} 0.0) {perhaps}))"
        if power.denominator == 1:
            return "true" if power >= 0 else f"(distinct {base} 0.0)"
        return f"({'>=' if power > 0 else '>'} {base} 0.0)"

    def _is_positive(self, term: Term) -> bool:
        """Whether its form alone shows that it is positive."""
        if (constant := term.rational()) is not None:
            return constant > 0
        if term.op in ("*", "/", "**", "sqrt"):
            return all(map(self._is_positive, term.args[: 1 if term.op == "**" else 2]))
        return term.op == "exp" or (term.op == "symbol" and term.text in self.positive)

    def _is_steep(self, term: Term) -> bool:
        powers = (_exponent(part) for part in term.walk() if part.rational() is None)
        high = any(power and abs(power) > _LOW_DEGREE for power in powers)
        steep = high or any(map(is_exponential, term.walk()))
        return steep and self._is_positive(term)

    def _log(self, term: Term) -> str:
        if term not in self._logarithms:
            self._logarithms[term] = self._encode_log(term)
        return self._logarithms[term]

    def _encode_log(self, term: Term) -> str:
        if (constant := term.rational()) is not None and constant > 0:
            return self._log_of_constant(constant)
        if term.op == "exp":
            return self.value(term.args[0])
        if term.op not in ("*", "/", "**", "sqrt"):
            self._pair(new := self._new(), self.value(term))
            return new
        if term.op in ("*", "/"):
            factors = term.args
            law = f"({'+' if term.op == '*' else '-'} {' '.join(map(self._log, factors))})"
        else:
            factors = term.args[:1]
            power = self.value(term.args[1]) if term.op == "**" else "0.5"
            law = f"(* {power} {self._log(factors[0])})"
        if self._is_positive(term):
            return law
        value = self.value(term)
        if term in self._logarithms:  # encoding a power takes its logarithm
            return self._logarithms[term]
        self._pair(new := self._new(), value)
        positive = " ".join(f"(> {self.value(factor)} 0.0)" for factor in factors)
        self.facts.append(f"(=> (and true {positive}) (= {new} {law}))")
        return new

    def _log_of_constant(self, constant: Fraction) -> str:
        """By small prime factors, so that log 4 = 2 log 2 holds exactly."""
        if constant.denominator > 1:
            above, below = (self._log(number(part)) for part in constant.as_integer_ratio())
            return f"(- {above} {below})"
        if constant == 1:
            return "0.0"
        for prime in (2, 3, 5):
            rest, count = constant.numerator, 0
            while rest % prime == 0:
                rest, count = rest // prime, count + 1
            if count and constant != prime:
                return f"(+ (* {count}.0 {self._log(number(prime))}) {self._log(number(rest))})"
        pair = self._new(), literal(constant)
        self._pair(*pair)
        self.anchor(pair, math.log(constant.numerator))
        return pair[0]

    def _pair(self, u: str, w: str) -> None:
        """The exponential increases strictly, is 1 at 0, and lies above its tangent there."""
        if (u, w) in self.pairs:
            return
        for v, x in [("0.0", "1.0"), *self.pairs]:
            same_order = f"(and (= (< {u} {v}) (< {w} {x})) (= (> {u} {v}) (> {w} {x})))"
            self.facts.append(f"(=> (and (> {w} 0.0) (> {x} 0.0)) {same_order})")
        self.facts.append(f"(=> (> {w} 0.0) (>= {w} (+ 1.0 {u})))")
        self.pairs.append((u, w))


def is_exponential(term: Term) -> bool:
    return term.op == "exp" or (term.op == "**" and _exponent(term) is None)


def _exponent(term: Term) -> Fraction | None:
    """The exponent of a root or power that a polynomial can express."""
    if term.op == "sqrt":
        return Fraction(1, 2)
    power = term.args[1].rational() if term.op == "**" else None
    return power if power is not None and power.denominator <= _LOW_DEGREE else None


def _times(factor: str, count: int) -> str:
    return f"(* 1.0 1.0 {' '.join([factor] * count)})"
