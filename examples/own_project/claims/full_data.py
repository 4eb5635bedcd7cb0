"""A property of this project's own."""

from functools import partial

import numpy as np
from scipy.sparse import coo_array

from mcverify.harness import Bound, Control, Property
from mcverify.strategies import plentiful_problems

claim = Property(
    "full_data",
    title="Nothing missing",
    plain="Given every entry, the solver returns the matrix itself.",
    statement=r"If all entries are observed, then $\hat X=X_\star$.",
    tested="On well-conditioned matrices, to the run's tolerance.",
)


def errors(case, solver, withheld=0):
    data = case.matrix * (np.arange(len(case.matrix)) >= withheld)[:, None]
    for answer in solver(coo_array(data), case.rank, case.seed).values():
        yield Bound(case.error(answer.matrix), solver.tolerance, 0, name="relative error")


@claim.for_all(
    plentiful_problems(effort=0.05),
    r"\hat X=X_\star",
    control=Control(
        "the first row withheld", measure=partial(errors, withheld=1), kind="hypothesis"
    ),
)
def same_matrix(case, solver):
    """The answer is the matrix that was given."""
    return errors(case, solver)
