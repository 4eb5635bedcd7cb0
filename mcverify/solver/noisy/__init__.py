"""Filling noisy data, with a model chosen by validation. The paper's theorems do not cover it.

`factors` fits one model, `neighbours` corrects it where the data is not linear, and `selection`
chooses among them on the cells that `folds` hides.
"""

from mcverify.solver.noisy.selection import Model, NoisyFit, Progress, fit_noisy

__all__ = ["Model", "NoisyFit", "Progress", "fit_noisy"]
