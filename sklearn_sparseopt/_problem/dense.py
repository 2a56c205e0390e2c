"""A dense array as a design, in either memory order and either precision."""

from collections.abc import Callable
from functools import cached_property
from typing import NoReturn

import numpy as np

from .._kernels.design import dense_passes
from .._kernels.linalg import products
from .._kernels.working_set.dense_shelf import DenseShelf
from .._kernels.working_set.shelf import Shelf
from .._typing import Floats, Indices, Matrix
from .design import Design, Rows, chunks
from .resources import ENTRIES_PER_THREAD, over_columns

# BLAS is the quicker on data in cache, and our loops on data that streams from memory.
_LARGEST_CACHED = 2_000_000


class DenseDesign(Design):
    """A view of `X`.

    The first reading of a column also finds its mean and norm, and calls `refuse` if
    they are not finite. Asking for `means` or `norms` reads the columns that are left.
    That pass also finds ``A.T @ probe``, which a fit's first residual can make use of.
    """

    is_dense = has_shelf = True

    def __init__(
        self,
        X: Matrix,
        rows: Rows,
        center: bool,
        refuse: Callable[[], NoReturn],
        probe: Floats | None = None,
    ) -> None:
        self.refuse = refuse
        self._X, self.rows = _with_a_contiguous_axis(X), rows
        self.n_samples, self.n_features = len(rows.index), X.shape[1]
        self._origin = int(rows.index[rows.heaviest]) if center else -1
        self._means, self.known_norms = np.zeros(X.shape[1]), np.full(X.shape[1], -1.0)
        weights = rows.spread(rows.scale), self.n_samples
        self._terms = *weights, self._origin, self._means, self.known_norms
        self._probe = np.zeros(self.n_samples) if probe is None else probe
        self._is_surveyed = False
        self._last_product: tuple[Floats, Floats] | None = None

    @property
    def means(self) -> Floats:
        self.survey()
        return self._means

    @property
    def norms(self) -> Floats:
        self.survey()
        return self.known_norms

    def survey(self) -> None:
        """Make sure that every column has been read."""
        if not self._is_surveyed and self.known_norms.min() < 0:
            self.correlate(self._probe)
        self._is_surveyed = True

    def _means_for(self, index: Indices) -> Floats:
        """The means, which may be unset outside `index`."""
        if not self._is_surveyed and len(new := index[self.known_norms[index] < 0]):
            if 16 * len(new) < self.n_features:
                self.read(np.unique(new), self._probe, np.empty(self.n_features))
            else:
                self.survey()
        return self._means

    def read(self, index: Indices, theta: Floats, out: Floats) -> None:
        """Write ``A.T @ theta`` to `out`, on the distinct columns `index` only."""
        r = self.rows.spread(theta)

        def read(part: slice) -> None:
            if not dense_passes.read(self._X, index[part], r, *self._terms, out):
                self.refuse()

        over_columns(read, (self.n_samples, len(index)))

    def shelf(self, members: Indices) -> Shelf:
        self._means_for(members)
        return DenseShelf(self, self._X, self.rows, self._terms, 2 * ENTRIES_PER_THREAD)

    def dot(self, coef: Floats) -> Floats:
        out, support = np.zeros(self.rows.n_total), coef.nonzero()[0]
        if len(support):
            dense_passes.combine(self._X, self._means_for(support), support, coef, out)
        return self.rows.take(out)

    def correlate(self, theta: Floats) -> Floats:
        if self._last_product:
            last_theta, out = self._last_product
            if theta[0] == last_theta[0] and np.array_equal(theta, last_theta):
                return out
        if self._is_surveyed and self._X.size <= _LARGEST_CACHED and self._suits_blas:
            r = self.rows.spread(theta)
            out = self._recentre(r @ self._X, r)
        else:
            out = np.empty(self.n_features)
            self.read(np.arange(self.n_features), theta, out)
            self._is_surveyed = True
        self._last_product = (theta, out)
        return out

    def correlate_many(self, thetas: Floats) -> Floats:
        if len(thetas) == 1:
            return self.correlate(thetas[0])[np.newaxis]
        self.survey()
        out = np.empty((len(thetas), self.n_features))
        if not self._suits_blas:
            for part in chunks(self.n_features, self.n_samples):
                out[:, part] = thetas @ self.columns(np.arange(part.start, part.stop)).T
            return out
        r = self.rows.spread(thetas)
        is_few = len(r) <= products.MOST_VECTORS and self._X.strides[0] == 8
        multiply: Callable[..., object] = products.multiply if is_few else np.matmul
        over_columns(
            lambda part: multiply(r, self._X[:, part], out[:, part]), self._X.shape
        )
        for row, weighted in zip(out, r, strict=True):
            self._recentre(row, weighted)
        return out

    def _recentre(self, product: Floats, r: Floats) -> Floats:
        if self._origin >= 0:
            product -= r.sum() * self.means
            product *= self.norms > 0
        return product

    @cached_property
    def _suits_blas(self) -> bool:
        """Whether subtracting the means after a product keeps enough digits."""
        if self._X.dtype != np.float64 or self._origin < 0:
            return self._X.dtype == np.float64
        dwarfed = np.abs(self.means) * np.sqrt(self.n_samples) > 100 * self.norms
        return not self.norms[dwarfed].any()

    def columns(self, index: Indices) -> Floats:
        out, rows = self.new_block(len(index)), self.rows
        means = self._means_for(index)

        def gather(part: slice) -> None:
            dense_passes.gather(
                self._X, means, rows.index, rows.scale, index[part], out[part]
            )

        over_columns(gather, out.T.shape)
        return out

    def weighted_gram(self, weights: Floats | None) -> Floats:
        scale = self.rows.scale * (1 if weights is None else np.sqrt(weights))
        everything = np.arange(self.n_features)
        gram = np.zeros((self.n_features, self.n_features))
        for part in chunks(self.n_samples, min(self.n_features, 256)):
            root = np.empty((self.n_features, part.stop - part.start))
            index = self.rows.index[part]
            dense_passes.gather(
                self._X, self.means, index, scale[part], everything, root
            )
            gram += root @ root.T
        return gram


def _with_a_contiguous_axis(X: Matrix) -> Matrix:
    if X.flags.aligned and X.itemsize in X.strides:
        return X
    return np.array(X, order="K")
