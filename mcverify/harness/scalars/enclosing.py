"""A formula at one point, in exact fractions and in balls. It owes nothing to Z3."""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from mcverify.harness.scalars.terms import Term

Value = Any  # a Fraction, or a ball that holds the true value
Point = Mapping[str, Value]

_BITS = 192
_LARGEST_EXACT_POWER = 4096
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


class Undefined(ArithmeticError):
    """A division by zero, or a root or logarithm outside its domain."""


class Unsure(ArithmeticError):
    """The balls are too wide to tell."""


def holds(formula: Term, point: Point) -> bool | None:
    """None if the balls cannot tell. A comparison with an undefined side is false."""
    if formula.op in _SIGNS:
        try:
            with ctx.workprec(_BITS):
                left, right = (_value(side, point) for side in formula.args)
                same = formula.args[0] == formula.args[1]
                return (0 if same else _sign(_apply("-", left, right))) in _SIGNS[formula.op]
        except Undefined:
            return False
        except Unsure:
            return None
    parts = [holds(arg, point) for arg in formula.args]
    if formula.op == "implies" and parts[0] is not None:
        parts[0] = not parts[0]
    deciding = formula.op in ("or", "implies")
    return deciding if deciding in parts else None if None in parts else not deciding


def exp_between(power: Fraction) -> tuple[Fraction, Fraction]:
    """Short fractions below and above exp(power)."""
    with ctx.workprec(48):
        ball = _ball(power).exp()
        low, high = (end.man_exp() for end in (ball.lower(), ball.upper()))
    two = Fraction(2)
    return int(low[0]) * two ** int(low[1]), int(high[0]) * two ** int(high[1])


def _value(term: Term, point: Point) -> Value:
    if term.op == "number":
        return Fraction(term.text)
    if term.op == "symbol":
        return point[term.text]
    return _apply(term.op, *(_value(arg, point) for arg in term.args))


def _apply(op: str, a: Value, *rest: Value) -> Value:
    exact = all(isinstance(one, Fraction) for one in (a, *rest))
    if op == "/" and not _sign(rest[0]):
        raise Undefined
    if op in _ARITHMETIC:
        return _ARITHMETIC[op](*((a, *rest) if exact else map(_ball, (a, *rest))))
    match op:
        case "mark":
            return a
        case "neg":
            return -a
        case "abs":
            return abs(a)
        case "max" | "min":
            for b in rest:
                a = _extreme(op, a, b)
            return a
        case "ceil" | "floor":
            whole = getattr(math, op)(a) if exact else getattr(a, op)().unique_fmpz()
            if whole is None:
                raise Unsure
            return Fraction(int(whole))
        case "exp":
            return Fraction(1) if exact and not a else _ball(a).exp()
        case "log" | "log2":
            if _sign(a) <= 0:
                raise Undefined
            if exact and Fraction(2) ** (twos := _twos(a)) == a and (op == "log2" or not twos):
                return Fraction(twos)
            return _ball(a).log() / (arb(2).log() if op == "log2" else 1)
    return _power(a, rest[0] if rest else Fraction(1, 2))


def _extreme(op: str, a: Value, b: Value) -> Value:
    try:
        return a if (_sign(_apply("-", a, b)) > 0) == (op == "max") else b
    except Unsure:
        return getattr(_ball(a), op)(_ball(b))


def _twos(a: Fraction) -> int:
    return a.numerator.bit_length() - a.denominator.bit_length()


def _power(base: Value, power: Value) -> Value:
    if isinstance(power, Fraction) and power.denominator == 1:
        if power < 0 and not _sign(base):
            raise Undefined
        return (base if abs(power) <= _LARGEST_EXACT_POWER else _ball(base)) ** int(power)
    if (sign := _sign(base)) <= 0:
        if sign == 0 and _sign(power) > 0:
            return Fraction(0)
        raise Undefined
    if isinstance(base, Fraction) and isinstance(power, Fraction) and power.denominator == 2:
        root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
        if root**2 == base:
            return _power(root, 2 * power)
    return _ball(base) ** _ball(power)


def _ball(a: Value) -> Any:
    return arb(fmpq(a.numerator, a.denominator)) if isinstance(a, Fraction) else a


def _sign(a: Value) -> int:
    # A comparison of balls is true only if it is certain.
    for sign, certain in ((1, a > 0), (-1, a < 0), (0, a == 0)):
        if certain:
            return sign
    raise Unsure
