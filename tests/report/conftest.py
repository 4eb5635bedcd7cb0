"""Reports that are rendered once, and a real browser to open them in."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from report import synthetic

from mcverify.report import write_report

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def _render(factory, results, studies):
    folder = factory.mktemp("report")
    synthetic.save_cases(folder, results)
    write_report(folder, results, studies)
    return folder


@pytest.fixture(scope="session")
def passing_report(tmp_path_factory):
    return _render(tmp_path_factory, synthetic.passing_run(), synthetic.all_studies())


@pytest.fixture(scope="session")
def failing_report(tmp_path_factory):
    return _render(tmp_path_factory, synthetic.failing_run(), [synthetic.experiment()])


@pytest.fixture(scope="session")
def hostile_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile") / "report"
    write_report(folder, synthetic.hostile_run(), [synthetic.hostile_study()])
    return folder


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"no browser on PATH: install one of {', '.join(BROWSERS)}")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=OFFLINE_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """Opens a file. A console error or a request for anything else fails the test."""
    problems, contexts = [], []

    def stop_request(route):
        problems.append(f"request for {route.request.url}")
        route.abort()

    def open_(path, width=1280, **options):
        context = browser.new_context(viewport={"width": width, "height": 800}, **options)
        contexts.append(context)
        context.route(lambda url: not url.startswith("file:"), stop_request)
        page = context.new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(path.as_uri())
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not problems
