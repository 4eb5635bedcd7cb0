"""The HTML pages: what each template is given."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from mcverify.harness.formats.results import CheckResult, ClaimResult, Results
from mcverify.harness.formats.studies import Study
from mcverify.report import locations, proofs, prose, text, wording
from mcverify.report.check_plots import check_plot, gauge
from mcverify.report.dependencies import Dependencies
from mcverify.report.font import FONT_FILE
from mcverify.report.graph import draw_graph
from mcverify.report.mathml import typeset
from mcverify.report.study_plots import study_plot


@dataclass(frozen=True)
class CheckEntry:
    check: CheckResult
    anchor: str


@dataclass(frozen=True)
class ClaimPage:
    claim: ClaimResult
    file: str
    checks: list[CheckEntry]


_Findings = list[tuple[ClaimPage, str]]
_LEADING_FINDINGS = 8
_LEADING_TOPIC = "main_results"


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
    drawn = [claim.id for claim in claims if not wording.is_property(claim)]
    checked = any(claim.checks for claim in claims if claim.id in drawn)
    graph = draw_graph(drawn, dependencies) if checked else None
    yield "index.html", render("index.html", studies=study_pages, graph=graph, **_overview(pages))


def _claim_pages(claims: list[ClaimResult]) -> list[ClaimPage]:
    pages = []
    files = locations.page_names("claim", (claim.id for claim in claims))
    for claim, file in zip(claims, files, strict=True):
        anchors = locations.unique_slugs(f"check-{check.name}" for check in claim.checks)
        pages.append(ClaimPage(claim, file, list(map(CheckEntry, claim.checks, anchors))))
    return pages


def _overview(pages: list[ClaimPage]) -> dict[str, object]:
    """The selections of claims and checks that the index shows."""
    topics = defaultdict(list)
    # The main theorems lead, and what does not apply to the solver is only counted.
    for page in sorted(pages, key=lambda page: page.claim.topic != _LEADING_TOPIC):
        if page.claim.verdict != "not-applicable":
            topics[page.claim.topic].append(page)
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
    worst_first = sorted(pages, key=lambda page: wording.severity(page.claim))
    findings, further_findings = _split_findings(worst_first)
    return {
        "topics": topics,
        "deferred": [(page, name) for page in pages for name in page.claim.deferred],
        "checks": [entry.check for _, entry in checks],
        "standings": wording.passed_by_standing([page.claim for page in pages]),
        "untested": [page for page in pages if page.claim.untested and page.checks],
        "attention": [page for page in worst_first if wording.fell_short(page.claim)],
        "findings": findings,
        "further_findings": further_findings,
        "tails": [pair for pair in checks if wording.exceeded_as_allowed(pair[1].check)],
        "bounds": sorted(bounds, key=lambda pair: -(pair[1].check.worst_ratio or 0.0)),
        "calibrations": [(page, entry) for page, entry in checks if entry.check.calibration],
    }


def _split_findings(pages: list[ClaimPage]) -> tuple[_Findings, _Findings]:
    """Those for the first screen, and the rest.

    Of many, a claim's first finding leads if the claim did not pass or is a theorem.
    """
    findings = [(page, finding) for page in pages for finding in page.claim.findings]
    if len(findings) <= _LEADING_FINDINGS:
        return findings, []
    leading = [
        (page, page.claim.findings[0])
        for page in pages
        if page.claim.findings
        and (wording.fell_short(page.claim) or page.claim.label.startswith("Theorem"))
    ]
    leading = (leading or findings)[:_LEADING_FINDINGS]
    return leading, [pair for pair in findings if pair not in leading]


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
        "typeset": typeset,
        "gauge": gauge,
        "check_plot": check_plot,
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
        "paragraphs": prose.paragraphs_html,
        "constant": prose.constant_html,
        "figures": prose.figures_html,
        "line": prose.line_html,
        "first_sentence": prose.first_sentence,
    }
    return templates
