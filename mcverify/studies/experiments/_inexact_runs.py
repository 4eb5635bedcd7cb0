"""RGN on one problem under each rule for stopping CG, and the order of convergence of a run."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from statistics import linear_regression
from typing import Any

import numpy as np

from mcverify.harness.evidence.seeds import generator
from mcverify.harness.formats.records import Record
from mcverify.solver import (
    Accuracy,
    Breakdown,
    LowRank,
    Observations,
    Pipeline,
    Tangent,
    counting,
    iterates,
)
from mcverify.solver.arrays import norm
from mcverify.solver.pipeline import TangentMap
from mcverify.solver.sampling import uniform_mask
from mcverify.solver.steps import EXACT_CG, SECTION_8_CG, conjugate_gradients
from mcverify.studies.experiments._error import relative_error
from mcverify.theory.targets import haar_frame

START = 0.5  # the start's error, over sigma_r
TOLERANCE = 1e-14  # of the relative observed residual, as in Section 8
LIMIT = 100
LOOSEST = 0.5
# The order is fitted to the steps that begin below NEAR sigma_r and end above FLOOR sigma_1.
NEAR, FLOOR = 0.1, 1e-13


@dataclass(frozen=True)
class Known:
    """What a solver knows when it must choose a forcing term."""

    residual: float  # observed, relative to the observed values
    gradient: float  # the norm of the normal equation's right side, over p
    sigma_r: float  # of the iterate
    last_gradient: float | None = None
    last_term: float = LOOSEST


@dataclass(frozen=True)
class Rule:
    label: str
    formula: str
    term: Callable[[Known], float]
    guarded: bool = True  # whether it spares the accuracy that TOLERANCE does not need

    def forcing_term(self, known: Known) -> float:
        needed = TOLERANCE / known.residual / 2 if self.guarded else 0.0
        return min(LOOSEST, max(self.term(known), needed, EXACT_CG.tolerance))


def eisenstat_walker(known: Known) -> float:
    """Their second choice, with gamma = 0.9, alpha = 2 and their guard against a sudden fall."""
    if known.last_gradient is None:
        return LOOSEST
    term, inherited = 0.9 * (known.gradient / known.last_gradient) ** 2, 0.9 * known.last_term**2
    return max(term, inherited) if inherited > 0.1 else term


def _fixed(term: float) -> Rule:
    return Rule(f"fixed {term:g}", f"{term:g}", lambda _: term)


RULES = {
    "exact": Rule("exact", f"{EXACT_CG.tolerance:g}", lambda _: 0, guarded=False),
    "loose": _fixed(LOOSEST),
    "section-8": _fixed(SECTION_8_CG.tolerance),
    "tight": _fixed(0.001),
    "root": Rule(
        "root of gradient",
        "sqrt(g_k / (p sigma_r(X_k)))",
        lambda known: math.sqrt(known.gradient / known.sigma_r),
    ),
    "residual": Rule("residual", "the relative observed residual", lambda known: known.residual),
    "gradient": Rule(
        "gradient", "g_k / (p sigma_r(X_k))", lambda known: known.gradient / known.sigma_r
    ),
    "eisenstat-walker": Rule("Eisenstat-Walker", "0.9 (g_k / g_(k-1))^2", eisenstat_walker),
}


class Trace(Record):
    """One run. The lists have an entry for each iterate, and the counts are running totals."""

    errors: list[float]  # Frobenius, over sigma_r
    cg_steps: list[int]
    operations: int
    converged: bool


def local_steps(errors: Sequence[float], kappa: float) -> list[tuple[float, float]]:
    """The errors before and after each step that is near the target and clear of rounding."""
    return [(old, new) for old, new in pairwise(errors) if old <= NEAR and new >= FLOOR * kappa]


def order(steps: Sequence[tuple[float, float]]) -> float | None:
    """The slope of log e_(k+1) against log e_k: the a in e_(k+1) = C e_k^a, whatever C is.

    The plain ratio of the two logarithms depends on C, and is far off after so few steps.
    """
    if len({old for old, _ in steps}) < 2:
        return None
    return linear_regression(*np.log(steps).T.tolist()).slope


def trial(
    seed: int, n: int, rank: int, kappa: float, oversampling: float, index: int
) -> dict[str, Any]:
    """The task: the trace of every rule, from one start on one sample."""
    rng = generator(seed, "inexact", kappa, oversampling, index)
    values = np.geomspace(1, 1 / kappa, rank)
    target = LowRank(haar_frame(n, rank, rng), values, haar_frame(n, rank, rng))
    mask = uniform_mask((n, n), round(oversampling * rank * (2 * n - rank)), rng)
    observations, parts = Observations.of(target, mask), Pipeline()
    away = parts.project(target, rng.standard_normal((n, n)))
    start = parts.retract(away.scaled(START / kappa / norm(away.coordinates)))
    return {
        name: run(rule, target, observations, start).model_dump() for name, rule in RULES.items()
    }


def run(rule: Rule, target: LowRank, observations: Observations, start: LowRank) -> Trace:
    """Algorithm 2, with CG stopped at the relative residual that the rule gives."""
    last: tuple[float | None, float] = None, LOOSEST
    residual = math.inf

    def solve(operator: TangentMap, right_side: Tangent, _: Accuracy) -> Tangent:
        nonlocal last
        gradient = norm(right_side.coordinates) / observations.rate
        term = rule.forcing_term(Known(residual, gradient, float(right_side.point.s[-1]), *last))
        last = gradient, term
        return conjugate_gradients(operator, right_side, Accuracy(term))

    errors, cg_steps = [], []
    unit = norm(target.s) / float(target.s[-1])
    with counting() as work, suppress(Breakdown):
        for iterate in iterates(Pipeline(tangent_solve=solve).rgn_step, observations, start):
            residual = iterate.residual
            errors.append(relative_error(target, iterate.point) * unit)
            cg_steps.append(work.cg_iterations)
            if iterate.index == LIMIT or not TOLERANCE < residual < 1:
                break
    converged = residual <= TOLERANCE and errors[-1] <= 1000 * TOLERANCE * unit
    return Trace(errors=errors, cg_steps=cg_steps, operations=work.operations, converged=converged)
