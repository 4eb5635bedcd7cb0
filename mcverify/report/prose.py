"""Text with $inline$ and $$display$$ LaTeX."""

import re
from collections.abc import Iterator
from typing import Literal

from markupsafe import Markup, escape

from mcverify.report.mathml import typeset
from mcverify.report.text import greek, printable

Mode = Literal["text", "inline", "display"]
_FORMULA = re.compile(r"(?<!\\)(?:\$\$([^$]+)\$\$|\$([^$]+)\$)")
_SENTENCE_END = re.compile(r"(?<!\bi\.e)(?<!\be\.g)(?<!\bEq)[.?!](?=\s+[A-Z$])")


def segments(prose: str) -> Iterator[tuple[Mode, str]]:
    position = 0
    for match in _FORMULA.finditer(prose):
        yield "text", prose[position : match.start()].replace(r"\$", "$")
        yield ("display", match[1]) if match[1] else ("inline", match[2])
        position = match.end()
    yield "text", prose[position:].replace(r"\$", "$")


def formulas_in(prose: str) -> list[str]:
    """The LaTeX of each formula, for tests to put through `to_mathml`."""
    return [content for mode, content in segments(prose) if mode != "text"]


def first_sentence(prose: str) -> str:
    masked = _FORMULA.sub(lambda match: "$" * len(match[0]), prose)
    end = _SENTENCE_END.search(masked)
    return prose if end is None else prose[: end.end()]


def paragraphs_html(prose: str) -> Markup:
    paragraphs = re.split(r"\n\s*\n", prose.strip())
    return Markup().join(Markup("<p>{}</p>").format(_html(part, True)) for part in paragraphs)


def line_html(prose: str) -> Markup:
    """As running text, with displayed formulas set inline."""
    return _html(prose, False)


def figures_html(plain: str) -> Markup:
    """Plain text in which no line breaks at the minus sign of "4e-14"."""
    unbroken = r'<span class="unbroken">\g<0></span>'
    return Markup(re.sub(r"\de-\d", unbroken, str(escape(plain))))


def symbols_html(plain: str) -> Markup:
    """Plain text with the paper's symbols: "sigma_r" and "n^2" become letters with scripts."""
    symbols = re.sub(r"(?<=\d) \* (?=\d)", " · ", greek(plain))
    html = re.sub(r"\b([^\W\d_])_([^\W_])\b", r"\1<sub>\2</sub>", str(figures_html(symbols)))
    return Markup(re.sub(r"(?<=[\w)])\^(-?\d+(?:\.\d+)?)", r"<sup>\1</sup>", html))


def _html(prose: str, displays: bool) -> Markup:
    (_, opening), *rest = segments(prose)
    parts = [symbols_html(printable(opening))]
    for (mode, latex), (_, after) in zip(rest[::2], rest[1::2], strict=True):
        punctuation = after[:1] if after.startswith(tuple(".,;:)")) else ""
        parts.append(typeset(latex, displays and mode == "display", punctuation))
        parts.append(symbols_html(printable(after.removeprefix(punctuation))))
    return Markup().join(parts)
