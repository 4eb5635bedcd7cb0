from dataclasses import dataclass

import numpy as np

from mcverify.harness.evidence.climbing import climb


@dataclass(frozen=True)
class Direction:
    vector: np.ndarray


def test_climb_finds_a_known_maximum_within_its_budget():
    scores = []

    def score(case):
        scores.append(np.abs(case.vector).sum() / 3)
        return scores[-1]

    def repair(case):
        return Direction(case.vector / np.linalg.norm(case.vector))

    climb(Direction(np.eye(9, 1)), repair, score, 400, np.random.default_rng(0))
    assert 0.999 < max(scores) <= 1 + 1e-12
    assert len(scores) == 401
