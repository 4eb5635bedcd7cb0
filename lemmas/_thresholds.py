"""A search for the least sampling rate, as one trial of a scaling check."""

from mcverify.harness import Trial
from mcverify.solver import Pipeline
from mcverify.strategies import Target
from mcverify.theory.thresholds import Goal, Threshold


def search(goal: Goal, target: Target, trial: Trial, solver: Pipeline) -> Threshold | None:
    """The threshold, with its rates noted for the report. None if rate 1/2 does not suffice."""
    least = goal.threshold(solver, target, trial.rng, trial.solver_rng)
    if least:
        trial.facts.update(q=least.q, p=least.p, subsets=least.subsets)
    return least
