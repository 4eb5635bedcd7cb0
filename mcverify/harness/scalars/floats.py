"""A formula on measured values, as the two sides of each of its comparisons."""

import operator
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from mcverify.harness.scalars.terms import Term

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power},
    **{"neg": np.negative, "mark": float, "abs": abs, "ceil": np.ceil, "floor": np.floor},
    **{"sqrt": np.sqrt, "log": np.log, "log2": np.log2, "exp": np.exp},
    **{"max": lambda *parts: np.max(parts), "min": lambda *parts: np.min(parts)},  # keep NaN
    **{"<": operator.lt, "<=": operator.le, ">=": operator.ge, ">": operator.gt},
    **{"==": operator.eq, "!=": operator.ne, "implies": lambda a, b: not a or b},
    **{"and": lambda *a: all(a), "chain": lambda *a: all(a), "or": lambda *a: any(a)},
}


def value(term: Term, values: Mapping[str, float]) -> float:
    if term.op == "number":
        return float(Fraction(term.text))
    if term.op == "symbol":
        return float(values[term.text])
    return float(_OPERATIONS[term.op](*(value(arg, values) for arg in term.args)))


def comparisons(formula: Term, values: Mapping[str, float]) -> Iterator[tuple[float, float, bool]]:
    """The lesser side, the greater side, and whether the two must be equal."""
    for part in formula.conjuncts():
        if part.op == "implies":
            if value(part.args[0], values):
                yield from comparisons(part.args[1], values)
        elif part.op in ("or", "!="):
            raise ValueError(f"a measured formula cannot have `{part.op}`: use max, min or implies")
        else:
            left, right = (value(side, values) for side in part.args)
            yield (right, left, False) if ">" in part.op else (left, right, part.op == "==")
