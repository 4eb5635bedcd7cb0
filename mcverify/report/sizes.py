"""The sizes and sampling rates at which checks ran, in words."""

import re
from collections.abc import Iterable, Sequence

from mcverify.harness.formats.results import SizeSummary
from mcverify.report import text

_SETTING = re.compile(r"\b(n|r|mu|kappa|rate) ?= ?(\d+(?:\.\d+)?(?:e[+-]?\d+)?)")
_FACTS = {
    "p": "rate p",
    "q": "rate q of a subset",
    "log10_error": "least log10 of the error",
    "order": "order of convergence",
    "J": "CG steps J",
}


def _settings(size: SizeSummary) -> dict[str, float]:
    """Its facts, n, r, mu and kappa, and as "rate" the share of the entries that a trial sees."""
    found = size.facts | {name: float(value) for name, value in _SETTING.findall(size.label)}
    rates = [found.get("p"), found.get("q"), found.get("rate")]
    known = [rate for rate in rates if rate is not None]
    return found | ({"rate": known[0]} if known else {})


def ranges(sizes: Sequence[SizeSummary], names: Iterable[str] = ("n", "r", "mu", "kappa")) -> str:
    """Such as "n from 192 to 640 and r = 1"."""
    spans = ((name, _span(sizes, name)) for name in names)
    return text.listed([f"{name} {'= ' * (' ' not in span)}{span}" for name, span in spans if span])


def rates(sizes: Sequence[SizeSummary]) -> str:
    """A sentence, or nothing if no matrix was sampled."""
    total, subset = _span(sizes, "rate"), _span(sizes, "q")
    if subset and subset != total:
        return f"The sampling rate was {total} in all, and {subset} in each subset."
    return total and f"The sampling rate was {total}."


def _span(sizes: Sequence[SizeSummary], name: str) -> str:
    values = [found[name] for found in map(_settings, sizes) if name in found]
    if not values:
        return ""
    least, most = text.number(min(values)), text.number(max(values))
    return least if least == most else f"from {least} to {most}"


def fact_columns(sizes: Sequence[SizeSummary]) -> dict[str, str]:
    """The heading for each fact of these sizes, the rates first."""
    facts = dict.fromkeys(fact for size in sizes for fact in size.facts)
    known = _FACTS | {"p": "total rate p" if "q" in facts else "sampling rate"}
    ordered = sorted(facts, key=lambda fact: fact not in ("p", "q"))
    return {fact: known.get(fact, fact) for fact in ordered}
