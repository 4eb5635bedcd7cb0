"""From a text file's bytes to its lines. An encoding is used only if the file or user gives it."""

import codecs
import re
from collections.abc import Iterator

from mcverify.errors import UsageError

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DOS_END_OF_FILE = "\x1a"
_CUT_SHORT = "unexpected end of data", "truncated data", "incomplete multibyte sequence"
_NOT_TEXT = (
    "the file is damaged, or in a format that cannot be read: "
    "give CSV, Excel, Parquet, .mat, .mtx, .npy or .npz"
)


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with Unix line ends."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise UsageError(
            f"the encoding {encoding!r} is unknown: give --encoding a name such as cp1252"
        ) from None
    except UnicodeDecodeError as error:
        raise UsageError(_undecodable(error, encoding)) from None
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        raise UsageError(_NOT_TEXT)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def lines(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time, so that a large file is not held twice."""
    return (match[0] for match in _LINE.finditer(text))


def _unicode_encoding(content: bytes) -> str:
    """In UTF-16 every digit has a zero byte, whose place gives the byte order."""
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 8:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _undecodable(error: UnicodeDecodeError, encoding: str) -> str:
    content = error.object
    if error.reason in _CUT_SHORT:
        return "the file ends within a character, so it is truncated: save or copy it again"
    if b"\0" in content:
        return _NOT_TEXT
    line = max(content.count(end, 0, error.start) for end in (b"\n", b"\r")) + 1
    around = content[max(0, error.start - 8) : error.end + 8].decode("cp1252", errors="replace")
    return (
        f"line {line} is not valid {encoding}, and a file does not say its code page: set "
        f"--encoding. With --encoding cp1252 (Western Windows) the place reads {around!r}"
    )
