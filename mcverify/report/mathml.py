"""LaTeX as MathML that browsers typeset without scripts, and that can hold nothing but maths."""

import html
import re
import unicodedata
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element
from latex2mathml.symbols_parser import convert_symbol
from markupsafe import Markup

from mcverify.report.text import printable

_MAX_LENGTH, _MAX_DEPTH = 4000, 60
_TOKENS = {"mi", "mn", "mo", "mtext", "mspace"}
_ROWS = {"math", "mrow", "mstyle", "mpadded", "mphantom", "msqrt", "mtable", "mtr", "mtd"}
_ARITY = dict.fromkeys(("mfrac", "mroot", "msub", "msup", "munder", "mover"), 2) | {
    "msubsup": 3,
    "munderover": 3,
}
_SCRIPTED = {"msub", "msup", "msubsup", "munder", "munderover"}
_ATTRIBUTES = {
    *("accent", "columnalign", "displaystyle", "fence", "form", "largeop", "linebreak"),
    *("linethickness", "lspace", "mathvariant", "maxsize", "minsize", "movablelimits"),
    *("rspace", "scriptlevel", "stretchy", "width"),
}
_FUNCTIONS = {"log", "ln", "exp", "sin", "cos", "tan", "det", "dim", "ker", "arg"}
_OPENING, _CLOSING = set("([{⟨⌈⌊"), set(")]}⟩⌉⌋")
_RELATIONS = set("=<>≤≥≲≳⇒⟹⟺")
_PREFIXED = _OPENING | _RELATIONS | {","}  # a sign after one of these is unary
_UNSPACED = _OPENING | _CLOSING | set("‖|/")
_THIN = "0.167em"


class FormulaError(ValueError):
    """A formula that cannot be typeset faithfully."""


def to_mathml(latex: str, display: bool = False, punctuation: str = "") -> Markup:
    """Typeset a formula given without delimiters, or raise FormulaError.

    Browsers do not break MathML across lines, so the result is a run of `math` elements.
    `punctuation` follows the last one, on the same line.
    """
    root = _parse(latex)
    _sanitise(root)
    _set_spacing(root)
    _anchor_sized_delimiters(root)
    clauses = [
        [_serialise(piece, display) for piece in _pieces(clause)]
        for clause in _clauses(list(root[0]))
    ] or [[""]]
    if punctuation:
        last = clauses[-1].pop() + html.escape(punctuation)
        clauses[-1].append(f'<span class="unbroken">{last}</span>')
    return Markup(" ".join(f'<span class="clause">{"<wbr>".join(row)}</span>' for row in clauses))


@lru_cache(maxsize=4096)  # a report repeats many of its formulas
def typeset(latex: str, display: bool = False, punctuation: str = "") -> Markup:
    """Like `to_mathml`, but a malformed formula is shown as its source."""
    try:
        content = to_mathml(latex, display, punctuation)
    except FormulaError:
        content = Markup('<code class="latex">{}</code>{}').format(printable(latex), punctuation)
    return Markup('<span class="display">{}</span>').format(content) if display else content


def _parse(latex: str) -> Element:
    if len(latex) > _MAX_LENGTH:
        raise FormulaError(f"longer than {_MAX_LENGTH} characters")
    if re.search(r"\\(def|(re)?newcommand|newenvironment|DeclareMathOperator|href)\b", latex):
        raise FormulaError(f"macros and links are not allowed: {latex}")
    depth = 0
    for character in re.sub(r"\\.", "", latex):
        depth += (character == "{") - (character == "}")
        if depth < 0:
            break
    if depth:
        raise FormulaError(f"braces are unbalanced: {latex}")
    # The converter knows these environments under another name only.
    source = re.sub(r"(\\begin|\\end)\{(aligned|gathered)\}", r"\1{split}", latex)
    try:
        return convert_to_element(source)
    except Exception as error:  # its exceptions share no base, and include IndexError
        raise FormulaError(f"{type(error).__name__}: {latex}") from error


def _sanitise(root: Element) -> None:
    if root.find("/".join("*" * _MAX_DEPTH)) is not None:
        raise FormulaError("nested too deeply")
    for element in root.iter():
        if element.tag in _ARITY:
            if len(element) != _ARITY[element.tag]:
                raise FormulaError(f"an argument of {element.tag} is missing")
        elif element.tag not in _TOKENS | _ROWS:
            raise FormulaError(f"{element.tag} is not supported")
        source = element.text or ""
        if "minsize" in element.attrib and (code := convert_symbol(source)):
            source = chr(int(code, 16))  # the converter leaves the delimiter of \big\| as it is
        if element.tag != "mtext" and (source.startswith("\\") or source == "&"):
            raise FormulaError(f"unknown or misplaced {source}")
        element.attrib = {
            name: value
            for name, value in element.attrib.items()
            if name in _ATTRIBUTES and re.fullmatch(r"[\w.+ -]{1,20}", value, re.ASCII)
        }
        # The converter leaves character references as text.
        content = re.sub(r"&#x[0-9A-Fa-f]{1,6};", lambda match: html.unescape(match[0]), source)
        variant = element.get("mathvariant", "normal")
        element.text = "".join(_styled(character, variant) for character in printable(content))


def _styled(character: str, variant: str) -> str:
    """Chromium ignores `mathvariant`, so take the letter from Unicode's maths alphabets."""
    if variant == "normal":
        return character
    letter = re.sub(r"^(LATIN|GREEK) |LETTER ", "", unicodedata.name(character, ""))
    style = variant.upper().replace("BOLD-", "BOLD ")
    for name in (f"MATHEMATICAL {style} {letter}", f"{style} {letter}"):
        try:
            return unicodedata.lookup(name)
        except KeyError:
            continue
    return character


def _nucleus(element: Element) -> Element:
    """The symbol that carries the scripts."""
    while element.tag in _SCRIPTED:
        element = element[0]
    return element


def _set_spacing(root: Element) -> None:
    """Space as TeX does, where the defaults of MathML differ."""
    scripts = [script for parent in root.iter() if parent.tag in _SCRIPTED for script in parent[1:]]
    in_script = {element for script in scripts for element in script.iter()}
    for element in root.iter():
        if element.tag == "mi" and element.text in _OPENING | _CLOSING:
            element.tag = "mo"
            element.set("stretchy", "false")
        if element.tag == "mi" and element.text == "~":  # the converter's \sim
            element.tag, element.text = "mo", "\N{TILDE OPERATOR}"
        if element.tag == "mi" and element.text in _RELATIONS:
            element.tag = "mo"
        if element.tag == "mover" and element[1].text == "\N{MACRON}":
            element[1].set("stretchy", "false")  # stretched, the bar of \bar K vanishes
            element.set("accent", "true")  # or it shrinks to a dot
        if element.tag == "mo" and (element.text in _UNSPACED or element in in_script):
            element.attrib |= {"lspace": "0", "rspace": "0"}
    for parent in root.iter():
        if parent.tag not in _ROWS:
            continue
        row = [_nucleus(child) for child in parent]
        for index, symbol in enumerate(row):
            word = symbol.text or ""
            if word in _FUNCTIONS or (symbol.tag == "mo" and len(word) > 1 and word.isalpha()):
                after_operand = index > 0 and (
                    row[index - 1].tag not in ("mo", "mspace") or row[index - 1].text in _CLOSING
                )
                before_bracket = index + 1 < len(row) and row[index + 1].text in _OPENING
                symbol.tag = "mo"
                symbol.set("lspace", _THIN if after_operand else "0")
                symbol.set("rspace", "0" if before_bracket else _THIN)
            elif word in ("+", "\N{MINUS SIGN}") and index and row[index - 1].text in _PREFIXED:
                symbol.set("form", "prefix")


def _anchor_sized_delimiters(root: Element) -> None:
    r"""Chromium misplaces the bracket of \bigr)^k unless it has a row of its own."""
    for parent in list(root.iter()):
        if "minsize" in parent.attrib:
            parent.set("symmetric", "true")
        if parent.tag in _SCRIPTED and "minsize" in parent[0].attrib:
            row = Element("mrow")
            row.extend([parent[0], Element("mi")])
            parent[0] = row


def _clauses(row: list[Element]) -> list[list[Element]]:
    r"""Cut a row at each \quad and \\, where a line breaks best."""
    clauses: list[list[Element]] = [[]]
    for element in row:
        if element.get("width") in ("1em", "2em") or element.get("linebreak") == "newline":
            clauses.append([])
        else:
            clauses[-1].append(element)
    return [clause for clause in clauses if clause]


def _pieces(clause: list[Element]) -> list[list[Element]]:
    """Cut a clause before relations and sums outside brackets and norms, into pieces not tiny."""
    pieces: list[list[Element]] = [[]]
    depth, in_norm = 0, False
    for element in clause:
        symbol = _nucleus(element).text
        depth += (symbol in _OPENING) - (symbol in _CLOSING)
        in_norm ^= symbol == "‖"
        tiny = len(pieces[-1]) <= 2 and sum(len([*part.iter()]) for part in pieces[-1]) <= 8
        if not (tiny or depth or in_norm) and element.text in _RELATIONS | {"+"}:
            element.set("form", "infix")
            pieces.append([])
        pieces[-1].append(element)
    return pieces


def _serialise(piece: list[Element], display: bool) -> str:
    math = Element("math", displaystyle=str(display).lower())
    math.extend(piece)
    return tostring(math, encoding="unicode", short_empty_elements=False)
