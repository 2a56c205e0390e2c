"""A dense array as a design, of floats or integers and in either memory order."""

from collections.abc import Callable
from typing import NoReturn, Self

import numpy as np
from numpy.typing import DTypeLike

from .._engine.design.dense import DenseMatrix
from .._linalg.simd.loops import DTYPES
from .._typing import Floats, Indices, Matrix
from .design import WORK_PER_CALL, MatrixDesign, Rows
from .lazy import cached_property


def _unreachable() -> NoReturn:
    raise AssertionError("A column whose norm is known is never checked.")


def is_read_in_place(dtype: DTypeLike) -> bool:
    """Whether the kernels take entries of this type, with no copy in float64.

    They take bool, every integer type, float32 and float64, in the machine's byte
    order. Arithmetic of NumPy's on such an array may overflow, so convert first.
    """
    return np.dtype(dtype) in DTYPES


class DenseDesign(MatrixDesign):
    """A view of `X`.

    The first reading of a column also finds its mean and norm, and calls `refuse` if
    they are not finite. Asking for `means` or `norms` reads the columns that are left.
    That pass also finds ``A.T @ probe``, which a fit's first residual can make use of.
    """

    is_dense = True
    kernel: DenseMatrix
    # For a fold, a quicker way to its Gram matrix, which also gives `gram_error`.
    fold_grams: Callable[["DenseDesign"], tuple[Floats, float] | None] | None = None

    def __init__(
        self,
        X: Matrix,
        rows: Rows,
        center: bool,
        refuse: Callable[[], NoReturn],
        probe: Floats | None = None,
    ) -> None:
        self.X, self.rows, self.is_centred, self.unit = X, rows, center, rows.scale
        if not (X.flags.aligned and X.itemsize in X.strides):
            X = np.array(X, order="K")  # the kernels need a contiguous axis
        self.n_samples, self.n_features = len(rows.index), X.shape[1]
        self._means, self._norms = np.zeros(X.shape[1]), np.zeros(X.shape[1]) - 1
        origin = int(rows.index[rows.heaviest]) if center else -1
        self.kernel = DenseMatrix(X, rows, origin, self._means, self._norms, refuse)
        self._probe = probe

    @classmethod
    def with_moments(cls, X: Matrix, rows: Rows, means: Floats, norms: Floats) -> Self:
        """Of values that have been checked. A column of norm zero reads as zero."""
        design = cls(X, rows, bool(means.any()), _unreachable)
        design._means[:], design._norms[:] = means, norms
        return design

    @cached_property
    def norms(self) -> Floats:
        if not self.kernel.has_read_all():
            probe = self._probe
            self.correlate(np.zeros(self.n_samples) if probe is None else probe)
        return self._norms

    @cached_property
    def means(self) -> Floats:
        return self._means[: len(self.norms)]

    @cached_property
    def gram(self) -> Floats:
        if self.fold_grams and (found := self.fold_grams(self)):
            gram, self.gram_error = found
            return gram
        return self.gram_of_rows(np.arange(self.n_samples, dtype=np.intp))

    def gram_of_rows(self, places: Indices) -> Floats:
        """The Gram matrix of some increasing rows of ``A``."""
        size, rows = len(self.norms), self.rows
        # Threads sum shares of the rows apart, if the sums are small beside X.
        sums = np.zeros((4 if len(places) >= 64 * size else 1, size, size))
        step = max(1024, WORK_PER_CALL // size**2)
        is_all = len(places) == self.n_samples
        for first in range(0, len(places), step):
            part = (
                slice(first, first + step) if is_all else places[first : first + step]
            )
            self.kernel.add_gram(rows.index[part], rows.scale[part], sums)
        return self.kernel.complete_gram(sums)
