"""Dense tangent geometry: the projector and the graph factors, as the paper writes them."""

from typing import NamedTuple

from mcverify.solver import Array, LowRank


class GraphFactors(NamedTuple):
    """The blocks G, L and R of a matrix in the singular bases of a point."""

    core: Array
    left: Array
    right: Array


def graph_factors(u: Array, v: Array, matrix: Array) -> GraphFactors:
    core = u.T @ matrix @ v
    return GraphFactors(core, matrix @ v - u @ core, matrix.T @ u - v @ core.T)


def normal_part(point: LowRank, matrix: Array) -> Array:
    outside = matrix - point.u @ (point.u.T @ matrix)
    return outside - outside @ point.v @ point.v.T


def tangent_part(point: LowRank, matrix: Array) -> Array:
    return matrix - normal_part(point, matrix)
