"""Several solvers side by side, on the same problems."""

from mcverify.studies.benchmark.presentation import as_study
from mcverify.studies.benchmark.runs import CELLS, measure

__all__ = ["CELLS", "as_study", "measure"]
