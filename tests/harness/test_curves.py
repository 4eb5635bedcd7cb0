"""The curves that a check stores are those of the trials that it judged."""

import math

import pytest
from pydantic import ValidationError
from toy_curves import halving

from mcverify.harness import Bound, Point
from mcverify.harness.claims.bounds import decisive
from mcverify.harness.claims.discovery import discover
from mcverify.harness.claims.points import curves_of
from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.curves import Curve
from mcverify.harness.formats.results import read_results
from mcverify.harness.runner import verify
from mcverify.harness.running.workers import InProcess
from mcverify.solver import Breakdown


@pytest.fixture(scope="module")
def claim(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curves")
    verify(discover(("toy_curves",)), Settings(), InProcess()).save(folder)
    return read_results(folder).claims[0]


def test_each_curve_gives_the_ratio_that_its_trial_was_judged_on(claim):
    check = claim.check("drawn")
    assert check.chart == halving.CHART
    for curve in check.curves:
        gaps = [a - b for a, b in zip(curve.log10_value, curve.log10_bound, strict=True)]
        assert 10 ** max(gaps) == pytest.approx(check.samples.values[curve.trial], rel=3e-3)
        assert curve.size == halving.SIZES[curve.trial % 2].label()


def test_the_first_trials_and_the_worst_are_kept(claim):
    check = claim.check("drawn")
    (worst,) = (curve.trial for curve in check.curves if curve.worst)
    assert check.worst.summary.startswith(f"trial {worst},")
    assert {curve.trial for curve in check.curves} == {*range(6), worst}


def test_drawing_changes_nothing_else(claim):
    drawn, plain = claim.check("drawn"), claim.check("plain")
    assert (plain.chart, plain.curves) == (None, [])
    for key in ("verdict", "samples", "sizes", "worst_ratio", "interval"):
        assert getattr(drawn, key) == getattr(plain, key)


def test_a_failure_is_drawn_above_its_bound(claim):
    check = claim.check("too-fast")
    (worst,) = (curve for curve in check.curves if curve.worst)
    assert (check.verdict, worst.failed) == ("fail", True)
    assert worst.log10_value[-1] > worst.log10_bound[-1]


def test_a_bound_below_rounding_is_left_out_of_the_curve():
    sides = enumerate([(1, 10), (1e-16, 1e-30)])
    bounds = [Bound(a, b, points=[Point.of(k, a, b)]) for k, (a, b) in sides]
    (curve,) = curves_of(decisive(lambda: bounds, lambda: 1e-13).points)
    assert (curve.log10_value, curve.log10_bound) == ([0, -16], [1, None])


def test_the_points_before_a_breakdown_are_kept():
    def measure():
        yield Bound(1, 2, points=[Point.of(0, 1, 2)])
        raise Breakdown("singular")

    bound = decisive(measure, lambda: 0.0)
    assert bound.violated
    assert [point.step for point in bound.points] == [0]


def test_runs_are_kept_apart_and_what_has_no_logarithm_is_a_gap():
    points = [Point.of(k, x, run="a") for k, x in enumerate([0.0, math.inf, math.nan])]
    first, second = curves_of([*points, Point(0, -600.0, run="b")])
    assert (first.log10_value, second.log10_value) == ([None] * 3, [-600])


def test_a_ragged_curve_is_refused():
    with pytest.raises(ValidationError, match="for each step"):
        Curve(steps=[0, 1], log10_value=[0.0], log10_bound=[0.0, 0.0])
