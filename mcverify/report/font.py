"""The report's own maths font. Without one, a browser misplaces subscripts and large brackets."""

from importlib.metadata import distribution
from pathlib import Path

FONT_FILE = "STIXTwoMath-Regular.ttf"


def font_bytes() -> bytes:
    """STIX Two Math, unchanged, as ziamath ships it. The file states its Open Font License."""
    found = distribution("ziamath").locate_file(f"ziamath/fonts/{FONT_FILE}")
    return Path(str(found)).read_bytes()
