"""The normal posteriors of all rows, or of all columns, a batch that fits the cache at a time."""

from collections.abc import Iterator

import numpy as np

from mcverify.solver.arrays import Array
from mcverify.solver.mask import Mask
from mcverify.solver.work import tally

_BATCH = 2**15
# A large sparse product is twice as fast when its dense factor comes this many columns at a time.
_STRIP, _LARGE = 32, 200_000


class Packing:
    """Symmetric matrices as their upper triangles, which halves the products with the mask."""

    def __init__(self, size: int) -> None:
        self._first, self._second = first, second = np.triu_indices(size)
        self._place = np.empty((size, size), np.intp)
        self._place[first, second] = self._place[second, first] = np.arange(len(first))

    def packed(self, matrices: Array) -> Array:
        return matrices[:, self._first, self._second]

    def whole(self, packed: Array) -> Array:
        return packed.take(self._place, axis=-1)

    def batches(self, packed: Array) -> Iterator[tuple[slice, Array]]:
        step = max(1, _BATCH // self._place.size)
        for top in range(0, len(packed), step):
            yield slice(top, top + step), self.whole(packed[top : top + step])


def sums(mask: Mask, packed: Array, *, transposed: bool = False) -> Array:
    """For each row, or each column if `transposed`, the sum over the lines that it meets."""
    pattern = mask.indicator.T if transposed else mask.indicator
    if len(mask) < _LARGE:
        return pattern @ packed
    total = np.empty((mask.shape[transposed], packed.shape[1]))
    for first in range(0, packed.shape[1], _STRIP):
        strip = np.s_[:, first : first + _STRIP]
        total[strip] = pattern @ np.ascontiguousarray(packed[strip])
    return total


def row_moments(pack: Packing, grams: Array, products: Array) -> tuple[Array, Array]:
    """The first and second moments of every z_i. The second take the place of `grams`."""
    z, prior = np.ones_like(products), np.eye(products.shape[1] - 1)
    for span, gram in pack.batches(grams):
        z[span, :-1], gram[:, :-1, :-1] = _moments(
            gram[:, :-1, :-1] + prior, products[span, :-1] - gram[:, :-1, -1]
        )
        gram[:, :, -1] = z[span]
        grams[span] = pack.packed(gram)
    return z, grams


def column_moments(
    pack: Packing,
    grams: Array,
    turn: Array,
    products: Array,
    noise: Array,
    prior: tuple[Array, Array],
) -> tuple[Array, Array, Array]:
    """The same for every w_j, and the expected squared residuals less the squared data.

    `turn` brings `grams` to the coordinates of `products`.
    """
    (mean, precision), w, misfit = prior, np.empty_like(products), np.empty(len(products))
    for span, unturned in pack.batches(grams):
        gram = turn @ unturned @ turn.T
        w[span], ww = _moments(
            gram / noise[span, None] + precision, products[span] / noise[span] + precision @ mean
        )
        misfit[span] = np.einsum("jkl,jkl->j", ww, gram)
        grams[span] = pack.packed(ww)
    return w, grams, misfit - 2 * (w * products).sum(axis=1)


def outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None, :]


def _moments(precisions: Array, products: Array) -> tuple[Array, Array]:
    tally(2 * precisions.size * products.shape[1])
    moments = np.linalg.inv(precisions)
    means = (moments @ products[:, :, None])[:, :, 0]
    moments += outer(means)
    return means, moments
