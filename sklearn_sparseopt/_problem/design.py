"""The design matrix as solvers see it.

A design stands for ``A = diag(sqrt(s)) (X - 1 means')`` on the rows of positive weight
``s``. It is a view: only the columns of a working set are ever copied out of ``X``.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._engine.design.column_cache import ColumnCache
from .._engine.design.dense import DenseMatrix
from .._engine.design.dense_cache import DenseCache
from .._engine.design.matrix import Matrix as CompiledMatrix
from .._linalg.memory import require_memory
from .._typing import Floats, Indices, Matrix
from .lazy import cached_property

_CHUNK, _LARGEST_SCATTERED = 2**19, 10_000
_FEWEST_IN_BLOCK = 16  # columns, so that a product outweighs adding it to the result
WORK_PER_CALL = 10**10  # a third of a second of BLAS, between chances to hear Ctrl-C


def chunks(length: int, entries_each: int) -> Iterator[slice]:
    """Slices of ``range(length)`` that are small enough to copy."""
    step = max(1, _CHUNK // entries_each)
    return (slice(i, min(i + step, length)) for i in range(0, length, step))


def product_in_blocks(X: Matrix, columns: Indices, values: Floats) -> Floats:
    """``X[:, columns] @ values`` for increasing `columns` of a dense array.

    NumPy would first convert all of them to float64, which for bytes takes eight times
    their memory. The blocks follow the memory order, so that their reads are long.
    """
    out = np.zeros((len(X), *values.shape[1:]))
    if abs(X.strides[0]) < abs(X.strides[1]):
        for rows in chunks(len(X), _FEWEST_IN_BLOCK):
            block = X[rows]
            for part in chunks(len(columns), len(block)):
                out[rows] += block[:, columns[part]].astype(np.float64) @ values[part]
        return out
    chosen = slice(None) if len(columns) == X.shape[1] else columns
    for rows in chunks(len(X), max(len(columns), 1)):
        out[rows] = X[rows][:, chosen].astype(np.float64) @ values
    return out


def aligned(array: Matrix, dtype: DTypeLike | None = None) -> Matrix:
    """`array` as kernels read it. One from another process may start at any byte."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def scatter(values: Floats, columns: Indices, width: int) -> Matrix:
    """A matrix with ``values[i, k]`` at ``(i, columns[i, k])``, and zeros elsewhere.

    A small one is dense, since SciPy's bookkeeping would outlast its products.
    """
    height, count = values.shape
    if height * width <= _LARGEST_SCATTERED:
        matrix = np.zeros((height, width))
        matrix[np.arange(height)[:, np.newaxis], columns] = values
        return matrix
    parts = values.ravel(), columns.ravel(), np.arange(height + 1) * count
    return sparse.csr_array(parts, (height, width))


@dataclass(frozen=True)
class Rows:
    """The rows that take part in a fit, and their weights."""

    n_total: int
    index: Indices
    scale: Floats  # square roots of the weights, which sum to len(index)
    is_plain: bool

    @classmethod
    def weighted(cls, n_total: int, weights: Floats | None) -> "Rows":
        if weights is None:
            index = np.arange(n_total, dtype=np.intp)
            return cls(n_total, index, np.ones(n_total), True)
        index = np.flatnonzero(weights)
        relative = weights[index] / weights.max()
        return cls(n_total, index, np.sqrt(relative / relative.mean()), False)

    def take(self, values: Floats) -> Floats:
        """Map a value for each row of ``X``, on the last axis, to the rows of ``A``."""
        return values if self.is_plain else values[..., self.index] * self.scale

    def spread(self, values: Floats) -> Floats:
        """The transpose of `take`, along the last axis."""
        if self.is_plain:
            return values
        spread = np.zeros((*values.shape[:-1], self.n_total))
        spread[..., self.index] = values * self.scale
        return spread

    @property
    def heaviest(self) -> int:
        """A position in `index`. Moments about this row lose few digits."""
        return 0 if self.is_plain else int(self.scale.argmax())

    def mean(self, values: Floats) -> Any:
        """The weighted mean along the last axis; exact for a constant."""
        first = values[..., self.index[self.heaviest], np.newaxis]
        return first[..., 0] + self.take(values - first) @ self.scale / len(self.index)


class Design(ABC):
    """A matrix ``A``, known by its products and by chosen columns."""

    n_samples: int
    n_features: int
    n_outputs = 1  # such as classes, each with rows and columns of its own
    is_dense = False  # whether `columns` costs no more than reading them
    norms: Floats  # of the columns
    gram_error = 1.0  # the rounding error of `gram`, beside that of a sum over the rows

    @property
    def matrix_design(self) -> "MatrixDesign | None":
        """The matrix that every output has, perhaps with an intercept, if one does."""
        return None

    @property
    def n_entries(self) -> int:
        """The number of stored entries, which is the cost of one pass."""
        return self.n_samples * self.n_features

    @cached_property
    def least_norm(self) -> float:
        """The smallest norm of a column that is not zero."""
        return float(self.norms.min() or self.norms[self.norms > 0].min(initial=1.0))

    @abstractmethod
    def dot(self, coef: Floats) -> Floats:
        """``A @ coef``."""

    def dot_many(self, coefs: Floats) -> Floats:
        """``coefs @ A.T``, reading each column once."""
        support, out = (
            np.flatnonzero((coefs != 0).any(axis=0)),
            np.zeros((len(coefs), self.n_samples)),
        )
        for part in chunks(len(support), self.n_samples):
            out += coefs[:, support[part]] @ self.columns(support[part])
        return out

    @abstractmethod
    def correlate(self, theta: Floats) -> Floats:
        """``A.T @ theta``."""

    def correlate_many(self, thetas: Floats) -> Floats:
        """``thetas @ A``, in a single pass if the design can."""
        return np.array([self.correlate(theta) for theta in thetas])

    @abstractmethod
    def columns(self, index: Indices) -> Floats:
        """``A[:, index].T`` as a dense array."""

    def restrict(self, index: Indices) -> "Design":
        """The design of a working set, given in increasing order."""
        return Block(self.columns(index), self.norms[index])

    @cached_property
    def gram(self) -> Floats:
        """``A.T @ A``."""
        rows, step = self.all_columns(), max(256, WORK_PER_CALL // self.n_features**2)
        gram = rows[:, :step] @ rows[:, :step].T
        for first in range(step, self.n_samples, step):
            gram += rows[:, first : first + step] @ rows[:, first : first + step].T
        return gram

    def stored(self) -> tuple[Matrix, Floats, Floats]:
        """The parts of ``A = matrix - outer(unit, offsets)``, the matrix as CSR."""
        matrix = sparse.csr_array(self.all_columns().T)
        return matrix, np.ones(self.n_samples), np.zeros(self.n_features)

    def all_columns(self) -> Floats:
        """``A.T`` as a dense array, which is not to be written to."""
        return self.columns(np.arange(self.n_features))

    def new_block(self, width: int) -> Floats:
        require_memory(
            width * self.n_samples,
            f"A dense copy of {width} columns",
            "Use fewer rows or columns of X, or ask for a sparser model.",
        )
        return np.empty((width, self.n_samples))


class MatrixDesign(Design):
    """A design that compiled loops can read."""

    kernel: CompiledMatrix
    _last_product: tuple[Floats, Floats] | None = None

    @property
    def has_overlapping_neighbours(self) -> bool:
        """Whether the columns are sparse, and each shares many rows with the next."""
        return False

    @property
    def matrix_design(self) -> "MatrixDesign":
        return self

    def cache(self, n_outputs: int, n_variables: int) -> ColumnCache:
        """Room for a working set, of outputs that have `n_variables` each."""
        return DenseCache(self.kernel, n_outputs, n_variables)

    def dot(self, coef: Floats) -> Floats:
        if not np.count_nonzero(coef):
            return np.zeros(self.n_samples)
        support = (coef != 0).nonzero()[0]
        return self.kernel.dot(support, coef[support])

    def correlate(self, theta: Floats) -> Floats:
        if self._last_product:
            last_theta, out = self._last_product
            if theta[0] == last_theta[0] and np.array_equal(theta, last_theta):
                return out
        self._last_product = theta.copy(), self.correlate_many(theta[np.newaxis])[0]
        return self._last_product[1]

    def correlate_many(self, thetas: Floats) -> Floats:
        return self.kernel.correlate(aligned(thetas))

    def columns(self, index: Indices) -> Floats:
        out = self.new_block(len(index))
        self.kernel.copy_columns(aligned(index, np.intp), out)
        return out


class Block(MatrixDesign):
    """Columns copied out of a design, each one contiguous."""

    is_dense = True

    def __init__(self, transposed: Floats, norms: Floats) -> None:
        self.transposed, self.norms = transposed, norms
        self.n_features, self.n_samples = transposed.shape

    @cached_property
    def kernel(self) -> DenseMatrix:
        rows, means = Rows.weighted(self.n_samples, None), np.zeros(self.n_features)
        return DenseMatrix(self.transposed.T, rows, -1, means, self.norms.copy(), None)

    def dot(self, coef: Floats) -> Floats:
        if self.transposed.size > 30_000 and 2 * np.count_nonzero(coef) < len(coef):
            return super().dot(coef)
        return coef @ self.transposed

    def dot_many(self, coefs: Floats) -> Floats:
        return coefs @ self.transposed

    def correlate(self, theta: Floats) -> Floats:
        return self.transposed @ theta

    def correlate_many(self, thetas: Floats) -> Floats:
        return thetas @ self.transposed.T

    def columns(self, index: Indices) -> Floats:
        return self.transposed[index]

    def all_columns(self) -> Floats:
        return self.transposed

    def with_rows_times(self, factors: Floats) -> "Block":
        """For its products; it keeps the former norms."""
        return Block(self.transposed * factors, self.norms)
