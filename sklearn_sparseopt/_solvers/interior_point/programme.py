"""A problem as a sparse quadratic programme, in units where its numbers are near one.

The loss is replaced by a quadratic model. All else is a sum of *terms*: piecewise
linear functions of one coefficient, one row of the penalty, or one constraint row::

    minimise    loss(x) + ridge'x**2 / 2 + sum_k term_k((x, rows x)_k)

A term has a slope on each side of zero, and limits. Its *multiplier* is a subgradient.
All scales are powers of two, so that a bound in these units is the same bound exactly.
"""

from math import sqrt

import numpy as np
import qdldl
from scipy import sparse

from ..._linalg.memory import require_memory
from ..._problem.constraints import reduce_rows
from ..._problem.problem import Problem
from ..._typing import Floats, Matrix
from ..routing import choice

NAME = "The interior-point method"
REMEDY = "Make X sparse or narrower, and any constraints fewer or more local."


class Programme:
    """The model about `coef`, with the loss's curvature there under `damping`."""

    def __init__(self, problem: Problem, coef: Floats, damping: float) -> None:
        design, self.size, self.problem = problem.design, len(coef), problem
        # The factor's size is only bounded; a good ordering may be ten times better.
        n_floats = 10 * problem.fill.n_entries + problem.fill.n_factor_entries / 7
        require_memory(n_floats, NAME, REMEDY)
        self._eta = design.dot(coef)
        self._theta = problem.loss.dual_point(self._eta)
        diagonal = problem.loss.curvature(self._eta, damping).diagonal
        self._curvature = np.ones(len(self._eta)) if diagonal is None else diagonal
        rows, table, ridge = _terms(problem)
        lengths = np.sqrt(design.norms**2 * self._curvature.mean() + ridge)
        lengths[lengths == 0] = lengths.max() or 1.0
        self.unit = float(_power_of_two(self._typical_size(rows, table, lengths)))
        self.given_rows, self.factors = rows, _power_of_two(self.unit / lengths)
        self.rows, row_scales = equilibrated(rows, self.factors)
        self.scales = np.append(self.factors, row_scales)  # a term's value, per unit
        self.left, self.right = table[:2] / self.unit * (self.scales / self.unit)
        self.lower, self.upper = table[2:] / self.scales
        self.ridge = ridge * (self.factors / self.unit) ** 2
        self.columns = self.rows.T  # SciPy is slow to make this view
        self.weights = np.ones(len(self.scales))
        if choice.is_worth_weighing_rows(problem):
            self.weights[self.size :] = _row_weights(self.rows)
        self.hessian, self.links = self._quadratic_form()

    def _typical_size(self, rows: Matrix, table: Floats, lengths: Floats) -> float:
        """Of a column's share in the fit, whether the data or the limits demand it."""
        fit = self._theta / np.sqrt(self._curvature) + self._eta * np.sqrt(
            self._curvature
        )
        distances = np.maximum(table[2], -table[3]).clip(0)
        if distances[self.size :].any():
            reaches = abs(rows) @ (1 / lengths)
            distances[self.size :] /= np.where(reaches > 0, reaches, np.inf)
        distances[: self.size] *= lengths
        return max(sqrt(fit @ fit / self.size), distances.max()) or 1.0

    def _quadratic_form(self) -> tuple[Matrix, Matrix]:
        """The Hessian in ``z = (x, helpers)``, and the rows ``L z = 0`` of helpers.

        One helper centres a sparse design. Others are the predictions, where a Gram
        matrix would be fuller than the design.
        """
        design, size, h = self.problem.design, self.size, self._curvature
        shrink, with_gram = self.factors / self.unit, self.problem.fill.prefers_gram
        if with_gram and design.is_dense and h.min() == h.max():
            gram = design.gram * (h[0] * shrink) * shrink[:, np.newaxis]
            return sparse.csr_array(gram + np.diag(self.ridge)), sparse.csr_array(
                (0, size)
            )
        matrix, unit, offsets = design.stored()
        root = scaled(matrix, np.sqrt(h), shrink)
        links = sparse.csr_array((0, size))
        if offsets.any():
            length = sqrt(h @ unit**2)
            helper = sparse.csr_array((unit * np.sqrt(h) / length)[:, np.newaxis])
            root = sparse.hstack([root, helper], "csr")
            links = sparse.csr_array(
                np.append(offsets * shrink * length, 1)[np.newaxis]
            )
        ridge = np.append(self.ridge, np.zeros(links.shape[0]))
        if with_gram:
            gram = sparse.csr_array(root.T @ root)
            return gram + sparse.diags_array(ridge) if ridge.any() else gram, links
        links = sparse.block_array([[links, None], [root, -sparse.eye_array(len(h))]])
        squares = sparse.diags_array(np.append(ridge, np.ones(len(h))), format="csr")
        return squares, sparse.csr_array(links)

    def values(self, x: Floats) -> Floats:
        return np.append(x, self.rows @ x)

    def dual_point(self, x: Floats) -> Floats:
        """Minus the model's gradient in the predictor."""
        eta = self.problem.design.dot(x * self.factors)
        return self._theta - self._curvature * (eta - self._eta)

    def dual_change(self, step: Floats) -> Floats:
        return -self._curvature * self.problem.design.dot(step * self.factors)

    def descent(self, x: Floats, theta: Floats) -> Floats:
        """Minus the gradient of the smooth part."""
        products = self.problem.design.correlate(theta) / self.unit
        return products * (self.factors / self.unit) - self.ridge * x

    @property
    def multiplier_scales(self) -> Floats:
        """What turns the terms' multipliers into the problem's units."""
        return self.unit / self.scales * self.unit


def _terms(problem: Problem) -> tuple[Matrix, Floats, Floats]:
    """The penalty's terms, followed by the constraints'."""
    (rows, table, ridge), limits = problem.penalty.terms(), problem.constraints
    free = np.zeros(len(limits))
    # An empty row that holds is no constraint, and could take any multiplier.
    is_void = np.diff(limits.by_rows.indptr) == 0
    is_void &= (limits.lower <= 0) & (limits.upper >= 0)
    sides = np.where(is_void, [[-np.inf], [np.inf]], [limits.lower, limits.upper])
    table = np.hstack([table, [free, free, *sides]])
    if rows is None:
        return limits.by_rows, table, ridge
    return sparse.vstack([rows, limits.by_rows], "csr"), table, ridge


def _row_weights(rows: Matrix) -> Floats:
    """About the multiplier that each row would have if all held against random noise.

    Along a run of differences the multipliers add up and the slacks are tiny. Unless
    such rows are enlarged, the barrier steps grow in number with the run's length.
    """
    (count, size), lengths = rows.shape, np.diff(rows.indptr)
    overlaps = np.bincount(rows.indices, minlength=size) ** 2.0
    if not count or overlaps.sum() > 10 * rows.nnz:
        return np.ones(count)
    # Rows of each length are taken apart, as one order of differences spans the next.
    kinds = lengths.clip(2, 5).astype(np.intp)
    columns = rows.indices + (size * (kinds - kinds.min())).repeat(lengths)
    shape = count, size * (np.ptp(kinds) + 1)
    rows = sparse.csr_matrix((rows.data, columns, rows.indptr), shape)
    normal = rows @ rows.T + 1e-14 * sparse.eye(count, format="csr")
    try:
        solver = qdldl.Solver(normal.T)
    except RuntimeError:  # dependent rows have lost a pivot to rounding
        return np.ones(count)
    noise = np.random.default_rng(0).standard_normal((4, shape[1]))
    squares = np.mean([solver.solve(rows @ v) ** 2 for v in noise], axis=0)
    return np.maximum(np.sqrt(squares) / 3, 1)


def scaled(matrix: Matrix, by_row: Floats, by_column: Floats) -> Matrix:
    """Of a CSR matrix."""
    data = (
        matrix.data * by_column[matrix.indices] * by_row.repeat(np.diff(matrix.indptr))
    )
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def widened(matrix: Matrix, width: int, n_more_rows: int = 0) -> Matrix:
    """A CSR matrix padded with zeros."""
    starts = np.append(matrix.indptr, np.repeat(matrix.indptr[-1:], n_more_rows))
    return sparse.csr_array(
        (matrix.data, matrix.indices, starts), (len(starts) - 1, width)
    )


def equilibrated(rows: Matrix, by_column: Floats) -> tuple[Matrix, Floats]:
    """With the columns scaled and each row's largest entry near one; the divisors."""
    sizes = np.abs(rows.data) * by_column[rows.indices]
    divisors = _power_of_two(reduce_rows(np.maximum, sizes, rows))
    return scaled(rows, 1 / divisors, by_column), divisors


def _power_of_two(values: Floats | float) -> Floats:
    return np.ldexp(1.0, np.frexp(np.multiply(values, 0.7))[1])
