"""Seeds derived from names, so that no result depends on worker, order or solver."""

import hashlib
import json

import numpy as np


def derive(*names: str | int | float) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(names).encode()).digest()[:16])


def generator(*names: str | int | float) -> np.random.Generator:
    return np.random.default_rng(derive(*names))
