"""The stopped leave-one-out sequences of Section 7.1, one for each completed operator."""

from dataclasses import dataclass

import numpy as np

from mcverify.solver import Array, Breakdown, LowRank, Mask, Observations, Pipeline
from mcverify.solver.steps import EXACT_CG
from mcverify.theory.completed import Sampling
from mcverify.theory.norms import frobenius
from mcverify.theory.rates import envelope, prefix_length
from mcverify.theory.tangent_frame import TangentFrame
from mcverify.theory.targets import Target


@dataclass(frozen=True, eq=False)
class State:
    """X, its error X_star - X, the step xi and the correction eta = xi - t."""

    point: LowRank
    error: Array
    step: Array
    correction: Array
    unique: bool = True  # whether the tangent least-squares problem has one minimiser

    @property
    def residual(self) -> Array:
        """N - eta."""
        return self.error - self.step


def state_at(
    solver: Pipeline, target: Target, point: LowRank, sampling: Sampling, alpha: int
) -> State:
    """The tangent least-squares step for one operator.

    The solver knows only the actual operator, so the completed problems are solved densely.
    """
    error = target.dense - point.to_dense()
    tangent = solver.project(point, error).to_dense()
    step = TangentFrame(point).least_squares(sampling.weights(alpha), error)
    if step is None:
        return State(point, error, tangent, np.zeros_like(error), unique=False)
    if alpha == 0:
        seen = Observations.of(target, Mask(target.shape, np.flatnonzero(sampling.mask)))
        right_side = solver.project_sampled(point, seen, seen.residual(point))
        step = solver.tangent_solve(solver.normal_operator(seen), right_side, EXACT_CG).to_dense()
    return State(point, error, step, step - tangent)


def stopped_sequence(
    solver: Pipeline, target: Target, start: LowRank, sampling: Sampling, alpha: int
) -> list[State]:
    """The states 0 <= k < K-bar from a start within rho_0. After a refusal they are X_star."""
    length, zero = prefix_length(target.n), np.zeros(target.shape)
    states = [state_at(solver, target, start, sampling, alpha)]
    while len(states) < length and (point := _accepted(solver, target, states[-1], len(states))):
        states.append(state_at(solver, target, point, sampling, alpha))
    return states + [State(target, zero, zero, zero)] * (length - len(states))


def _accepted(solver: Pipeline, target: Target, state: State, k: int) -> LowRank | None:
    """Iterate k, if it exists and lies within rho_k."""
    if not state.unique:
        return None
    try:
        point = solver.retract(solver.project(state.point, state.step))
    except Breakdown:
        return None
    inside = target.sharp(target.dense - point.to_dense()) <= envelope(target, k) + target.rounding
    return point if inside else None


@dataclass(frozen=True, eq=False)
class Stage:
    """The states of all 2n + 1 sequences at step k, in the order of alpha."""

    k: int
    rho: float
    states: tuple[State, ...]

    @property
    def distance(self) -> float:
        """d_k: how far the iterates are from the actual one."""
        return float(np.max([frobenius(one.error - self.states[0].error) for one in self.states]))

    @property
    def correction_gap(self) -> float:
        """h_k: how far the corrections are from the actual one."""
        actual = self.states[0].correction
        return float(np.max([frobenius(one.correction - actual) for one in self.states]))


def stages(solver: Pipeline, target: Target, start: LowRank, sampling: Sampling) -> list[Stage]:
    sequences = [stopped_sequence(solver, target, start, sampling, a) for a in sampling.indices]
    by_step = enumerate(zip(*sequences, strict=True))
    return [Stage(k, envelope(target, k), states) for k, states in by_step]
