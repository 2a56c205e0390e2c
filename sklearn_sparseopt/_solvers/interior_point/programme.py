"""A problem as a sparse quadratic programme, in units where its numbers are near one.

The loss is replaced by a quadratic model. All else is a sum of `Terms`: piecewise
linear functions of one coefficient, one row of the penalty, or one constraint row::

    minimise    loss(x) + ridge'x**2 / 2 + sum_k term_k((x, rows x)_k)

A term's *multiplier* is a subgradient. All scales are powers of two, so that a bound in
these units is the same bound exactly.
"""

from math import sqrt

import numpy as np
import qdldl
from scipy import sparse

from ..._linalg.memory import require_memory
from ..._linalg.sparse_gram import SparseGram
from ..._problem.constraints import reduce_rows
from ..._problem.lazy import cached_property
from ..._problem.problem import Problem
from ..._typing import Floats, Matrix
from ..routing import choice
from .terms import Terms, table_of_rows

_FEWEST_WEIGHED = 200  # rows; along a shorter run, weights save less than they cost
_NAME = "The interior-point method"
_REMEDY = "Make X sparse or narrower, and any constraints fewer or more local."


class Programme:
    """Its first model is about `coef`. `expand_about` moves it, and keeps the units.

    The matrices of `systems` take the loss's Hessian to be ``S' diag(curvature) S``,
    for the rows ``S`` of `sparse_design`. If the model `is_coupled`, that is only an
    upper bound, and the true product is `bend`.
    """

    def __init__(self, problem: Problem, coef: Floats) -> None:
        design, self.size, self.problem = problem.design, len(coef), problem
        self.is_dense = choice.factors_densely(problem)
        # The factor's size is only bounded; a good ordering may be ten times better.
        n_floats = 10 * problem.fill.n_entries + problem.fill.n_factor_entries / 7
        require_memory(n_floats + self.is_dense * 3 * self.size**2, _NAME, _REMEDY)
        self.expand_about(design.dot(coef), 1.0)
        rows, terms, ridge = self._terms()
        curvature, fit = self._first_fit()
        lengths = np.sqrt(design.norms**2 * curvature + ridge)
        lengths[lengths == 0] = lengths.max() or 1.0
        self.unit = float(_power_of_two(_typical_size(fit, rows, terms, lengths)))
        self.given_rows, self.factors = rows, _power_of_two(self.unit / lengths)
        self.rows, row_scales = _equilibrated(rows, self.factors)
        self.scales = np.append(self.factors, row_scales)  # a term's value, per unit
        # What turns the terms' multipliers into the problem's units.
        self.multiplier_scales = self.unit / self.scales * self.unit
        self.terms = terms.rescaled(self.scales, self.multiplier_scales)
        self._shrink = self.factors / self.unit
        self.ridge = ridge * self._shrink**2
        self._columns = self.rows.T  # SciPy is slow to make this view
        self.weights = self._term_weights()

    @property
    def is_exact(self) -> bool:
        """Whether the model is the loss itself."""
        return self.problem.loss.is_quadratic

    def expand_about(self, eta: Floats, damping: float) -> None:
        """Take the loss's model at this predictor, with curvature under `damping`."""
        loss, self.damping = self.problem.loss, damping
        self.eta, self.theta = eta, loss.dual_point(eta)
        self._hessian = hessian = loss.curvature(eta, damping)
        diagonal = np.ones(len(eta)) if hessian.diagonal is None else hessian.diagonal
        self.curvature, self.is_coupled = diagonal, not hessian.is_diagonal

    def _sample_terms(self) -> list[tuple[Matrix, Floats]]:
        """The rows and the fields of `Terms`, of a loss that is not modelled."""
        return []

    def _terms(self) -> tuple[Matrix, Terms, Floats]:
        """The rows, the terms and the ridge. The constraints' terms come last."""
        problem, limits = self.problem, self.problem.constraints
        rows, table, ridge = problem.penalty.terms()
        matrices, tables = zip(
            (rows, np.insert(table, [2, 2], 0, axis=0)),  # its kinks are at zero
            *self._sample_terms(),
            (limits.by_rows, table_of_rows(limits, problem.charges)),
            strict=True,
        )
        parts = [matrix for matrix in matrices if matrix is not None]
        rows = sparse.vstack(parts, "csr") if len(parts) > 1 else parts[0]
        return rows, Terms.build(np.hstack(tables)), ridge

    def _first_fit(self) -> tuple[float, Floats]:
        """The mean curvature, and the target of the model as a least-squares loss."""
        diagonal = self._hessian.diagonal
        roots = np.ones(1) if diagonal is None else np.sqrt(diagonal)
        return float(np.mean(roots**2)), self.theta / roots + self.eta * roots

    def _term_weights(self) -> Floats:
        """About the size of each term's multiplier."""
        weights = np.ones(len(self.scales))
        problem = self.problem
        if choice.is_worth_weighing_rows(problem):
            # Those of the constraints come last, and those of a chain first.
            count, n_links = len(problem.constraints), problem.penalty.n_coupling_rows
            part = slice(-count, None) if count else slice(n_links)
            weights[self.size :][part] = _row_weights(self.rows[part])
            caps = self.terms.right - self.terms.left  # no multiplier can outgrow these
            weights = np.where(caps > 0, weights.clip(max=caps.clip(1)), weights)
        return weights

    @cached_property
    def sparse_design(self) -> tuple[Matrix, Matrix]:
        """As CSR, with a row that defines the last column's *helper*, if it has one.

        A design that is centred without being filled in is ``X - outer(unit, means)``.
        The helper stands for ``-means @ x``, and its column is `unit`.
        """
        matrix, unit, offsets = self.problem.design.stored()
        matrix = _scaled(matrix, np.ones(len(unit)), self._shrink)
        if not offsets.any():
            return matrix, sparse.csr_array((0, self.size))
        length = sqrt(self.curvature @ unit**2)
        helper = sparse.csr_array((unit / length)[:, np.newaxis])
        link = np.append(offsets * self._shrink * length, 1)[np.newaxis]
        return sparse.hstack([matrix, helper], "csr"), sparse.csr_array(link)

    @cached_property
    def _sample_gram(self) -> SparseGram:
        return SparseGram(self.sparse_design[0])

    def dense_hessian(self) -> Floats:
        """Of the loss's model."""
        design, h, shrink = self.problem.design, self.curvature, self._shrink
        if design.is_dense and h.min() == h.max():
            return design.gram * (h[0] * shrink) * shrink[:, np.newaxis]
        if design.is_dense:
            root = design.all_columns() * np.sqrt(h)
            return root @ root.T * shrink * shrink[:, np.newaxis]
        link, pattern = self.sparse_design[1], self._sample_gram
        parts, width = (pattern.values(h), pattern.rows, pattern.starts), link.shape[1]
        gram = sparse.csc_array(parts, (width, width)).toarray()
        gram += np.triu(gram, 1).T
        for helper in -link.toarray()[:, :-1]:
            half = np.outer(helper, gram[-1, :-1] + gram[-1, -1] / 2 * helper)
            gram = gram[:-1, :-1] + half + half.T
        return gram

    def values(self, x: Floats) -> Floats:
        """Of all terms."""
        return np.concatenate([x, self.rows @ x])

    def correlate(self, multipliers: Floats) -> Floats:
        """The transpose of `values`."""
        return multipliers[: self.size] + self._columns @ multipliers[self.size :]

    def predictor(self, x: Floats) -> Floats:
        return self.problem.design.dot(x * self.factors)

    def dual_point(self, x: Floats) -> Floats:
        """Minus the model's gradient in the predictor."""
        return self.theta - self.bend(self.predictor(x) - self.eta)

    def bend(self, move: Floats) -> Floats:
        """The model's Hessian times a move of the predictor."""
        hessian = self._hessian
        return self.curvature * move if hessian.is_diagonal else hessian.times(move)

    def overstated(self, x: Floats) -> Floats:
        """What `curvature` has too much of the Hessian, times `x`."""
        move = self.predictor(x)
        return self._gathered(self.curvature * move - self.bend(move))

    def descent(self, x: Floats, theta: Floats) -> Floats:
        """Minus the gradient of the smooth part."""
        return self._gathered(theta) - self.ridge * x

    def _gathered(self, theta: Floats) -> Floats:
        return self.problem.design.correlate(theta) / self.unit * self._shrink

    def loss_dual(self, theta: Floats, multipliers: Floats) -> Floats:
        """The loss's dual point, from the model's and the terms' multipliers."""
        return theta


def _typical_size(fit: Floats, rows: Matrix, terms: Terms, lengths: Floats) -> float:
    """Of a column's share in the fit, whether the data or the limits demand it."""
    size, distances = len(lengths), np.maximum(terms.lower, -terms.upper).clip(0)
    if distances[size:].any():
        reaches = abs(rows) @ (1 / lengths)
        distances[size:] /= np.where(reaches > 0, reaches, np.inf)
    distances[:size] *= lengths
    return max(sqrt(fit @ fit / size), distances.max()) or 1.0


def _row_weights(rows: Matrix) -> Floats:
    """About the multiplier that each row would have if all held against random noise.

    Along a run of differences the multipliers add up and the slacks are tiny. Unless
    such rows are enlarged, the barrier steps grow in number with the run's length.
    """
    (count, size), lengths = rows.shape, np.diff(rows.indptr)
    overlaps = np.bincount(rows.indices, minlength=size) ** 2.0
    if count < _FEWEST_WEIGHED or lengths.min() > 8 or overlaps.sum() > 10 * rows.nnz:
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


def _scaled(matrix: Matrix, by_row: Floats, by_column: Floats) -> Matrix:
    """Of a CSR matrix."""
    data = (
        matrix.data * by_column[matrix.indices] * by_row.repeat(np.diff(matrix.indptr))
    )
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _equilibrated(rows: Matrix, by_column: Floats) -> tuple[Matrix, Floats]:
    """With the columns scaled and each row's largest entry near one; the divisors."""
    sizes = np.abs(rows.data) * by_column[rows.indices]
    divisors = _power_of_two(reduce_rows(np.maximum, sizes, rows))
    return _scaled(rows, 1 / divisors, by_column), divisors


def _power_of_two(values: Floats | float) -> Floats:
    return np.ldexp(1.0, np.frexp(np.multiply(values, 0.7))[1])
