"""Sampling laws, by chi-squared tests on whole patterns, so dependence shows too."""

import numpy as np
import pytest
from scipy.stats import chisquare

from mcverify.solver import LowRank, Observations
from mcverify.solver.sampling import bernoulli_mask, split, subset_rate, uniform_mask, union_rate


def assert_independent_bits(patterns, bits, rate):
    ones = np.bitwise_count(np.arange(2**bits))
    expected = len(patterns) * rate**ones * (1 - rate) ** (bits - ones)
    assert chisquare(np.bincount(patterns, minlength=2**bits), expected).pvalue > 1e-3


@pytest.mark.parametrize("rate", [0.3, 0.7])
def test_bernoulli_entries_are_independent(rate, rng):
    patterns = [np.sum(2 ** bernoulli_mask((2, 2), rate, rng).offsets) for _ in range(4000)]
    assert_independent_bits(patterns, 4, rate)


def test_bernoulli_on_a_huge_shape(rng):
    offsets = bernoulli_mask((10**6, 10**6), 1e-8, rng).offsets
    assert abs(len(offsets) - 10**4) < 400
    assert (np.diff(offsets) > 0).all()
    assert chisquare(np.bincount(offsets // 10**11, minlength=10)).pvalue > 1e-3


def test_every_subset_of_the_size_is_equally_likely(rng):
    patterns = [np.sum(2 ** uniform_mask((3, 5), 2, rng).offsets) for _ in range(3000)]
    counts = np.unique(patterns, return_counts=True)[1]
    assert len(counts) == 105
    assert chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("count", [0, 1, 77, 600])
def test_uniform_mask_has_exactly_the_count(count, rng):
    assert len(np.unique(uniform_mask((20, 30), count, rng).offsets)) == count


def test_impossible_requests_are_refused(rng):
    with pytest.raises(ValueError, match="rate"):
        bernoulli_mask((3, 3), 0, rng)
    with pytest.raises(ValueError, match="0 to 9"):
        uniform_mask((3, 3), 10, rng)


@pytest.mark.parametrize("p", [0.4, 0.95])
def test_split_gives_independent_subsets_that_cover_the_sample(p, rng):
    mask = bernoulli_mask((300, 400), p, rng)
    subsets = split(Observations(mask, mask.offsets.astype(float), p), 4, rng)
    q = 1 - (1 - p) ** (1 / 4)
    patterns = np.zeros(300 * 400, dtype=int)
    for index, subset in enumerate(subsets):
        patterns[subset.mask.offsets] += 2**index
        assert subset.rate == pytest.approx(q)
        assert np.array_equal(subset.values, subset.mask.offsets)
    assert np.array_equal(np.flatnonzero(patterns), mask.offsets)
    assert_independent_bits(patterns, 4, q)


def test_a_full_sample_splits_into_full_subsets(rng):
    full = Observations(bernoulli_mask((3, 4), 1, rng), np.ones(12), 1)
    assert [len(subset.mask) for subset in split(full, 3, rng)] == [12] * 3


@pytest.mark.parametrize("p", [1e-18, 0.3, 1])
def test_the_two_rates_are_inverse(p):
    assert union_rate(subset_rate(p, 7), 7) == pytest.approx(p, rel=1e-14, abs=0)


def test_drawing_in_chunks_leaves_the_stream_as_it_is(monkeypatch):
    def draw():
        rng = np.random.default_rng(5)
        mask = bernoulli_mask((60, 70), 0.4, rng)
        subsets = split(Observations(mask, np.ones(len(mask)), 0.4), 3, rng)
        return [subset.mask.offsets.tolist() for subset in subsets], rng.random()

    at_once = draw()
    monkeypatch.setattr("mcverify.solver.sampling._CHUNK", 7)
    assert draw() == at_once


@pytest.mark.parametrize("rank", [1, 3])
def test_a_large_sample_is_observed_in_bands(rank, rng):
    matrix = LowRank.from_factors(*(rng.standard_normal((n, rank)) for n in (901, 1100)))
    mask = bernoulli_mask(matrix.shape, 0.3, rng)
    values = Observations.of(matrix, mask).values
    assert mask.offsets.dtype == np.int64
    assert np.allclose(values, matrix.to_dense().ravel()[mask.offsets], rtol=0, atol=1e-13)
