"""An implication between formulas, and whether one point refutes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from mcverify.harness.scalars.terms import Term, number

FALSE = Term("<", (number(1), number(0)))


@dataclass(frozen=True)
class Problem:
    """Do the premises imply the goal, for all values of the symbols?"""

    premises: tuple[Term, ...]
    goal: Term
    positive: frozenset[str] = frozenset()
    nonnegative: frozenset[str] = frozenset()
    integers: frozenset[str] = frozenset()

    @property
    def symbols(self) -> list[str]:
        return sorted({name for one in (*self.premises, self.goal) for name in one.symbols})

    @property
    def assumed(self) -> list[Term]:
        """The premises one by one, after the signs of the symbols."""
        signs = [
            Term(">" if name in self.positive else ">=", (Term("symbol", text=name), number(0)))
            for name in self.symbols
            if name in self.positive | self.nonnegative
        ]
        return signs + [part for premise in self.premises for part in premise.conjuncts()]

    def changed(self, old: Term, new: Term, premise: int | None = None) -> "Problem":
        """With a term replaced in the goal, or else in one premise."""
        if premise is None:
            return replace(self, goal=self.goal.replaced(old, new))
        premises = list(self.premises)
        premises[premise] = premises[premise].replaced(old, new)
        return replace(self, premises=tuple(premises))

    def solved(self) -> list[Term]:
        """All that is assumed, and last the goal, with defined symbols written out.

        No fraction equals log(n), so a premise `symbol == quantity` gives the symbol its value.
        """
        whole = [Term("symbol", text=name) for name in self.symbols if name in self.integers]
        parts = [*self.assumed, *(Term("==", (x, Term("floor", (x,)))) for x in whole), self.goal]
        for index in range(len(self.assumed)):
            if parts[index].op == "==":
                left, right = parts[index].args
                if left.op == "symbol" and left.text not in right.symbols:
                    parts = [part.replaced(left, right) for part in parts]
        return parts

    @property
    def free_symbols(self) -> list[str]:
        return sorted({name for part in self.solved() for name in part.symbols})

    def refuted_at(self, point: Mapping[str, Fraction]) -> bool | None:
        """Whether the premises hold there and the goal does not; None if balls cannot tell."""
        from mcverify.harness.scalars.enclosing import holds

        *premises, goal = (holds(part, point) for part in self.solved())
        if False in premises or goal:
            return False
        return None if None in premises or goal is None else True


def least_integer(condition: Term, symbol: str) -> int | None:
    """Where a condition that stays true begins to hold, from 3 on: log(n)/n falls only there."""
    from mcverify.harness.scalars.enclosing import holds

    def met(value: int) -> bool:
        return bool(holds(condition, {symbol: Fraction(value)}))

    high: int | None = next((1 << power for power in range(2, 200) if met(1 << power)), None)
    if high is None:
        return None
    low = high // 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if met(middle) else (middle, high)
    return high
