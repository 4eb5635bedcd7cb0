"""An adapter for pymanopt: conjugate gradients on the fixed-rank manifold, from a spectral start.

mcverify verify properties --solver examples/pymanopt_solver.py:solve
"""

# mypy: disable-error-code="import-untyped"

from types import SimpleNamespace
from typing import Any

import numpy as np
from pymanopt.manifolds import FixedRankEmbedded
from pymanopt.optimizers import ConjugateGradient
from pymanopt.optimizers.line_search import AdaptiveLineSearcher
from scipy.sparse import coo_array

from mcverify.completion.inputs import observe
from mcverify.solver import Array
from mcverify.solver.truncation import best_rank


def solve(
    observed: coo_array,
    rank: int,
    rng: np.random.Generator,
    *,
    tolerance: float = 1e-12,
    max_iterations: int = 1000,
) -> tuple[Array, Array]:
    """Stop at a gradient norm of `tolerance`, which is about the relative error then."""
    data = observe(observed)
    mask, rate = data.mask, data.rate
    # pymanopt's thresholds are absolute, so it gets a matrix of about unit norm.
    unit = float(np.linalg.norm(data.values) / np.sqrt(rate)) or 1.0
    values = data.values / unit
    manifold = FixedRankEmbedded(*mask.shape, rank)
    last = SimpleNamespace(point=None)

    def residual(point: Any) -> Any:
        if point is not last.point:  # the cost and the gradient share it
            u, s, vt = last.point = point
            last.residual = mask.evaluate(u * s, vt.T) - values
        return last.residual

    def cost(point: Any) -> float:
        return float(residual(point) @ residual(point)) / (2 * rate)

    def gradient(point: Any) -> Any:
        return manifold.projection(point, mask.matrix(residual(point) / rate))

    def search(objective: Any, _: Any, point: Any, way: Any, value: float, slope: float) -> Any:
        """Backtrack from the step that is exact in the tangent space."""
        left, _, right = manifold.embedding(point, way)
        sampled = mask.evaluate(left, right)
        length = -slope * rate / (sampled @ sampled) * manifold.norm(point, way)
        searcher = AdaptiveLineSearcher(sufficient_decrease=1e-4, initial_step_size=length)
        return searcher.search(objective, manifold, point, way, value, slope)

    start = best_rank(mask.matrix(values / rate), rank, rng)
    if start.rank < rank or not start.s.any():
        return start.u * (unit * start.s), start.v
    # pymanopt 2.2's Problem turns a Riemannian gradient on this manifold into a plain list.
    problem = SimpleNamespace(
        manifold=manifold, cost=cost, riemannian_gradient=gradient, preconditioner=lambda _, g: g
    )
    optimizer = ConjugateGradient(
        line_searcher=SimpleNamespace(search=search),
        max_iterations=max_iterations,
        min_gradient_norm=tolerance,
        min_step_size=1e-16,
        verbosity=0,
    )
    u, s, vt = optimizer.run(problem, initial_point=(start.u, start.s, start.v.T)).point
    return u * (unit * s), vt.T
