"""`summary.md`, in the Markdown of GitHub's job summaries."""

import re
from collections.abc import Iterable

from mcverify.harness.formats.results import ClaimResult, Results
from mcverify.harness.formats.studies import Study
from mcverify.report import limits, proofs, text, wording
from mcverify.report.prose import first_sentence, segments


def summary_markdown(results: Results | None, studies: list[Study]) -> str:
    blocks = ["# mcverify"] if results is None else _run_blocks(results)
    return "\n\n".join(blocks + [study_markdown(study).rstrip() for study in studies]) + "\n"


def study_markdown(study: Study) -> str:
    """A study's answer, findings and tables."""
    judged = study.verdict != "not-applicable"
    verdict = f"**{_badge(wording.status_of(study))}**: " if judged else ""
    blocks = [
        f"## {_escape(study.title)}",
        verdict + _escape(study.summary),
    ]
    if study.findings:
        rows = [
            [
                _badge(wording.status_of(finding)),
                finding.statement,
                wording.estimate_text(finding.estimate, finding.interval),
                finding.detail,
            ]
            for finding in study.findings
        ]
        blocks.append(_table(["Verdict", "Statement", "Estimate", "Detail"], rows))
    for table in study.tables:
        blocks += [f"### {_escape(table.title)}", _table(table.columns, table.rows)]
    if study.command:
        blocks.append(_command(study.command))
    return "\n\n".join(blocks) + "\n"


def _run_blocks(results: Results) -> list[str]:
    tone, headline = wording.headline(results)
    blocks = [
        f"# mcverify: {tone.symbol} {headline}",
        f"Profile {_escape(results.profile)}, seed {results.seed}, solver "
        f"{_escape(results.solver)}. Numerical evidence is not proof.",
    ]
    if passed := wording.passed_by_standing(results.claims):
        rows = [
            [f"{len(group)} {words}", meaning, ", ".join(claim.id for claim in group)]
            for key, (words, meaning) in wording.STANDINGS.items()
            if (group := passed.get(key))
        ]
        blocks.append(_table(["Passed", "Meaning", "Results"], rows))
    claims = wording.main_first(results.claims)
    worst_first = sorted(claims, key=wording.severity)
    not_passed = [
        f"- **{_badge(wording.status_of(claim))}** {_label(claim)}{_standing(claim)}, "
        f"{_escape(wording.why(claim))}"
        for claim in worst_first
        if wording.fell_short(claim)
    ]
    findings = [
        f"- **{_label(claim)}**: {_prose(finding)}"
        for claim in worst_first
        for finding in claim.findings
    ]
    total = proofs.totals(results.claims)
    errata = [
        f"- **{_label(claim)}**, {_escape(proofs.place(claim, step))}: "
        f"{_prose(proofs.erratum(step.erratum))}"
        for claim, step in total.errata
        if step.erratum
    ]
    not_passed += [
        f"- **{_badge(wording.status_of(step.as_check()))}** {_label(claim)}, "
        f"{_escape(proofs.place(claim, step))}: {_escape(step.reason)}"
        for claim, step in total.unsettled
    ]
    errata += [
        f"- **{_label(claim)}**, amended: {_prose(first_sentence(claim.amendment))}"
        for claim in claims
        if claim.amendment
    ]
    steps = [f"- {count} {proofs.PHRASES.get(how, how)}" for how, count in total.ways]
    columns = ["Claim", "Title", "Verdict", "Evidence", "Cases", "Leading check"]
    for title, items in (
        ("Did not pass", not_passed),
        ("Errata", errata),
        ("How much of the proofs was checked", [total.coverage, "", *steps] if steps else []),
        ("What was not tested", [f"- {_prose(one)}" for one in limits.not_tested(results)]),
        ("Claims", [_table(columns, [_claim_row(claim) for claim in claims])]),
        ("Findings", findings),
    ):
        if items:
            blocks += [f"## {title}", "\n".join(items)]
    return [*blocks, _command(results.command)] if results.command else blocks


def _claim_row(claim: ClaimResult) -> list[str]:
    check, standing = wording.leading_check(claim), wording.standing_of(claim)
    return [
        wording.claim_label(claim),
        claim.title,
        _badge(wording.status_of(claim)),
        wording.TAGS[standing] if standing else "",
        f"{sum(check.cases for check in claim.checks):,}",
        "" if check is None else wording.measurement(check),
    ]


def _standing(claim: ClaimResult) -> str:
    standing = wording.standing_of(claim)
    return f" ({wording.TAGS[standing]})" if standing and wording.is_result(claim) else ""


def _label(claim: ClaimResult) -> str:
    return _escape(wording.claim_label(claim))


def _badge(status: wording.Status) -> str:
    return f"{status.symbol} {status.word}"


def _table(columns: list[str], rows: list[list[str]]) -> str:
    width = max(1, len(columns), *map(len, rows))

    def line(cells: Iterable[str]) -> str:
        escaped = [_escape(cell) for cell in cells]
        return f"| {' | '.join(escaped + [''] * (width - len(escaped)))} |"

    return "\n".join([line(columns), line(["---"] * width), *map(line, rows)])


def _command(command: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", command))])
    return f"{fence}sh\n{text.printable(command)}\n{fence}"


def _escape(plain: str) -> str:
    return _escape_markup(text.one_line(plain))


def _escape_markup(plain: str) -> str:
    # The last two alternatives keep bare addresses from turning into links.
    return re.sub(r"[\\`*_\[\]<>|&#~$@]|:(?=//)|(?<=www)\.", r"\\\g<0>", plain)


def _prose(prose: str) -> str:
    """GitHub typesets $`...`$, and every other renderer shows it as code."""
    return "".join(
        _escape_markup(text.greek(content))
        if mode == "text"
        else f"$`{content.replace('`', ' ').strip()}`$"
        for mode, content in segments(text.one_line(prose))
    )
