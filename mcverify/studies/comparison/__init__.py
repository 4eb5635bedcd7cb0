"""Two runs side by side: what got worse or better, where, and by how much."""

from mcverify.studies.comparison.changes import Change, Comparison, compare, require_alike
from mcverify.studies.comparison.presentation import as_study

__all__ = ["Change", "Comparison", "as_study", "compare", "require_alike"]
