"""Write a report into a results folder, and clear away what an earlier one left."""

from collections.abc import Iterator
from pathlib import Path

from mcverify.errors import UsageError
from mcverify.files import replacing, write_text
from mcverify.harness.formats.results import REFERENCE, Results
from mcverify.harness.formats.studies import Study
from mcverify.report.font import FONT_FILE, font_bytes
from mcverify.report.junit import JUNIT_MARK, junit_xml
from mcverify.report.markdown import summary_markdown

_PAGE_MARK = '<meta name="generator" content="mcverify">'
# A file is ours to remove only if it has both one of these names and the mark near its start.
_REMOVABLE = {"claim-*.html": _PAGE_MARK, "study-*.html": _PAGE_MARK, "junit.xml": JUNIT_MARK}


def write_report(folder: Path, results: Results | None, studies: list[Study]) -> None:
    """Write `index.html`, a page per claim and study, `summary.md` and, for a run, `junit.xml`."""
    written, font = set(), font_bytes()
    try:
        with replacing(folder / FONT_FILE) as stream:
            stream.write(font)
        for name, content in _files(folder, results, studies):
            write_text(folder / name, content)
            written.add(name)
        _remove_stale(folder, keep=written)
    except OSError as error:
        raise UsageError(
            f"cannot write the report to {folder} ({error.strerror}): "
            "free some space, or choose another folder"
        ) from None


def _files(
    folder: Path, results: Results | None, studies: list[Study]
) -> Iterator[tuple[str, str]]:
    # Matplotlib takes a second to import, which those who want only Markdown need not pay.
    from mcverify.report.pages import html_pages

    if results is not None and results.solver != REFERENCE:
        # Older runs stored the reference solver's findings whatever solver they tested.
        claims = [claim.model_copy(update={"findings": []}) for claim in results.claims]
        results = results.model_copy(update={"claims": claims})
    if results is not None:
        yield "junit.xml", junit_xml(results, folder)
    yield "summary.md", summary_markdown(results, studies)
    yield from html_pages(folder, results, studies)


def _remove_stale(folder: Path, keep: set[str]) -> None:
    for pattern, mark in _REMOVABLE.items():
        for path in folder.glob(pattern):
            if path.name not in keep and path.is_file() and _starts_with_mark(path, mark):
                path.unlink()


def _starts_with_mark(path: Path, mark: str) -> bool:
    with path.open("rb") as stream:
        return mark.encode() in stream.read(256)
