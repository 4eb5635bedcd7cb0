"""Controls that take a case with a mask beyond the distance that a lemma allows."""

from collections.abc import Callable
from typing import Any

from mcverify.harness import Control
from mcverify.harness.claims.bounds import Bounds
from mcverify.solver import Pipeline
from mcverify.strategies.block_samplings import BlockPoint


def larger_ball(factor: int, measure: Callable[[BlockPoint, Pipeline], Bounds]) -> Control:
    return Control(
        f"a ball {factor} times as large",
        measure=lambda case, solver: measure(case.farther(factor), solver),
        kind="hypothesis",
    )


def farther_apart(factor: int, measure: Callable[[Any, Pipeline], Bounds]) -> Control:
    return Control(
        f"points {factor} times as far apart as allowed",
        measure=lambda case, solver: measure(case.apart(factor), solver),
        kind="hypothesis",
    )
