"""Plots of awkward data."""

from xml.etree import ElementTree

import pytest
from report.synthetic import experiment, failed_check, make_check, with_curves

from mcverify.harness.formats.results import Samples
from mcverify.harness.formats.studies import Figure, Heatmap, Series
from mcverify.report.check_plots import check_plot, gauge
from mcverify.report.curve_plots import curve_plot, is_deep
from mcverify.report.ratio_bars import ratio_bars
from mcverify.report.study_plots import study_plot


def labels(plot):
    return [label.text for label in ElementTree.fromstring(plot.svg).iter("text")]


@pytest.mark.parametrize("kind", ["exponent", "average"])
@pytest.mark.parametrize("values", [[0.0], [None, -1.0, 1e-300, 1e200], [0.5] * 20_000], ids=len)
def test_any_values_give_a_small_plot(kind, values):
    samples = Samples(values=values, x=[2.0] * len(values))
    plot = check_plot(make_check("a", kind, samples=samples, worst_ratio=None))
    assert labels(plot)
    assert len(plot.svg) < 80_000


@pytest.mark.parametrize("values", [[], [None], [-1.7e308, 1.7e308]])
def test_values_that_cannot_be_drawn_give_no_plot(values):
    assert check_plot(make_check("a", "average", samples=Samples(values=values))) is None


@pytest.mark.parametrize(
    "values", [[0.0], [None, -1.0, 1e-300, 1e200], [0.5] * 20_000, [1.7e308, 5e-324], [4.9] * 3]
)
def test_any_ratios_give_bars_inside_the_picture(values):
    drawn = ratio_bars(make_check("a", samples=Samples(values=values), worst_ratio=None))
    places = [x for x, _ in drawn.bars + drawn.ticks] + [drawn.bound, drawn.marker]
    assert drawn.bars
    assert all(5 <= place <= 95 for place in places)


def test_a_counterexample_lies_beyond_the_bound():
    drawn = ratio_bars(failed_check())
    assert (drawn.broken, drawn.marker_label) == (True, "worst: 1.700")
    assert drawn.marker > drawn.bound


def test_bars_count_the_ratios():
    check = make_check("a", samples=Samples(values=[0.01, 0.01, 0.51]), worst_ratio=0.51)
    drawn = ratio_bars(check)
    assert (drawn.bars, drawn.bound, drawn.broken) == ([(5, 1), (50, 0.5)], 95, False)


def test_an_allowed_excess_is_not_drawn_as_a_failure():
    assert not ratio_bars(failed_check(kind="probability", verdict="pass")).broken


def test_a_saved_case_below_the_highest_ratio_says_why():
    assert ratio_bars(failed_check(worst_ratio=1.1)).marker_label == "counterexample: 1.100"
    noisy = make_check("a", worst_ratio=1e-13, samples=Samples(values=[0, 1e-13, 1e-7]))
    assert ratio_bars(noisy).marker_label == "worst, allowing for rounding: 1e-13"


def test_a_bound_that_all_trials_share_is_one_line():
    plot = curve_plot(with_curves(([0, -2, -4], [0, -1, -2]), ([0, -3], [0, -1])))
    assert [key.label for key in plot.legend] == ["n=100", "the paper's bound"]
    assert plot.svg.count("stroke-dasharray") == 1
    assert "var(--fail)" not in plot.svg


def test_bounds_that_differ_are_drawn_for_each_trial():
    plot = curve_plot(with_curves(([0, -2, -4], [None, -1, -3]), ([0, -3, -6], [None, -1, -5])))
    assert plot.legend[-1].label == "the paper's bound on each step"


def test_errors_below_the_range_of_doubles_are_drawn():
    check = with_curves(([-3, -40, -600], [None, -5, -500]))
    assert is_deep(check)
    assert {"1e-10", "1e-100", "1e-300"} <= set(labels(curve_plot(check)))


def test_a_trial_that_failed_stands_out():
    check = with_curves(([0, 1], [0, -1]))
    check.curves[0].failed = True
    assert "var(--fail)" in curve_plot(check).svg


@pytest.mark.parametrize("values", [[None, None], [-1.7e308, 1.7e308]])
def test_curves_that_cannot_be_drawn_give_no_plot(values):
    assert curve_plot(with_curves((values, [None, None]))) is None


def test_reference_lines_have_distinct_keys():
    lines = [Series(label=name, x=[1, 2], y=[1, 2], style="reference") for name in "abc"]
    plot = study_plot(Figure(title="t", x_label="x", y_label="y", series=lines))
    assert len({key.dashes for key in plot.legend}) == 3


def test_the_gauge_shows_an_interval_leaving_the_accepted_range():
    places = gauge(make_check("a", "average", interval=(0.05, 0.2), accept=(0, 0.1)))
    assert (places.accept, places.interval) == ((4, 50), (27, 96))


def test_labels_are_not_parsed_as_maths():
    figure = Figure(title="t", x_label=r"$\bad{$ <b>", y_label="a\x00")
    assert {r"$\bad{$ <b>", r"a\x00"} <= set(labels(study_plot(figure)))


def test_a_heatmap_spans_its_grid():
    plot = study_plot(experiment().figures[1])
    assert {"20", "80", "fraction recovered"} <= set(labels(plot))
    assert plot.legend[0].label == "not run"


def test_ragged_data_on_log_axes_are_drawn():
    figure = Figure(title="t", x_label="x", y_label="y", x_log=True, y_log=True)
    figure.heatmap = Heatmap(label="z", x=[1, 100, 10_000], y=[5], z=[[1.0], [0.0]])
    figure.series = [Series(label="s", x=[1, 2, 3], y=[0, None], low=[], high=[1], style="points")]
    assert {"1", "100", "1e4", "5"} <= set(labels(study_plot(figure)))
