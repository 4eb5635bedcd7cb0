"""Formulas as trees. They are read from text, so that Python never rounds 1/3 or 0.1."""

import ast
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

RELATIONS = ("<", "<=", "==", "!=", ">=", ">")
_LOGIC = ("and", "or", "implies")
_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!=", ast.GtE: ">=", ast.Gt: ">"},
    **{ast.And: "and", ast.Or: "or"},
}
_UNARY = ("sqrt", "log", "log2", "exp", "abs", "ceil", "floor")


@dataclass(frozen=True)
class Term:
    """`op` is a sign, a function, "number", "symbol", "neg", "chain", or "mark" for `[c]`."""

    op: str
    args: tuple["Term", ...] = ()
    text: str = ""  # a symbol's name, or a number as it was written

    def walk(self) -> Iterator["Term"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def symbols(self) -> set[str]:
        return {term.text for term in self.walk() if term.op == "symbol"}

    @property
    def marks(self) -> list["Term"]:
        """The constants in square brackets. Equal ones are one constant."""
        return list(dict.fromkeys(term for term in self.walk() if term.op == "mark"))

    def replaced(self, old: "Term", new: "Term") -> "Term":
        if self == old:
            return new
        return Term(self.op, tuple(arg.replaced(old, new) for arg in self.args), self.text)

    def conjuncts(self) -> Iterator["Term"]:
        if self.op in ("and", "chain"):
            yield from (part for arg in self.args for part in arg.conjuncts())
        else:
            yield self

    def rational(self) -> Fraction | None:
        """Its value, if it is made of numbers by the four operations and whole powers."""
        if self.op == "number":
            return Fraction(self.text)
        if self.op not in ("mark", "neg", "+", "-", "*", "/", "**"):
            return None
        match self.op, *(arg.rational() for arg in self.args):
            case "mark", Fraction() as a:
                return a
            case "neg", Fraction() as a:
                return -a
            case "+" | "-", Fraction() as a, Fraction() as b:
                return a + b if self.op == "+" else a - b
            case "*", Fraction() as a, Fraction() as b:
                return a * b
            case "/", Fraction() as a, Fraction() as b if b:
                return a / b
            case "**", Fraction() as a, Fraction() as b if a and b.denominator == 1:
                return a**b.numerator
        return None


def number(value: Fraction | int | str) -> Term:
    return Term("number", text=str(value))


def read(text: str, symbols: Collection[str], statement: bool = True) -> Term:
    """A statement, or else a quantity, in Python's syntax and the declared symbols."""
    source = f"({' '.join(text.split())})"
    try:
        term = _term(ast.parse(source, mode="eval").body, source, statement)
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"cannot read the formula {text!r}: {error}") from None
    for name in sorted(term.symbols - set(symbols)):
        raise ValueError(f"the formula {text!r} has the symbol {name}: declare it in `Proof`")
    return term


def _term(node: ast.expr, source: str, statement: bool) -> Term:
    term = _node(node, source)
    if statement != (term.op in (*RELATIONS, *_LOGIC, "chain")):
        raise ValueError(f"{ast.unparse(node)} must be a {'comparison' if statement else 'number'}")
    return term


def _node(node: ast.expr, source: str) -> Term:
    def parts(*nodes: ast.expr, statement: bool = False) -> tuple[Term, ...]:
        return tuple(_term(one, source, statement) for one in nodes)

    match node:
        case ast.Constant(value) if type(value) in (int, float):
            return number(ast.get_source_segment(source, node) or "")
        case ast.Name(name):
            return Term("symbol", text=name)
        case ast.List([inner]) if (mark := Term("mark", parts(inner))).rational():
            return mark
        case ast.UnaryOp(ast.USub(), inner):
            return Term("neg", parts(inner))
        case ast.BinOp(left, op, right) if type(op) in _SIGNS:
            return Term(_SIGNS[type(op)], parts(left, right))
        case ast.BoolOp(op, values):
            return Term(_SIGNS[type(op)], parts(*values, statement=True))
        case ast.Compare(left, ops, rest) if all(type(op) in _SIGNS for op in ops):
            sides = pairwise(parts(left, *rest))
            links = [Term(_SIGNS[type(op)], pair) for op, pair in zip(ops, sides, strict=True)]
            return Term("chain", tuple(links)) if len(links) > 1 else links[0]
        case ast.Call(ast.Name("implies"), [condition, conclusion], []):
            return Term("implies", parts(condition, conclusion, statement=True))
        case ast.Call(ast.Name(name), [inner], []) if name in _UNARY:
            return Term(name, parts(inner))
        case ast.Call(ast.Name("max" | "min" as name), [_, _, *_] as values, []):
            return Term(name, parts(*values))
    raise ValueError(
        f"{ast.unparse(node)} is not supported; use + - * / **, comparisons, and, or, implies, "
        f"max, min, {', '.join(_UNARY)}, and square brackets around a rational other than 0"
    )
