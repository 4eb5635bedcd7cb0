"""Completing a user's matrix: reading the input, running a method, judging the outcome."""

from mcverify.completion.call import complete
from mcverify.completion.holdout import HeldOut, held_out_error
from mcverify.completion.result import Completion

__all__ = ["Completion", "HeldOut", "complete", "held_out_error"]
