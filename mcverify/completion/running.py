"""The one place where `complete` calls a method."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mcverify.completion.blocks import Block
from mcverify.completion.joining import placed
from mcverify.completion.outcome import Cost
from mcverify.completion.problem import Problem
from mcverify.solver import Iterate, Observations, counting
from mcverify.solver.iteration import Run
from mcverify.solver.methods import METHODS, Options


@dataclass
class Runner:
    """A method as the user set it up, and the cost of all its runs, kept or not."""

    method: str
    options: Options
    rng: np.random.Generator
    cost: Cost = field(default_factory=Cost, init=False)

    def run(self, problem: Problem, block: Block, known: Observations, rank: int) -> Run:
        """Fit `known`, the observations of `problem` in `block`."""
        options = replace(self.options, observer=partial(self._show, problem, block))
        with counting() as work:
            run = METHODS[self.method](known, rank, self.rng, options)
        self.cost += Cost(run.iterations, work.cg_iterations, work.operations)
        return run

    def _show(self, problem: Problem, block: Block, iterate: Iterate) -> None:
        """The user's observer sees the whole matrix, in the user's units."""
        if self.options.observer is not None:
            point = problem.in_given_units(placed(iterate.point, block, problem.shape))
            self.options.observer(replace(iterate, point=point))
