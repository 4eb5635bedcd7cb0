"""A formula as LaTeX, so that a page shows the very formula that was checked."""

from collections.abc import Mapping

from mcverify.harness.scalars.terms import Term

_RELATIONS = {"<": "<", "<=": r"\le ", "==": "=", "!=": r"\ne ", ">=": r"\ge ", ">": ">"}
_LOGIC = {"and": r",\quad ", "or": r"\quad\text{or}\quad ", "implies": r"\;\Rightarrow\;"}
_AROUND = {
    "sqrt": (r"\sqrt{", "}"),
    "abs": (r"\left|", r"\right|"),
    "ceil": (r"\left\lceil ", r"\right\rceil "),
    "floor": (r"\left\lfloor ", r"\right\rfloor "),
    "max": (r"\max\left\{", r"\right\}"),
    "min": (r"\min\left\{", r"\right\}"),
    "log": (r"\log\left(", r"\right)"),
    "log2": (r"\log_2\left(", r"\right)"),
    "exp": (r"\exp\left(", r"\right)"),
}
_SUMS = ("+", "-", "neg")


def latex(term: Term, symbols: Mapping[str, str]) -> str:
    def show(part: Term, bracketed: tuple[str, ...] = ()) -> str:
        while part.op == "mark":
            part = part.args[0]
        inner = latex(part, symbols)
        op = "*" if part.op == "number" and "e" in part.text.lower() else part.op
        return rf"\left({inner}\right)" if op in bracketed else inner

    op, args = term.op, term.args
    if op in _RELATIONS:
        return show(args[0]) + _RELATIONS[op] + show(args[1])
    if op in _LOGIC:
        return _LOGIC[op].join(show(arg, tuple(_LOGIC)) for arg in args)
    if op in _AROUND:
        return ",".join(map(show, args)).join(_AROUND[op])
    match op:
        case "number":
            digits, _, power = term.text.lower().replace("_", "").partition("e")
            return rf"{digits}\cdot10^{{{int(power)}}}" if power else digits
        case "symbol":
            return symbols[term.text]
        case "mark":
            return show(term)
        case "chain":
            rest = (_RELATIONS[link.op] + show(link.args[1]) for link in args)
            return show(args[0].args[0]) + "".join(rest)
        case "neg":
            return "-" + show(args[0], _SUMS)
        case "+" | "-":
            return show(args[0]) + op + show(args[1], _SUMS if op == "-" else ("neg",))
        case "*":
            right = show(args[1], _SUMS)
            dotted = right[0].isdigit() or right.lstrip("{")[0].isdigit() or right[:5] == r"\frac"
            return show(args[0], ("+", "-")) + (r"\cdot " if dotted else r"\,") + right
        case "/":
            return rf"\frac{{{show(args[0])}}}{{{show(args[1])}}}"
    return f"{{{show(args[0], (*_SUMS, '*', '/', '**', 'log', 'log2'))}}}^{{{show(args[1])}}}"
