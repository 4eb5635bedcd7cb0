"""The control that the lemmas on corrections share."""

from mcverify import faults
from mcverify.harness import Control

WRONG_PROJECTION = Control.broken(
    "a projection without its third term", project=faults.projection_without_third_term
)
