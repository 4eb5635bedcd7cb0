"""LaTeX to MathML."""

from xml.etree import ElementTree

import pytest

from mcverify.report import FormulaError, formulas_in, to_mathml
from mcverify.report.mathml import typeset
from mcverify.report.prose import first_sentence, paragraphs_html, symbols_html


def parse(latex):
    return ElementTree.fromstring(f"<p>{str(to_mathml(latex)).replace('<wbr>', '')}</p>")


def symbols(element):
    return "".join(element.itertext())


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\|X\|_\sharp \le \max\{a,b\}", "‖X‖♯≤max{a,b}"),
        (r"\mathcal P_{T_X}", "\N{MATHEMATICAL SCRIPT CAPITAL P}TX"),
        (r"\mathcal R \mathbb R", "\N{SCRIPT CAPITAL R}\N{DOUBLE-STRUCK CAPITAL R}"),
        (r"\operatorname{rank}(X) < r", "rank(X)<r"),
        (r"\begin{aligned} a &= b \\ c &= d \end{aligned}", "a=bc=d"),
        (r"\Big\|x\Big\|_F \bigl\{a\bigr\}", "‖x‖F{a}"),
        (r"\text{<b>}", "<b>"),
    ],
)
def test_symbols(latex, expected):
    assert symbols(parse(latex)) == expected


@pytest.mark.parametrize("relation", [r"\sim", r"\iff", r"\implies"])
def test_relations_are_spaced_as_operators(relation):
    assert [element.tag for element in parse(f"a {relation} b").find(".//math")][1] == "mo"


def test_punctuation_stays_with_its_formula():
    assert "</math>,</span></span> or" in paragraphs_html("$n$, or")


def test_a_line_may_break_after_a_long_bracket():
    assert len(list(parse(r"\Pr\left\{a + b > c + d\right\} \le e").iter("math"))) == 2


def test_a_lone_symbol_stays_with_its_relation():
    assert list(map(symbols, parse("L = a").iter("math"))) == ["L=a"]


def test_lines_may_break_only_outside_brackets_and_norms():
    pieces = parse(r"\|a+b\|_F \le (c+d) + e, \quad f").iter("math")
    assert list(map(symbols, pieces)) == ["‖a+b‖F", "≤(c+d)", "+e,", "f"]


@pytest.mark.parametrize(
    "latex",
    [
        "",
        r"\frac{a",
        r"\frac{a}",
        "a}{b",
        "x^",
        "a & b",
        r"\left( a",
        r"\norm{x}",
        r"\href{javascript:x}{y}",
        r"\newcommand{\a}{\a\a}\a",
        "{" * 500 + "}" * 500,
        r"\sqrt" * 400 + " x",
    ],
    ids=lambda latex: latex[:20],
)
def test_a_malformed_formula_is_refused_and_shown_as_source(latex):
    with pytest.raises(FormulaError):
        to_mathml(latex)
    assert typeset(latex).startswith('<code class="latex">')


def test_no_style_comes_through():
    tree = parse(r'\style{position:fixed}{x} \color{red} y \hspace{1" onclick="z}')
    assert {name for element in tree.iterfind(".//math//*") for name in element.attrib} == {"width"}


def test_scripts_of_a_constant():
    assert symbols_html("C_3 < 2^-12") == "C<sub>3</sub> &lt; 2<sup>-12</sup>"


def test_prose_is_cut_into_formulas_sentences_and_paragraphs():
    prose = "It costs \\$1, i.e. $a. B$ at most. Then $$c$$\n\n<b>"
    assert formulas_in(prose) == ["a. B", "c"]
    assert first_sentence(prose).endswith("at most.")
    assert paragraphs_html(prose).startswith("<p>It costs $1")
    assert paragraphs_html(prose).endswith("</p><p>&lt;b&gt;</p>")
