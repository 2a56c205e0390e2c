"""One fit's design, as it lies on any rows of ``X``."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..._typing import Floats, Indices, Mask, Matrix
from ..composite import BlockDiagonal, WithIntercept
from ..dense import DenseDesign
from ..design import Design, MatrixDesign, Rows
from ..sparse import SparseDesign
from .table import Samples


def training_weights(samples: Samples, fold: int | None) -> Floats | None:
    """The user's weights, in one fold's training set or else in the whole data."""
    if fold is None:
        return samples.weights
    counts = samples.folds[:, fold, 0].astype(np.float64)
    return counts if samples.weights is None else counts * samples.weights


@dataclass(frozen=True)
class View:
    """The weights and the centring of a fit, which were found on all of its rows.

    A problem's variables are a row of coefficients for each output. Each row ends in an
    intercept if the view `has_intercept`.
    """

    fold: int | None
    # What the user's weights are multiplied by: one number, or one for each class. The
    # weights then add up to the number of samples that have any.
    factors: Floats
    means: Floats  # that are subtracted from the columns
    sizes: Floats  # the columns' root mean squares after that
    has_intercept: bool
    n_outputs: int

    def rows(self, samples: Samples) -> Rows | None:
        """None if no row takes part."""
        count, weights = len(samples.y), training_weights(samples, self.fold)
        if len(self.factors) > 1:
            factors = self.factors[samples.y]
            weights = factors if weights is None else factors * weights
        elif weights is not None:
            weights = weights * self.factors[0]
        if weights is None:
            return Rows.weighted(count, None)
        index = np.flatnonzero(weights)
        return (
            Rows(count, index, np.sqrt(weights[index]), False) if len(index) else None
        )

    def of_columns(self, columns: Indices | slice) -> Self:
        return replace(self, means=self.means[columns], sizes=self.sizes[columns])

    def design(self, X: Matrix, rows: Rows) -> MatrixDesign:
        """For one output, without an intercept. Its norms are true only on all rows."""
        kind: Any = SparseDesign if sparse.issparse(X) else DenseDesign
        norms = self.sizes * np.sqrt(len(rows.index))
        return kind.with_moments(X, rows, self.means, norms)

    def whole_design(self, X: Matrix, rows: Rows) -> Design:
        """For all variables."""
        design: Design = self.design(X, rows)
        if self.has_intercept:
            design = WithIntercept(design, rows.scale)
        return (
            BlockDiagonal([design] * self.n_outputs) if self.n_outputs > 1 else design
        )

    def variables(self, columns: Indices) -> Indices:
        """Those of some increasing columns, and the intercepts."""
        size = len(self.means)
        own = np.append(columns, size) if self.has_intercept else columns
        firsts = (size + self.has_intercept) * np.arange(self.n_outputs)
        return np.add.outer(firsts, own).ravel()

    def columns(self, is_chosen: Floats | Mask) -> Indices:
        """Those that have a non-zero entry in any of some vectors of the variables."""
        table = is_chosen.reshape(-1, len(self.means) + self.has_intercept)
        return np.flatnonzero(table[:, : len(self.means)].any(axis=0))
