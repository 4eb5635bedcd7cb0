"""What the pages of the sampling lemmas say that their checks can and cannot reject."""

from math import log, sqrt

import numpy as np
import pytest
from mcverify.lemmas.leave_one_out import loo_probability
from mcverify.lemmas.sampling import bernstein, sample_split

from mcverify.harness import Size, Trial
from mcverify.solver import Pipeline
from mcverify.solver.sampling import split, subset_rate


def trial(size, seed=0):
    return Trial(size, np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1]))


@pytest.mark.parametrize("form", [bernstein.rectangular, bernstein.self_adjoint])
def test_bernstein_fails_without_its_factor_for_the_dimension(form):
    size = Size(32, rate=0.5, variant="gaussian diagonal")
    assert size in bernstein.RECTANGULAR
    assert size in bernstein.SYMMETRIC
    broken = [form(trial(size, seed), size.n / 4).violated for seed in range(100)]
    assert np.mean(broken) > 1 / 2


@pytest.mark.parametrize("size", loo_probability.SIZES, ids=Size.label)
def test_a_line_with_twice_its_share_cannot_break_the_row_bound(size):
    # Split w into z / q on the 2qn samples and -z. The rows of V are at most 2 * root long.
    n, q, root = size.n, size.rate, sqrt(size.mu * size.r / size.n)
    spread = 8 * sqrt(3 * log(n) / q)
    assert 2 * root + 1 <= 4 * root * spread
    assert 2 * root * sqrt(2 * n / q) + 4 * root * n <= spread + 64 * root * log(n) / q


def one_owner_and_free_others(seen, count, rng):
    """It covers the sample, but forces a membership in place of conditioning on one."""
    q, size = subset_rate(seen.rate, count), len(seen.mask)
    member = rng.random((count, size)) < q
    member[rng.integers(count, size=size), np.arange(size)] = True
    return [seen.subset(np.flatnonzero(row), q) for row in member]


def dealt_in_order(seen, count, rng):
    """Each entry has the right law, but the first subset takes the first rows."""
    parts = split(seen, count, rng)
    member = np.array([np.isin(seen.mask.offsets, part.mask.offsets) for part in parts])
    member = member[:, np.argsort(~member[0], kind="stable")]
    return [seen.subset(np.flatnonzero(row), parts[0].rate) for row in member]


@pytest.mark.parametrize("size", sample_split.SIZES, ids=Size.label)
@pytest.mark.parametrize(
    ("wrong", "name"), [(one_owner_and_free_others, "independent"), (dealt_in_order, "bernoulli")]
)
def test_a_split_that_covers_the_sample_with_a_wrong_law_is_rejected(wrong, name, size):
    solver, claim = Pipeline().replace(split=wrong), sample_split.claim
    assert not claim.check("union").evaluate(trial(size), solver).violated
    assert claim.check(name).evaluate(trial(size), solver).violated
