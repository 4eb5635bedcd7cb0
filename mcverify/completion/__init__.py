"""Completing a user's matrix, in five stages that each hand plain data to the next.

`problem.read`, `blocks.split`, `fitting.fit`, `status.judge` and `assembly.assemble` are called in
this order by `call.complete`. Reading and assembly know nothing of the model that is fitted.
Without a rank, `validated` takes the place of the three stages between them.
"""

from mcverify.completion.call import complete
from mcverify.completion.holdout import HeldOut, held_out_error
from mcverify.completion.result import Completion

__all__ = ["Completion", "HeldOut", "complete", "held_out_error"]
