"""Steps of proofs that write a matrix as a sum. The control of each omits the last term."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Generic, NamedTuple, TypeVar, Unpack

from mcverify.harness import Bound, Control, Proof, Step
from mcverify.harness.proof import Place
from mcverify.solver import Array
from mcverify.strategies import Cases
from mcverify.strategies.cases import Case
from mcverify.theory.norms import frobenius

C = TypeVar("C", bound=Case)


class Sum(NamedTuple):
    total: Array
    terms: Sequence[Array]
    rounding: float | None = None  # by default that of the case

    def bound(self, whole: bool) -> Bound:
        *others, last = self.terms
        added = sum(others, start=last if whole else 0 * last)
        return Bound.equal(self.total, added, effect=frobenius(last), rounding=self.rounding)


@dataclass(frozen=True)
class Identities(Generic[C]):
    """Decorates a function that gives the sums of a case, like `Proof.matrices`."""

    proof: Proof
    cases: Cases[C]

    def __call__(
        self, formula: str, gives: str = "", **place: Unpack[Place]
    ) -> Callable[[Callable[[C], Iterable[Sum]]], Step]:
        def register(sums: Callable[[C], Iterable[Sum]]) -> Step:
            @wraps(sums)
            def whole(case: C) -> list[Bound]:
                return [one.bound(whole=True) for one in sums(case)]

            def cut_short(case: C, solver: Any) -> list[Bound]:
                return [one.bound(whole=False) for one in sums(case)]

            control = Control("without its last term", measure=cut_short)
            add = self.proof.matrices(self.cases, formula, control=control, gives=gives, **place)
            return add(whole)

        return register
