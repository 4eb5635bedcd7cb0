import numpy as np
import pytest


@pytest.fixture
def truth():
    rng = np.random.default_rng(0)
    return rng.integers(-3, 4, (50, 2)) @ rng.integers(-3, 4, (2, 40)).astype(float)


@pytest.fixture
def data(truth):
    return np.where(np.random.default_rng(1).random(truth.shape) < 0.6, truth, np.nan)
