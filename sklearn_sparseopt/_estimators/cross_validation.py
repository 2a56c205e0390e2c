"""Choosing alpha by warm-started paths on each fold.

A fold is the whole data with zero weight on its held-out rows, so ``X`` is not copied.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from .._problem.resources import serial_blas
from .._typing import Floats, Indices
from .base import PenalizedModel
from .path import Trace, trace_path
from .reporting import Miss, progress, warn_of_misses
from .validation import Data

# From a fold's model, its path, the data and the held-out rows, to a value per alpha.
Judge = Callable[[Any, Trace, Data, Indices], Floats]


def judge_folds(
    model: PenalizedModel,
    data: Data,
    grid: Floats,
    folds: list[tuple[Any, Any]],
    judge: Judge,
    *,
    n_jobs: int | None,
    verbose: int,
) -> Floats:
    """What `judge` says of each alpha (rows) on each fold (columns)."""
    if not folds:
        raise ValueError("cv gave no splits; pass a splitter or a non-empty list.")
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    jobs = (delayed(_judge_fold)(model, data, grid, *fold, judge) for fold in folds)
    results = list(progress(parallel(jobs), len(folds), "folds", verbose))
    misses = [miss for _, fold_misses in results for miss in fold_misses]
    warn_of_misses(misses, model.tol, model.solver)
    return np.column_stack([values for values, _ in results])


def _judge_fold(
    model: PenalizedModel, data: Data, grid: Floats, train: Any, test: Any, judge: Judge
) -> tuple[Floats, list[Miss]]:
    model, rows = clone(model), np.arange(len(data.y))
    weights = np.bincount(rows[train], minlength=len(rows)).astype(np.float64)
    if data.weights is not None:
        weights *= data.weights
    if not weights.any():
        raise ValueError(
            "A training fold has no sample of non-zero weight; use another cv."
        )
    with serial_blas:
        task = model._formulate(replace(data, weights=weights))
        trace = trace_path(task, grid, None, model._settings())
        return judge(model, trace, data, rows[test]), trace.misses


def held_out_predictions(trace: Trace, X: Any, test: Indices) -> Floats:
    """Linear predictors of shape (n_rows_of_coef, n_test, n_alphas)."""
    used = np.unique(np.concatenate([coefs.indices for coefs in trace.coefs]))
    block = X[:, used][test] if sparse.issparse(X) else X[np.ix_(test, used)]
    return np.array(
        [
            block @ coefs[used].toarray() + intercepts
            for coefs, intercepts in zip(trace.coefs, trace.intercepts, strict=True)
        ]
    )


def squared_error(model: Any, trace: Trace, data: Data, test: Indices) -> Floats:
    """The weighted mean squared error; NaN if no held-out row has weight."""
    errors = (held_out_predictions(trace, data.X, test)[0] - data.y[test, None]) ** 2
    weights = np.ones(len(test)) if data.weights is None else data.weights[test]
    if not weights.any():
        return np.full(len(trace.alphas), np.nan)
    return weights @ errors / weights.sum()


def mean_over_folds(values: Floats) -> Floats:
    """The mean over the folds that could be judged."""
    judged = ~np.isnan(values).all(axis=0)
    if not judged.any():
        raise ValueError("No held-out fold has a sample of non-zero weight.")
    return values[:, judged].mean(axis=1)
