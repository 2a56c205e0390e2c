"""A dense array as a design, in either memory order and either precision."""

from functools import cached_property

import numpy as np

from .._kernels import dense_passes
from .._typing import Floats, Indices, Matrix
from .design import Design, Rows, chunks
from .resources import over_columns

# BLAS is the quicker on data in cache, and our loops on data that streams from memory.
_LARGEST_CACHED = 2_000_000


class DenseDesign(Design):
    """A view of `X`.

    The one pass that finds the means and norms also finds ``A.T @ probe``, so a fit
    that passes its first residual as `probe` saves a pass. With `center`, the probe
    must be centred too.
    """

    is_dense = True

    def __init__(
        self, X: Matrix, rows: Rows, center: bool, probe: Floats | None = None
    ) -> None:
        self._X, self.rows = _with_a_contiguous_axis(X), rows
        self.n_samples, self.n_features = len(rows.index), X.shape[1]
        self._is_centred = center
        probe = np.zeros(self.n_samples) if probe is None else probe
        # Moments about a row of X lose few digits, however large the means are.
        self.means = np.zeros(self.n_features)
        if center:
            self.means[:] = X[rows.index[0]]
        dots, sums, squares = self._survey(rows.spread(probe))
        if center:
            with np.errstate(invalid="ignore", over="ignore"):
                self.means += sums / self.n_samples
                squares -= sums * (sums / self.n_samples)
                dots -= sums * (probe @ rows.scale / self.n_samples)
        self.norms = np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
        self._last_product = (probe, dots)

    def _survey(self, r: Floats) -> tuple[Floats, Floats, Floats]:
        weights = self.rows.spread(self.rows.scale)
        dots, sums, squares = (np.zeros(self.n_features) for _ in range(3))

        def survey(part: slice) -> None:
            outputs = dots[part], sums[part], squares[part]
            X, shift = self._X[:, part], self.means[part]
            dense_passes.survey(X, shift, r, weights, *outputs)

        over_columns(survey, self._X.shape)
        return dots, sums, squares

    def dot(self, coef: Floats) -> Floats:
        out = np.zeros(self.rows.n_total)
        dense_passes.combine(self._X, self.means, np.flatnonzero(coef != 0), coef, out)
        return self.rows.take(out)

    def correlate(self, theta: Floats) -> Floats:
        last_theta, out = self._last_product
        if theta[0] == last_theta[0] and np.array_equal(theta, last_theta):
            return out
        r = self.rows.spread(theta)
        if self._X.size <= _LARGEST_CACHED and self._suits_blas:
            out = self._recentre(r @ self._X, r)
        else:
            out = self._stream(r)
        self._last_product = (theta, out)
        return out

    def _stream(self, r: Floats) -> Floats:
        out = np.zeros(self.n_features)

        def correlate(part: slice) -> None:
            dense_passes.correlate(self._X[:, part], self.means[part], r, out[part])

        over_columns(correlate, self._X.shape)
        return out

    def correlate_many(self, thetas: Floats) -> Floats:
        if len(thetas) == 1:
            return self.correlate(thetas[0])[np.newaxis]
        out = np.empty((len(thetas), self.n_features))
        if not self._suits_blas:
            for part in chunks(self.n_features, self.n_samples):
                out[:, part] = thetas @ self.columns(np.arange(part.start, part.stop)).T
            return out
        r = self.rows.spread(thetas)
        over_columns(
            lambda part: np.matmul(r, self._X[:, part], out=out[:, part]), self._X.shape
        )
        for row, weighted in zip(out, r, strict=True):
            self._recentre(row, weighted)
        return out

    def _recentre(self, product: Floats, r: Floats) -> Floats:
        if self._is_centred:
            product -= r.sum() * self.means
            product *= self.norms > 0
        return product

    @cached_property
    def _suits_blas(self) -> bool:
        """Whether subtracting the means after a product keeps enough digits."""
        if self._X.dtype != np.float64 or not self._is_centred:
            return self._X.dtype == np.float64
        dwarfed = np.abs(self.means) * np.sqrt(self.n_samples) > 100 * self.norms
        return not self.norms[dwarfed].any()

    def columns(self, index: Indices) -> Floats:
        out, rows = self._new_block(len(index)), self.rows

        def gather(part: slice) -> None:
            dense_passes.gather(
                self._X, self.means, rows.index, rows.scale, index[part], out[part]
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
