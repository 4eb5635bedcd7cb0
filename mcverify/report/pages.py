"""The HTML pages: what each template is given."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from mcverify.harness.formats.results import CheckResult, ClaimResult, Results
from mcverify.harness.formats.studies import Study
from mcverify.report import accounts, limits, locations, proofs, prose, sizes, text, wording
from mcverify.report.case_pictures import case_picture
from mcverify.report.check_plots import check_plot, gauge
from mcverify.report.curve_plots import curve_plot, is_deep
from mcverify.report.dependencies import Dependencies
from mcverify.report.font import FONT_FILE
from mcverify.report.graph import draw_graph
from mcverify.report.mathml import typeset
from mcverify.report.ratio_bars import ratio_bars
from mcverify.report.study_plots import study_plot
from mcverify.report.terms import terms_of


@dataclass(frozen=True)
class CheckEntry:
    check: CheckResult
    anchor: str


@dataclass(frozen=True)
class ClaimPage:
    claim: ClaimResult
    file: str
    checks: list[CheckEntry]


def html_pages(
    folder: Path, results: Results | None, studies: list[Study]
) -> Iterator[tuple[str, str]]:
    """File names and their content. The index comes last, when all that it links to exists."""
    claims = [] if results is None else results.claims
    pages = _claim_pages(claims)
    files = locations.page_names("study", (study.name for study in studies))
    study_pages = list(zip(studies, files, strict=True))
    dependencies = Dependencies(claims)
    templates = _templates(folder)
    templates.globals |= {
        "font_file": FONT_FILE,
        "results": results,
        "dependencies": dependencies,
        "page_of": {page.claim.id: page for page in pages},
    }

    def render(template: str, **context: object) -> str:
        return text.printable(templates.get_template(template).render(context))

    for page, before, after in zip(pages, [None, *pages], [*pages[1:], None], strict=False):
        yield page.file, render("claim.html", page=page, before=before, after=after)
    for study, file in study_pages:
        yield file, render("study.html", study=study)
    paper = [claim for claim in claims if not wording.is_property(claim)]
    checked = any(claim.checks for claim in paper)
    graph = draw_graph([claim.id for claim in paper], Dependencies(paper)) if checked else None
    overview = _overview(pages) | {"not_tested": results and limits.not_tested(results)}
    yield "index.html", render("index.html", studies=study_pages, graph=graph, **overview)


def _claim_pages(claims: list[ClaimResult]) -> list[ClaimPage]:
    pages = []
    files = locations.page_names("claim", (claim.id for claim in claims))
    for claim, file in zip(claims, files, strict=True):
        anchors = locations.unique_slugs(f"check-{check.name}" for check in claim.checks)
        pages.append(ClaimPage(claim, file, list(map(CheckEntry, claim.checks, anchors))))
    return pages


def _overview(pages: list[ClaimPage]) -> dict[str, object]:
    """The selections of claims and checks that the index shows."""
    claims, page_of = [page.claim for page in pages], {page.claim.id: page for page in pages}
    listed = [page_of[claim.id] for claim in wording.main_first(claims)]
    topics = defaultdict(list)
    for page in listed:
        topics[wording.topic_title(page.claim)].append(page)
    checks = [(page, entry) for page in pages for entry in page.checks]
    bounds = [
        (page, entry)
        for page, entry in checks
        if entry.check.worst_ratio is not None
        and not entry.check.identity
        and not (page.claim.amendment and entry.check.known_failure)
        and not wording.is_property(page.claim)
        and not wording.exceeded_as_allowed(entry.check)
    ]
    worst_first = sorted(listed, key=lambda page: wording.severity(page.claim))
    return {
        "topics": topics,
        "deferred": [(page, name) for page in pages for name in page.claim.deferred],
        "checks": [entry.check for _, entry in checks],
        "standings": wording.passed_by_standing(claims),
        "total": proofs.totals(claims),
        "untested": [page for page in listed if page.claim.untested and page.checks],
        "attention": [page for page in worst_first if wording.fell_short(page.claim)],
        "findings": [page for page in worst_first if page.claim.findings],
        "tails": [pair for pair in checks if wording.exceeded_as_allowed(pair[1].check)],
        "bounds": sorted(bounds, key=lambda pair: -(pair[1].check.worst_ratio or 0.0)),
        "calibrations": [(page, entry) for page, entry in checks if entry.check.calibration],
    }


def _templates(folder: Path) -> Environment:
    templates = Environment(
        loader=PackageLoader("mcverify.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals |= {
        "wording": wording,
        "proofs": proofs,
        "accounts": accounts,
        "fact_columns": sizes.fact_columns,
        "terms_of": terms_of,
        "typeset": typeset,
        "gauge": gauge,
        "check_plot": check_plot,
        "ratio_bars": ratio_bars,
        "curve_plot": curve_plot,
        "is_deep": is_deep,
        "case_picture": partial(case_picture, folder),
        "study_plot": study_plot,
        "case_link": partial(locations.case_link, folder),
        "replay_command": partial(locations.replay_command, folder),
    }
    templates.filters |= {
        "status": wording.status_of,
        "label": wording.claim_label,
        "number": text.number,
        "worst_ratio": wording.worst_ratio,
        "interval": text.interval,
        "counted": text.counted,
        "duration": text.duration,
        "heading": text.heading,
        "shorten": text.shorten,
        "wrap": textwrap.wrap,
        "paragraphs": prose.paragraphs_html,
        "symbols": prose.symbols_html,
        "figures": prose.figures_html,
        "line": prose.line_html,
        "first_sentence": prose.first_sentence,
    }
    return templates
