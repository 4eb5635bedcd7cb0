"""The paper's first experiment: n = 1000, r = 10, p = 0.2."""

import numpy as np
import pytest

from mcverify import complete


@pytest.mark.parametrize("method", ["rgd", "regularized-rgn"])
@pytest.mark.parametrize("kappa", [1, 10, 100])
def test_first_problem(method, kappa):
    rng = np.random.default_rng(0)
    u = np.linalg.svd(rng.choice([-1.0, 1.0], (1000, 10)), full_matrices=False)[0]
    truth = (u * np.linspace(1, 1 / kappa, 10)) @ u.T
    data = np.where(rng.random(truth.shape) < 0.2, truth, np.nan)
    result = complete(data, 10, method, tolerance=1e-14)
    error = np.linalg.norm(result.to_dense() - truth) / np.linalg.norm(truth)
    print(f"{method}, kappa {kappa}: error {error:.1e} after {result.iterations} iterations")
    assert result.converged, result.status
    assert error <= 1e-12
