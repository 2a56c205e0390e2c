"""Warm-started paths on each fold, and their held-out scores.

A fold is the whole data with zero weight on its held-out rows, so ``X`` is not copied.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from .._checks.arrays import Data, take_metadata, take_rows
from .._checks.labels import remember_labels
from .._checks.notices import warn
from .._linalg.threads import serial_blas
from .._typing import Floats, Indices
from .base import LinearModel
from .held_out import Fold, Predict
from .path import Trace
from .relaxation import blend, relax_trace

# From a fold, its model and its path, to a score for each alpha.
Judge = Callable[[Any, Trace, Fold], Floats]


def make_fold(data: Data, train: Any, test: Any) -> Fold:
    rows = np.arange(len(data.y), dtype=np.intp)
    weights = np.bincount(rows[train], minlength=len(rows)).astype(np.float64)
    if data.weights is not None:
        weights *= data.weights
    if not weights.any():
        raise ValueError(
            "A training fold has no sample of non-zero weight; use another cv."
        )
    return Fold(data, replace(data, weights=weights), rows[test])


def score_fold(
    model: LinearModel, data: Data, grid: Floats, train: Any, test: Any, judge: Judge
) -> Floats:
    """A score for each alpha; NaN if no held-out row has weight."""
    model, fold = clone(model), make_fold(data, train, test)
    if not fold.test_weights.any():
        return np.full(len(grid), np.nan)
    with serial_blas:
        return judge(model, model._trace_fold(fold.training, grid), fold)


def negated_loss(model: Any, trace: Trace, fold: Fold) -> Floats:
    predict = partial(linear_predictors, model, trace, fold.data)
    return _negated_loss(model, predict, trace.dispersions, fold)


def _negated_loss(
    model: Any, predict: Predict, dispersions: Floats | None, fold: Fold
) -> Floats:
    if dispersions is not None:
        model.dispersion_ = dispersions  # one for each alpha
    return -model._criterion().losses(model, predict, fold)


def linear_predictors(model: Any, trace: Trace, data: Data, rows: Indices) -> Floats:
    """An array of shape (n_rows_of_coef, n_rows, n_alphas)."""
    used = np.unique(np.concatenate([coefs.indices for coefs in trace.coefs]))
    table = np.hstack([coefs[used].toarray() for coefs in trace.coefs])
    found = model._combine(data.X, rows, used, table)
    found += np.ravel(trace.intercepts)
    found = found.reshape(len(rows), len(trace.coefs), -1)
    if data.offset is not None:
        found += data.offset[rows].reshape(len(rows), -1, 1)
    return found.transpose(1, 0, 2)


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

    def __call__(self, model: Any, trace: Trace, fold: Fold) -> Floats:
        data, training, test = fold
        model._prepare_to_score(fold)
        X, y = (data.X, data.y) if self.X is None else (self.X, self.y)
        self._describe_columns(model, data)
        X, y = take_rows(X, test), take_rows(y, test)
        metadata = take_metadata(self.metadata, test, len(data.y))
        scores, intercepts = [], np.transpose(trace.intercepts)
        for i, model.alpha in enumerate(trace.alphas):
            coef = np.array([coefs[:, [i]].toarray()[:, 0] for coefs in trace.coefs])
            if trace.dispersions is not None:
                model.dispersion_ = trace.dispersions[i]
            model._set_coefficients(training, coef, intercepts[i])
            scores.append(self._score(model, X, y, metadata))
        return np.array(scores, dtype=np.float64)

    def _describe_columns(self, model: Any, data: Data) -> None:
        """Tell a fold's model, which has checked no data, what it will be shown."""
        labels, width = None if self.X is None else data.labels, data.X.shape[1]
        if self.X is not None and data.factors is not None:
            members, labels, width = (
                data.factors.members,
                data.factors.labels,
                data.factors.width,
            )
            model._factors = list(map(tuple, members))
        remember_labels(model, labels)
        model.n_features_in_ = width

    def _score(self, model: Any, X: Any, y: Any, metadata: dict[str, Any]) -> float:
        try:
            return self.scorer(model, X, y, **metadata)
        except TypeError as error:
            if "sample_weight" not in metadata or "sample_weight" not in str(error):
                raise
        warn("The scorer takes no sample_weight, so held-out rows count equally.")
        del metadata["sample_weight"]
        return self.scorer(model, X, y, **metadata)


@dataclass(frozen=True)
class ByRelax:
    """A judge that gives a row of another's scores for each value of `relax`.

    A blend with a refit that has no finite or unique optimum scores minus infinity.
    """

    judge: Judge
    relaxes: list[float]

    def __call__(self, model: Any, trace: Trace, fold: Fold) -> Floats:
        if (refitted := trace.refitted) is None:
            return self.judge(model, trace, fold)
        if self.judge is negated_loss:
            rows = _blended_losses(model, trace, refitted, self.relaxes, fold)
        else:
            blends = (relax_trace(trace, refitted, relax) for relax in self.relaxes)
            rows = [self.judge(model, blended, fold) for blended in blends]
        is_faulty = [any(faults) for faults in zip(*refitted.faults, strict=True)]
        return np.where(np.outer(self.relaxes, is_faulty) > 0, -np.inf, rows)


def _blended_losses(
    model: Any, trace: Trace, refitted: Trace, relaxes: list[float], fold: Fold
) -> list[Floats]:
    """As `negated_loss`. Predictors blend as coefficients do, so two products serve."""
    ends: list[Floats] = []

    def predict(relax: float, rows: Indices) -> Floats:
        if not ends:  # a criterion always asks for the same rows
            ends.append(linear_predictors(model, trace, fold.data, rows))
            ends.append(linear_predictors(model, refitted, fold.data, rows))
        return blend(ends[0], ends[1], relax)

    return [
        _negated_loss(
            model,
            partial(predict, relax),
            blend(trace.dispersions, refitted.dispersions, relax),
            fold,
        )
        for relax in relaxes
    ]
