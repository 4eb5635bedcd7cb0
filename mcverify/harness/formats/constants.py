"""The file of a measured sampling constant."""

from mcverify.harness.formats.records import Document
from mcverify.harness.formats.results import Calibration


class ConstantFile(Document):
    calibration: Calibration
