"""The fit of the 50% boundary, on counts whose truth is known."""

import numpy as np
import pytest
from scipy.special import expit

from mcverify.studies.experiments._boundary import Line, crossing

SIZES = np.arange(4, 85, 8)


def test_a_jump_from_none_to_all_gives_the_gap():
    found = crossing([4, 8, 12, 16], [0, 0, 30, 30], 30)
    assert found.value == pytest.approx(10, abs=0.1)
    assert found.interval == pytest.approx((8, 12), abs=0.1)


def test_failures_far_above_the_transition_do_not_move_it():
    rising = [0, 3, 20, 30, 30]
    relapse = crossing(SIZES[:8], [*rising, 12, 0, 0], 30)
    assert relapse.value == crossing(SIZES[:5], rising, 30).value


@pytest.mark.parametrize("row", [[0, 0, 0], [0, 16, 2], [30, 30, 30]])
def test_a_row_without_a_transition_has_no_crossing(row):
    assert crossing([4, 8, 12], row, 30) is None


def test_intervals_cover_the_true_crossing():
    rng = np.random.default_rng(0)
    rows = rng.binomial(30, expit((SIZES - 33) / 4), (60, len(SIZES)))
    low, high = np.array([crossing(SIZES, list(row), 30).interval for row in rows]).T
    assert np.mean((low <= 33) & (high >= 33)) >= 0.85
    assert np.median(high - low) < 5


def test_separated_rows_on_a_line_keep_an_interval():
    line = Line({r: crossing(SIZES, list(30 * (2 * r + 8 < SIZES)), 30) for r in (4, 12, 20, 28)})
    low, high = line.slope.interval
    assert 1.5 < low < 1.9 < 2.1 < high < 2.5
    assert line.at(0).value == pytest.approx(8, abs=0.2)
