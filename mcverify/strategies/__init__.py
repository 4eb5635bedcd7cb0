"""Hypothesis strategies that construct admissible cases instead of filtering for them."""

from mcverify.strategies.cases import Cases, generators
from mcverify.strategies.parts import part_inputs
from mcverify.strategies.points import NearbyPoint, nearby_points
from mcverify.strategies.problems import plentiful_problems, problems_with_zeros, small_problems
from mcverify.strategies.targets import targets
from mcverify.theory.balls import FROBENIUS, SHARP
from mcverify.theory.targets import Target

__all__ = [
    "FROBENIUS",
    "SHARP",
    "Cases",
    "NearbyPoint",
    "Target",
    "generators",
    "nearby_points",
    "part_inputs",
    "plentiful_problems",
    "problems_with_zeros",
    "small_problems",
    "targets",
]
