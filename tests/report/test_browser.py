"""The pages, as a reader meets them in Chromium."""

from pathlib import Path

import pytest

from mcverify.harness.formats.results import read_results
from mcverify.report import write_report

BASELINE = Path(__file__).parents[2] / "reports/baseline.json"
PHONE = 360
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def shown_ids(page):
    cells = page.locator("tr.claim:visible td:first-child")
    return cells.evaluate_all("cells => cells.map(cell => cell.dataset.key)")


def node(page, id_):
    return page.locator(f'.graph a[href="claim-{id_}.html"]')


@pytest.mark.parametrize(
    ("report", "pattern"),
    [
        ("passing_report", "index.html"),
        ("passing_report", "claim-[47].2.html"),
        ("passing_report", "study-[cm]*.html"),
        ("failing_report", "*.html"),
        ("hostile_report", "*.html"),
    ],
)
def test_pages_fit_a_phone(open_page, request, report, pattern):
    paths = sorted(request.getfixturevalue(report).glob(pattern))
    page = open_page(paths[0], width=PHONE)
    for path in paths:
        page.goto(path.as_uri())
        assert page.evaluate(OVERFLOW) == 0, path.name


def test_markup_in_strings_stays_text(open_page, hostile_report):
    page = open_page(hostile_report / "index.html")
    for path in hostile_report.glob("*.html"):
        page.goto(path.as_uri())
        assert page.locator("img, main script, [onfocus]").count() == 0
        assert '<script>document.title="run"</script>' in page.inner_text("main")


def test_the_first_screen_answers_four_questions_in_order(open_page, tmp_path):
    write_report(tmp_path, read_results(BASELINE), [])
    page = open_page(tmp_path / "index.html", width=1200)
    assert "Of 33 results of the paper, " in page.inner_text("h1")
    answers = ("#standings", "#errata", "#proofs-checked", "#limits")
    boxes = [page.locator(selector).bounding_box() for selector in answers]
    corners = [(box["y"], box["x"]) for box in boxes]
    assert corners == sorted(corners)
    assert max(box["y"] + box["height"] for box in boxes) < 900
    assert shown_ids(page)[:4] == ["3.1", "3.2", "3.3", "3.4"]
    page.set_viewport_size({"width": PHONE, "height": 800})
    for name in ("index", "claim-3.2", "claim-5.6", "claim-F.1"):
        page.goto((tmp_path / f"{name}.html").as_uri())
        assert page.evaluate(OVERFLOW) == 0, name


def test_maths_is_set_in_the_reports_own_font(open_page, passing_report):
    page = open_page(passing_report / "claim-5.2.html")
    loaded = "document.fonts.ready.then(fonts => [...fonts].map(font => font.status))"
    assert page.evaluate(loaded) == ["loaded"]


def test_filters_combine(open_page, failing_report):
    page = open_page(failing_report / "index.html")
    page.get_by_label("Verdict", exact=True).select_option("fail")
    assert shown_ids(page) == ["5.2", "5.4"]
    assert page.locator("tr.topic:visible").all_inner_texts() == ["Geometry"]
    page.get_by_label("Filter claims").fill("GEOMETRY 5.4")
    assert shown_ids(page) == ["5.4"]
    page.get_by_label("Evidence", exact=True).select_option("scaling")
    assert page.inner_text("output") == "0 of 7 shown"


def test_sorting_goes_up_down_and_back_to_topics(open_page, failing_report):
    page = open_page(failing_report / "index.html")
    by_topic = shown_ids(page)
    worst_first = ["5.2", "5.4", "4.1", "5.6", "E.4", "5.1", "4.2"]
    for expected in (worst_first, ["5.1", "4.2", "E.4", "5.6", "4.1", "5.2", "5.4"]):
        page.get_by_role("button", name="Verdict").click()
        assert shown_ids(page) == expected
    page.get_by_role("button", name="Verdict").click()
    assert shown_ids(page) == by_topic
    page.get_by_role("button", name="Leading check").click()
    assert shown_ids(page)[:2] == ["5.1", "5.2"]


def test_graph_marks_traces_and_links(open_page, failing_report):
    page = open_page(failing_report / "index.html")
    assert page.locator(".graph .root .id").all_text_contents() == ["✗ 5.2"]
    assert page.locator(".graph .undermined .id").all_text_contents() == ["✓ 4.2"]
    node(page, "5.4").hover()
    traced = page.locator(".node.traced .id").all_text_contents()
    assert traced == ["✓ 5.1", "✗ 5.2", "✗ 5.4", "✓ 4.2"]
    node(page, "5.2").focus()
    assert "likely root" in page.inner_text("#graph-caption")
    node(page, "5.2").click()
    page.wait_for_url("**/claim-5.2.html")
    assert page.locator("h2").first.inner_text().startswith("Counterexample to sharp-bound")


def test_readable_without_scripts(open_page, passing_report):
    page = open_page(passing_report / "index.html", java_script_enabled=False)
    assert page.locator("tr.claim:visible").count() == 54
    assert page.locator(".node:visible").count() == 34
    assert page.locator("#filters").is_hidden()
    node(page, "4.1").click()
    page.wait_for_url("**/claim-4.1.html")
    assert page.locator(".statement mfrac").first.is_visible()
    assert page.locator("svg.plot:visible, svg.ratios:visible").count() == 3
    assert "only a law behind it" in page.inner_text(".banner")


def test_plots_follow_dark_mode_but_print_in_dark_ink(open_page, failing_report):
    page = open_page(failing_report / "claim-4.2.html", color_scheme="dark")
    label = page.locator("svg.plot text", has_text="deviation").first
    red_of_fill = "text => parseInt(getComputedStyle(text).fill.slice(4))"
    assert label.evaluate(red_of_fill) > 200
    page.emulate_media(media="print")
    assert label.evaluate(red_of_fill) < 50
