"""One small, quick instance of every public estimator, and data that suits it."""

import numpy as np
from sklearn import linear_model
from sklearn.base import is_classifier

import sklearn_sparseopt as so

GRID = {"alphas": [0.1, 0.02], "cv": 2, "tol": 1e-12}
EVERY = [
    so.Lasso(0.02, tol=1e-12),
    so.LassoCV(**GRID),
    so.ElasticNet(0.02, tol=1e-12),
    so.ElasticNetCV(l1_ratio=[0.5, 0.9], **GRID),
    so.LassoLars(0.02),
    so.LassoLarsCV(cv=2),
    so.LassoLarsIC(),
    so.QuantileRegressor(quantile=0.43, alpha=0.021),
    so.MultiTaskLasso(0.02, tol=1e-12),
    so.MultiTaskLassoCV(**GRID),
    so.MultiTaskElasticNet(0.02, tol=1e-12),
    so.MultiTaskElasticNetCV(**GRID),
    so.ConstrainedLasso(0.02, constraints="zero_sum", tol=1e-12),
    so.ConstrainedLassoCV(constraints="zero_sum", **GRID),
    so.ConstrainedLogistic(0.02, constraints="zero_sum", tol=1e-12),
    so.ConstrainedLogisticCV(**GRID),
    so.ConstrainedPoisson(0.02, constraints="zero_sum", tol=1e-12),
    so.ConstrainedPoissonCV(**GRID),
    so.ConstrainedTweedie(0.02, constraints="zero_sum", tol=1e-12),
    so.ConstrainedTweedieCV(power=2, **GRID),
    so.ConstrainedNegativeBinomial(0.02, constraints="zero_sum", tol=1e-12),
    so.ConstrainedNegativeBinomialCV(dispersion=0.01, **GRID),
    so.ConstrainedCox(0.02, constraints="zero_sum", ties="breslow", tol=1e-12),
    so.ConstrainedCoxCV(**GRID),
    so.LogContrastCox(0.02, tol=1e-12),
    so.LogContrastCoxCV(**GRID),
    so.LogContrastRegressor(0.02, tol=1e-12),
    so.LogContrastRegressorCV(**GRID),
    so.LogContrastLogistic(0.02, tol=1e-12),
    so.LogContrastLogisticCV(**GRID),
    so.NearlyIsotonicRegressor(0.02, tol=1e-12),
    so.NearlyIsotonicRegressorCV(**GRID),
    so.FusedLasso(0.02, tol=1e-12),
    so.ExactLassoPath(0.02, constraints="zero_sum"),
    so.KSparseRegressor(3, bounds=(-np.inf, np.inf)),
    so.KSparseRegressorCV([2, 3], cv=2),
    so.StabilitySelection(so.Lasso(0.1), n_resamples=2, random_state=0),
    so.SparseSubspaceClustering(2, random_state=0),
    so.NearlyIsotonicCurve(0.5),
]
LOG_LINK = "Poisson", "Tweedie", "NegativeBinomial"
STAND_INS = tuple(type(m) for m in EVERY if hasattr(linear_model, type(m).__name__))


def name_of(model):
    solver = getattr(model, "solver", "auto")
    is_default = solver in ("auto", "lm", "highs")
    return type(model).__name__ + ("" if is_default else f"-{solver}")


def is_a(model, *words):
    return any(word in type(model).__name__ for word in words)


def as_outcome(model, y):
    """Numbers, in the form that `model` takes."""
    y = y + 10 if is_a(model, *LOG_LINK, "Cox") and np.min(y) < 0 else y
    if is_a(model, "Cox"):
        return np.array([(k % 4 < 3, t) for k, t in enumerate(y)], "?, f8")
    return y


def data_for(model, n=40, p=12):
    """Zeros and ones, which every type holds exactly, and an outcome near 100."""
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(n, p)) * 1.0
    X[X.sum(axis=1) == 0, -1] = 1
    y = X[:, 0] * 2 - X[:, 5] + rng.standard_normal(n) / 2 + 100
    if is_classifier(model):
        y = (y > np.median(y)) * 1.0
    y = as_outcome(model, y)
    if is_a(model, "MultiTask"):
        y = np.c_[y, X[:, 0] + X[:, 1] + rng.standard_normal(n) / 2 + 100]
    return X[:, :1].copy() if is_a(model, "Curve") else X, y


def outcome(model, X):
    """What a fitted model says of `X`, in numbers."""
    if hasattr(model, "frequencies_"):
        return model.frequencies_ * model.transform(X).shape[1]
    return getattr(model, "decision_function", model.predict)(X)


# The estimators that take factors, patterns and offsets.
GENERAL = [model for model in EVERY if is_a(model, "Constrained", "LogContrast")]
