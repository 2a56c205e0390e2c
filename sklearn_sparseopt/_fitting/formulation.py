"""An estimator's data as problems for the solvers, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import isfinite, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Data, refuse_values
from .._problem.composite import BlockDiagonal, WithIntercept
from .._problem.constraints import Constraints
from .._problem.dense import DenseDesign
from .._problem.design import Design, Rows, chunks
from .._problem.elastic_net import ElasticNet
from .._problem.groups import Groups
from .._problem.losses import Loss, SquaredLoss
from .._problem.penalty import Penalty
from .._problem.problem import Problem
from .._problem.robust_losses import HuberLoss, QuantileLoss, SquareRootLoss
from .._problem.sparse import SparseDesign
from .._problem.targets import Targets, centred
from .._solvers.routing.choice import is_better_sparse
from .._typing import EPS, Floats, Matrix
from .class_centring import ClassCentring


class Specification(NamedTuple):
    """The data, and what a model asks of one row of coefficients."""

    data: Data
    penalty: Penalty
    constraints: Constraints
    standardize: bool = False
    basis: Matrix | None = None  # from the coefficients of `data` to the user's

    @classmethod
    def free(cls, data: Data, penalty: Penalty) -> "Specification":
        return cls(data, penalty, Constraints.none(data.X.shape[1]))

    def columns(self) -> Matrix:
        """``X``; as a sparse matrix if it hides a band that many rows would use."""
        X = self.data.X
        return sparse.csc_array(X) if is_better_sparse(X, len(self.constraints)) else X

    def restrictions(
        self,
        rows: Rows,
        with_intercept: bool,
        n_rows: int = 1,
        centred_view: Design | None = None,
    ) -> tuple[Penalty, Constraints]:
        """The penalty and the constraints on a problem's variables."""
        penalty = self.penalty
        if self.standardize:
            penalty = penalty.rescaled(_deviations(self.data.X, rows, centred_view))
        # Users charge beside the mean of the loss, and a problem has its sum.
        constraints = self.constraints.fixed_charges_times(self.data.n_samples())
        if not with_intercept and n_rows == 1:
            return penalty, constraints
        return _widen(penalty, constraints, with_intercept, n_rows)


@dataclass(frozen=True)
class Formulation:
    """One problem for each target, all on the same centred design.

    The problems sum their losses, so their strength is `n_samples` times alpha. A
    problem's variables are one row of coefficients, or one for each class; where
    centring does not settle the intercept, it follows each row as a last variable.
    """

    problems: Sequence[Problem]
    view: DenseDesign | SparseDesign
    offsets: Floats  # the intercepts that go with zero variables, a row per problem
    has_intercept_variable: bool = False
    cold_start: Floats | None = None
    is_shift_free: bool = False  # whether the loss is blind to a shift of all rows
    separation: str | None = None  # what columns do if its loss then has no minimum
    basis: Matrix | None = None  # from the coefficients of `view` to the user's
    centring: ClassCentring | None = None  # of a multinomial model's coefficients
    n_pooled: int = (
        0  # the samples that the rows of `view` stand for, if not themselves
    )

    @property
    def n_samples(self) -> int:
        return self.n_pooled or self.view.n_samples

    @property
    def n_columns(self) -> int:
        return self.view.n_features

    @property
    def means(self) -> Floats:
        """What was subtracted from the columns. Before a solve, this costs a pass."""
        return self.view.means

    def strength(self, alpha: float) -> float:
        if not isfinite(lam := self.n_samples * float(alpha)):
            raise ValueError(f"alpha={alpha:g} overflows float64; use a smaller one.")
        return lam

    def decode(self, variables: Floats) -> tuple[Floats, Floats]:
        """All problems' solutions as rows of coefficients, each with an intercept."""
        table = variables.reshape(self.offsets.size, -1)
        coef = table[:, : self.n_columns] + 0.0  # no negative zeros
        if self.centring is not None:
            coef = self.centring.centre(coef)
        intercept = self.offsets.ravel() - coef @ self.means
        if self.has_intercept_variable:
            intercept += table[:, -1]
        if self.is_shift_free:
            intercept -= intercept.mean()
        return (coef if self.basis is None else (self.basis @ coef.T).T), intercept

    def decode_path(
        self, target: int, variables: Matrix, alphas: Floats
    ) -> tuple[list[Matrix], Floats]:
        """As `decode`, for a CSC matrix with a column for each alpha."""
        size, count = self.n_columns, self.offsets.shape[1]
        firsts = range(0, variables.shape[0], variables.shape[0] // count)
        is_whole = variables.shape[0] == size
        coefs = [variables if is_whole else variables[k : k + size] for k in firsts]
        if self.centring is not None:
            coefs = self.centring.centre_path(coefs, alphas)
        intercepts = self.offsets[target, :, None] - [self.means @ c for c in coefs]
        if self.has_intercept_variable:
            intercepts += variables[[k + size for k in firsts]].toarray()
        if self.basis is not None:
            coefs = [sparse.csc_array(self.basis @ c) for c in coefs]
        return coefs, intercepts - self.is_shift_free * intercepts.mean(axis=0)

    def intercept_errors(self, variables: Matrix, target: Any = slice(None)) -> Floats:
        """How far rounding can move the intercepts, for solutions in rows."""
        sizes = np.abs(self.means)
        if variables.shape[1] > len(sizes):
            sizes = np.append(sizes, [1.0] * self.has_intercept_variable)
            sizes = np.tile(sizes, self.offsets.shape[1])
        offsets = np.add.reduce(abs(self.offsets[target]), axis=-1)
        return 2 * EPS * (abs(variables) @ sizes + offsets)

    def decoded_gaps(self, gaps: Floats, errors: Floats) -> Floats:
        """Gaps per sample, once the intercepts are out by these `errors`.

        Beside large means, an intercept has fewer digits than the certified point. A
        smooth loss is flat in it at the optimum; the others' slopes are at most 1.
        """
        loss, gaps = self.problems[0].loss, gaps / self.n_samples
        if not loss.is_smooth:
            return gaps + errors
        return (np.sqrt(gaps) + sqrt(max(loss.typical_curvature, 1) / 2) * errors) ** 2

    def encode(self, coef: Floats, intercept: Floats) -> list[Floats] | None:
        """All targets' variables for coefficients of `view`, if the shapes agree."""
        if coef.shape != (self.offsets.size, self.n_columns):
            return None
        if self.has_intercept_variable:
            coef = np.c_[coef, intercept - self.offsets.ravel() + coef @ self.means]
        return list(coef.reshape(len(self.problems), -1))


def make_design(
    X: Matrix,
    rows: Rows,
    center: bool,
    has_intercept: bool = False,
    probe: Floats | None = None,
) -> DenseDesign | SparseDesign:
    """The view of `X`, whose first pass doubles as the check for NaN."""
    if not sparse.issparse(X):
        return DenseDesign(X, rows, center, partial(refuse_values, X), probe)
    design = SparseDesign.view(X, rows, center, has_intercept)
    if not np.isfinite(design.norms.max()):
        refuse_values(X)
    return design


def formulate_regression(
    spec: Specification,
    fit_intercept: bool,
    loss: str = "squared_error",
    delta: float = np.inf,
    quantile: float = 0.5,
) -> Formulation:
    data, rows = spec.data, spec.data.rows()
    table, offsets = data.y.reshape(len(data.y), -1).T, np.zeros(data.y[0].size)
    if data.offset is not None:
        table = table - data.offset.T
    for part in chunks(len(table), len(data.y)) if fit_intercept else ():
        offsets[part] = _centres(table[part], rows, loss)
    y = centred(table[0], offsets[0], rows)
    has_variable = fit_intercept and loss in ("huber", "quantile")
    view = make_design(spec.columns(), rows, fit_intercept, has_variable, y)
    _share_gram(view, data)
    centred_view = view if fit_intercept and not has_variable else None
    make_loss = partial(regression_loss, loss, delta, quantile, rows)
    first = Problem(
        WithIntercept(view, rows.scale) if has_variable else view,
        make_loss(y),
        *spec.restrictions(rows, has_variable, 1, centred_view),
    )
    problems = (
        Targets(first, table, offsets, rows, make_loss) if len(table) > 1 else [first]
    )
    offsets = offsets[:, np.newaxis]
    return Formulation(problems, view, offsets, has_variable, basis=spec.basis)


def _share_gram(view: Design, data: Data) -> None:
    if isinstance(view, DenseDesign):
        view.fold_grams = data.fold_grams


def _deviations(X: Matrix, rows: Rows, centred_view: Design | None) -> Floats:
    """The columns' standard deviations; one for a constant column."""
    norms = (centred_view or make_design(X, rows, True)).norms
    return np.where(norms > 0, norms / np.sqrt(len(rows.index)), 1)


def formulate_tasks(data: Data, fit_intercept: bool, l1_ratio: float) -> Formulation:
    """One problem for all targets, in which each column's coefficients are a group."""
    rows, (size, count) = data.rows(), (data.X.shape[1], data.y.shape[1])
    if count == 1:
        net = ElasticNet.build(size, l1_ratio=l1_ratio)
        return formulate_regression(Specification.free(data, net), fit_intercept)
    offsets = rows.mean(data.y.T) * fit_intercept
    targets = centred(data.y.T, offsets[:, np.newaxis], rows)
    view = make_design(data.X, rows, fit_intercept)
    _share_gram(view, data)
    problem = Problem(
        BlockDiagonal([view] * count),
        SquaredLoss(targets.ravel()),
        Groups.of_tasks(size, count, l1_ratio),
        Constraints.none(size * count),
    )
    return Formulation([problem], view, offsets[np.newaxis])


def _centres(table: Floats, rows: Rows, loss: str) -> Floats:
    """The median, under a loss that is meant to withstand outliers."""
    is_robust = loss in ("huber", "quantile")
    return np.median(table[:, rows.index], 1) if is_robust else rows.mean(table)


def regression_loss(
    name: str, delta: float, quantile: float, rows: Rows, y: Floats
) -> Loss:
    if name == "huber":
        return HuberLoss(y, -delta, delta, rows.scale)
    if name == "quantile":
        return QuantileLoss(y, quantile, rows.scale)
    return SquareRootLoss(y) if name == "sqrt" else SquaredLoss(y)


def _widen(
    penalty: Penalty, constraints: Constraints, with_intercept: bool, n_rows: int
) -> tuple[Penalty, Constraints]:
    """Leave an intercept free, and repeat everything for each row of coefficients."""
    matrix = constraints.matrix
    if with_intercept:
        stack = sparse.hstack if sparse.issparse(matrix) else np.hstack
        matrix = stack([matrix, np.zeros((len(constraints), 1))])
    if n_rows > 1:
        matrix = sparse.block_diag([sparse.csr_array(matrix)] * n_rows)
    limits = constraints.lower, constraints.upper, constraints.row_scales
    lower, upper, scales = (np.tile(values, n_rows) for values in limits)
    charges = constraints.charges
    return (
        penalty.widened(with_intercept, n_rows),
        Constraints(
            sparse.csc_array(matrix) if sparse.issparse(matrix) else matrix,
            lower,
            upper,
            scales,
            None if charges is None else np.tile(charges, n_rows),
        ),
    )
