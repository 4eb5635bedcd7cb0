"""The control that lemmas of several topics share."""

from mcverify import faults
from mcverify.harness import Control

WRONG_PROJECTION = Control.broken(
    "a projection without its third term", project=faults.projection_without_third_term
)
