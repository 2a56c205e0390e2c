"""Warm-started paths on each fold, and their held-out scores.

A fold is the whole data with zero weight on its held-out rows, so ``X`` is not copied.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import log_softmax
from sklearn.base import clone, is_classifier

from .._checks.arrays import Data, take_metadata, take_rows
from .._checks.labels import remember_labels
from .._checks.notices import warn
from .._kernels.threads import serial_blas
from .._typing import EPS, Floats, Indices
from .base import PenalizedModel
from .path import Trace, trace_path
from .reporting import warn_of_misses

# From a fold's model, its path, the data and the held-out rows, to a score per alpha.
Judge = Callable[[Any, Trace, Data, Indices], Floats]


def score_fold(
    model: PenalizedModel, data: Data, grid: Floats, train: Any, test: Any, judge: Judge
) -> Floats:
    """A score for each alpha; NaN if no held-out row has weight."""
    model, rows = clone(model), np.arange(len(data.y), dtype=np.intp)
    weights = np.bincount(rows[train], minlength=len(rows)).astype(np.float64)
    if data.weights is not None:
        weights *= data.weights
    if not weights.any():
        raise ValueError(
            "A training fold has no sample of non-zero weight; use another cv."
        )
    if not _weights(data, rows[test]).any():
        return np.full(len(grid), np.nan)
    with serial_blas:
        task = model._formulate(replace(data, weights=weights))
        trace = trace_path(task, grid, None, model._settings())
        warn_of_misses(trace.misses, model._settings())
        return judge(model, trace, data, rows[test])


def _weights(data: Data, test: Indices) -> Floats:
    return np.ones(len(test)) if data.weights is None else data.weights[test]


def negated_loss(model: Any, trace: Trace, data: Data, test: Indices) -> Floats:
    """Minus the weighted mean of the squared error, or of the log loss."""
    scores, weights = _linear_predictors(model, trace, data, test), _weights(data, test)
    if is_classifier(model):
        losses = _log_losses(scores, data.y[test, None] == model.classes_)
    else:
        targets = data.y[test].reshape(len(test), -1).T
        losses = np.mean((scores - targets[..., None]) ** 2, axis=0)
    return -(weights @ losses) / weights.sum()


def _linear_predictors(model: Any, trace: Trace, data: Data, test: Indices) -> Floats:
    """An array of shape (n_rows_of_coef, n_test, n_alphas)."""
    X, used = data.X, np.unique(np.concatenate([c.indices for c in trace.coefs]))
    block = X[:, used][test] if sparse.issparse(X) else X[np.ix_(test, used)]
    block = model._columns_as_features(block, used)
    pairs = zip(trace.coefs, trace.intercepts, strict=True)
    return np.array([block @ coefs[used].toarray() + b for coefs, b in pairs])


def _log_losses(scores: Floats, is_class: Any) -> Floats:
    """Clipped as scikit-learn's, which also prices a class that the fold never saw."""
    if len(scores) == 1:
        scores = np.concatenate([np.zeros_like(scores), scores])
    losses = -np.einsum("ik,kia->ia", is_class, log_softmax(scores, axis=0))
    losses[~is_class.any(axis=1)] = np.inf
    return np.minimum(losses, -np.log(EPS))


@dataclass(frozen=True)
class ByScorer:
    """A judge that shows a scorer the fitted model at each alpha.

    `X` and `y` are as the user gave them, or None for the validated arrays, which are
    quicker to predict from.
    """

    scorer: Callable[..., float]
    metadata: dict[str, Any]
    X: Any = None
    y: Any = None

    def __call__(self, model: Any, trace: Trace, data: Data, test: Indices) -> Floats:
        model.n_features_in_ = data.X.shape[1]
        X, y = (data.X, data.y) if self.X is None else (self.X, self.y)
        remember_labels(model, None if self.X is None else data.labels)
        X, y = take_rows(X, test), take_rows(y, test)
        metadata = take_metadata(self.metadata, test, len(data.y))
        scores, intercepts = [], np.transpose(trace.intercepts)
        for i, model.alpha in enumerate(trace.alphas):
            coef = np.array([coefs[:, [i]].toarray()[:, 0] for coefs in trace.coefs])
            model._set_coefficients(data, coef, intercepts[i])
            scores.append(self._score(model, X, y, metadata))
        return np.array(scores, dtype=np.float64)

    def _score(self, model: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
        try:
            return self.scorer(model, X, y, **metadata)
        except TypeError as error:
            if "sample_weight" not in metadata or "sample_weight" not in str(error):
                raise
        warn("The scorer takes no sample_weight, so held-out rows count equally.")
        del metadata["sample_weight"]
        return self.scorer(model, X, y, **metadata)
