"""Reading a matrix with gaps from a user's file, and writing its completion."""

from mcverify.datafiles.model import FORMATS, Hints, Source
from mcverify.datafiles.reading import read_matrix
from mcverify.datafiles.sheets import DELIMITERS
from mcverify.datafiles.writing import (
    OUTPUTS,
    check_destination,
    check_output_size,
    write_completion,
)

__all__ = [
    "DELIMITERS",
    "FORMATS",
    "OUTPUTS",
    "Hints",
    "Source",
    "check_destination",
    "check_output_size",
    "read_matrix",
    "write_completion",
]
