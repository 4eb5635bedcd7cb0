"""The options that say how to read a matrix file."""

import argparse
from dataclasses import fields
from typing import Any

from mcverify.cli.numbers import whole_number
from mcverify.datafiles import DELIMITERS, FORMATS, Hints

_count = whole_number(0, 10**18)


def add_hints(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading", "found from the file unless given").add_argument
    switch = argparse.BooleanOptionalAction
    add("--format", choices=FORMATS, help="a table with gaps, or a row-column-value list")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")
    add("--delimiter", type=_delimiter, metavar="C", help=f"a character or {', '.join(DELIMITERS)}")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    add("--missing", action="append", default=[], metavar="TEXT", help="also a gap; repeatable")
    add("--skip-rows", type=_count, metavar="N", help="lines above the header or first row")
    add("--header", action=switch, help="whether the first row names the columns")
    add("--row-labels", action=switch, help="whether the first column (a list's two) holds labels")
    add("--index-base", type=int, choices=[0, 1], help="the first index in a list")
    add("--shape", type=_count, nargs=2, metavar=("ROWS", "COLS"), help="of a list's matrix")
    add("--array", metavar="NAME", help="the matrix among several in an .npz or .mat file")
    add("--sheet", metavar="NAME", help="of a workbook; default: the largest")
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
    add("--columns", **names, help="the columns to fit; for a list: row, column and value")
    add("--ignore", **names, help="columns not to fit, by heading, number from 1 or range")


def hints_from(args: argparse.Namespace) -> Hints:
    return Hints(**{field.name: getattr(args, field.name) for field in fields(Hints)})


def _delimiter(text: str) -> str:
    delimiter = {**DELIMITERS, "\\t": "\t"}.get(text, text)
    if (len(delimiter) != 1 and delimiter != "::") or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError(f"give one character or {', '.join(DELIMITERS)}")
    return delimiter
