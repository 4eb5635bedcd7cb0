import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[(14, 14), (19, 11), (11, 19)], ids=["square", "tall", "wide"])
def shape(request):
    return request.param
