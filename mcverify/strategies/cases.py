"""What a search needs to know about the cases of a deterministic statement."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from hypothesis import strategies as st

from mcverify.strategies.knobs import Blocks


class Case(Protocol):
    """A frozen dataclass of arrays, numbers, strings and other such dataclasses."""

    @property
    def rounding(self) -> float:
        """The tolerance of a bound that states none."""

    def summary(self) -> str: ...


C = TypeVar("C", bound=Case)


@dataclass(frozen=True)
class Cases(Generic[C]):
    """The cases that meet a statement's hypotheses. Give `strategy` to Hypothesis's `given`."""

    kind: type[C]
    strategy: st.SearchStrategy[C]
    require: Callable[[C], None]  # raises Inadmissible unless the hypotheses hold
    repair: Callable[[C], C]  # makes a case admissible after an optimiser changed its floats
    effort: float = 1.0  # share of a profile's search budget: below 1 for costly cases
    blocks: Blocks[C] | None = None  # its block-constant cases: see `knobs.py`


def generators() -> st.SearchStrategy[np.random.Generator]:
    """NumPy generators.

    Strategies here draw only integers below 100. Hypothesis mixes larger numbers and floats with
    constants from whichever modules are loaded, so results would depend on the worker.
    """
    return st.lists(st.integers(0, 99), min_size=4, max_size=4).map(np.random.default_rng)
