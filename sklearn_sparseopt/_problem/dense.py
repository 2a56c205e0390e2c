"""A dense array as a design, in either memory order and either precision."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from .._engine.design.dense import DenseMatrix
from .._typing import Floats, Matrix
from .design import WORK_PER_CALL, MatrixDesign, Rows
from .lazy import cached_property


class DenseDesign(MatrixDesign):
    """A view of `X`.

    The first reading of a column also finds its mean and norm, and calls `refuse` if
    they are not finite. Asking for `means` or `norms` reads the columns that are left.
    That pass also finds ``A.T @ probe``, which a fit's first residual can make use of.
    """

    is_dense = True
    kernel: DenseMatrix

    def __init__(
        self,
        X: Matrix,
        rows: Rows,
        center: bool,
        refuse: Callable[[], NoReturn],
        probe: Floats | None = None,
    ) -> None:
        if not (X.flags.aligned and X.itemsize in X.strides):
            X = np.array(X, order="K")  # the kernels need a contiguous axis
        self.n_samples, self.n_features = len(rows.index), X.shape[1]
        self._means, self._norms = np.zeros(X.shape[1]), np.full(X.shape[1], -1.0)
        origin = int(rows.index[rows.heaviest]) if center else -1
        self.kernel = DenseMatrix(X, rows, origin, self._means, self._norms, refuse)
        self._probe = np.zeros(self.n_samples) if probe is None else probe

    @cached_property
    def norms(self) -> Floats:
        if self._norms.min() < 0:
            self.correlate(self._probe)
        return self._norms

    @property
    def means(self) -> Floats:
        return self._means[: len(self.norms)]

    @cached_property
    def gram(self) -> Floats:
        size = len(self.norms)
        # Threads sum shares of the rows apart, if the sums are small beside X.
        sums = np.zeros((4 if self.n_samples >= 64 * size else 1, size, size))
        step = max(1024, WORK_PER_CALL // size**2)
        for first in range(0, self.n_samples, step):
            self.kernel.add_gram(first, min(first + step, self.n_samples), sums)
        lower = sums.sum(axis=0)
        return lower + np.tril(lower, -1).T
