"""Plots of awkward data."""

from xml.etree import ElementTree

import pytest
from report.synthetic import experiment, failed_check, make_check

from mcverify.harness.formats.results import Samples
from mcverify.harness.formats.studies import Figure, Heatmap, Series
from mcverify.report.check_plots import check_plot, gauge
from mcverify.report.study_plots import study_plot


def labels(plot):
    return [label.text for label in ElementTree.fromstring(plot.svg).iter("text")]


@pytest.mark.parametrize("kind", ["search", "exponent", "average"])
@pytest.mark.parametrize("values", [[0.0], [None, -1.0, 1e-300, 1e200], [0.5] * 20_000], ids=len)
def test_any_values_give_a_small_plot(kind, values):
    samples = Samples(values=values, x=[2.0] * len(values))
    plot = check_plot(make_check("a", kind, samples=samples, worst_ratio=None))
    assert labels(plot)
    assert len(plot.svg) < 80_000


@pytest.mark.parametrize("values", [[], [None], [-1.7e308, 1.7e308]])
def test_values_that_cannot_be_drawn_give_no_plot(values):
    assert check_plot(make_check("a", "average", samples=Samples(values=values))) is None


def test_the_bound_and_a_counterexample_are_in_the_picture():
    plot = check_plot(failed_check())
    assert [key.label for key in plot.legend] == ["cases", "bound", "worst: 1.700"]
    assert "var(--fail)" in plot.svg
    assert "var(--fail)" not in check_plot(make_check("a")).svg


def test_an_allowed_excess_is_not_drawn_as_a_failure():
    check = failed_check(kind="probability", verdict="pass")
    assert "var(--fail)" not in check_plot(check).svg


def test_a_saved_case_below_the_top_of_the_curve_says_why():
    assert check_plot(failed_check(worst_ratio=1.1)).legend[-1].label == "counterexample: 1.100"
    noisy = make_check("a", worst_ratio=1e-13, samples=Samples(values=[0, 1e-13, 1e-7]))
    assert check_plot(noisy).legend[-1].label == "worst, allowing for rounding: 1e-13"


def test_reference_lines_have_distinct_keys():
    lines = [Series(label=name, x=[1, 2], y=[1, 2], style="reference") for name in "abc"]
    plot = study_plot(Figure(title="t", x_label="x", y_label="y", series=lines))
    assert len({key.dashes for key in plot.legend}) == 3


def test_the_gauge_shows_an_interval_leaving_the_accepted_range():
    places = gauge(make_check("a", "probability", interval=(0.05, 0.2), accept=(0, 0.1)))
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
