"""Objectives written out plainly, and their optima by Clarabel."""

import contextlib
import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.special import xlogy

from .conftest import ORACLE_FAILED


def minimize(objective, constraints=()):
    """The optimal value, to about nine digits."""
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    for tol in (1e-12, 1e-11, 1e-10, 1e-9):  # the first is at Clarabel's limit
        with warnings.catch_warnings(), contextlib.suppress(cp.SolverError):
            warnings.simplefilter("ignore")
            problem.solve(cp.CLARABEL, tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
        if problem.status == "optimal":
            break
    if problem.status is None:
        pytest.skip(ORACLE_FAILED)
    assert problem.status in ("optimal", "optimal_inaccurate"), problem.status
    return problem.objective.value


def normalized(sample_weight, n):
    return (
        np.full(n, 1 / n)
        if sample_weight is None
        else sample_weight / sum(sample_weight)
    )


def regression_loss(model, residual, sample_weight):
    weights = normalized(sample_weight, residual.shape[0])
    loss = getattr(model, "loss", "squared_error")
    if loss == "sqrt":
        return cp.norm2(cp.multiply(np.sqrt(weights), residual))
    kept = np.flatnonzero(weights)
    if loss == "quantile":
        slopes = model.quantile * residual[kept], (model.quantile - 1) * residual[kept]
        return weights[kept] @ cp.maximum(*slopes)
    if loss == "huber":
        return weights[kept] @ cp.huber(residual[kept], model.delta) / 2
    return cp.sum_squares(cp.multiply(np.sqrt(weights), residual)[kept]) / 2


def deviations(model, X, sample_weight):
    if not getattr(model, "standardize", False):
        return np.ones(X.shape[1])
    X = X.toarray() if sparse.issparse(X) else X
    weights = normalized(sample_weight, len(X))
    is_constant = np.ptp(X[weights > 0], axis=0) == 0
    return np.where(is_constant, 1, np.sqrt(weights @ (X - weights @ X) ** 2))


def elastic_net(model, w):
    v = getattr(model, "penalty_weights", None)
    v = np.ones(w.shape[0]) if v is None else np.asarray(v)
    used = np.flatnonzero(
        model.alpha * v
    )  # Clarabel loses digits on terms of no weight
    total = 0
    if len(used) and model.l1_ratio > 0:
        labels = getattr(model, "feature_groups", None)
        share = 0 if labels is None else model.group_ratio
        if share < 1:
            total += model.l1_ratio * (1 - share) * cp.sum(v[used] @ cp.abs(w[used]))
        for label in np.unique(np.asarray(labels)[used]) if share else ():
            group = np.flatnonzero(np.asarray(labels) == label)
            radius = model.l1_ratio * share * np.linalg.norm(v[group])
            total += radius * cp.norm2(w[group])
    if len(used) and model.l1_ratio < 1:
        total += (1 - model.l1_ratio) * cp.sum(v[used] @ cp.square(w[used])) / 2
    return model.alpha * total


def lasso_objective(model, X, y, w, b, sample_weight=None):
    penalty = elastic_net(model, cp.multiply(deviations(model, X, sample_weight), w))
    return regression_loss(model, y - X @ w - b, sample_weight) + penalty


def fitted_objective(model, X, y, sample_weight=None):
    w = cp.Constant(model.coef_.astype(float))
    return lasso_objective(model, X, y, w, model.intercept_, sample_weight).value


def within(expression, lower, upper):
    lower, upper = (np.broadcast_to(side, expression.shape) for side in (lower, upper))
    equal = lower == upper
    low, high = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    return (
        ([expression[equal] == lower[equal]] if equal.any() else [])
        + ([expression[low] >= lower[low]] if low.any() else [])
        + ([expression[high] <= upper[high]] if high.any() else [])
    )


def restrictions(model, w):
    """For a model whose `constraints` is None or one LinearConstraint."""
    rules = [w >= 0] if model.positive else []
    if model.bounds is not None:
        rules += within(w, *model.bounds)
    if (rows := model.constraints) is not None:
        rules += within(sparse.csr_matrix(rows.A) @ w, rows.lb, rows.ub)
    return rules


def lasso_optimum(model, X, y, sample_weight=None):
    w = cp.Variable(X.shape[1])
    b = cp.Variable() if model.fit_intercept else 0
    objective = lasso_objective(model, X, y, w, b, sample_weight)
    return minimize(objective, restrictions(model, w))


def assert_true_gaps_at_both_ends(model, path, X, y, sample_weight):
    """The first and last gaps of `path` bound the error, and meet the tolerance."""
    for k in (0, -1):
        model.alpha, model.coef_ = path.alphas[k], path.coefs[:, k]
        model.intercept_ = path.intercepts[k]
        best = lasso_optimum(model, X, y, sample_weight)
        excess = fitted_objective(model, X, y, sample_weight) - best
        assert abs(excess) <= path.dual_gaps[k] + 1e-9 * best <= 2 * model.tol * best


def class_loss(eta, y, weights):
    """`eta` has a column for each row of coefficients."""
    if eta.shape[1] == 1:
        return weights @ cp.logistic(cp.multiply(1 - 2 * y, eta[:, 0]))
    own = cp.sum(cp.multiply(np.eye(eta.shape[1])[y], eta), axis=1, keepdims=True)
    if eta.is_constant():  # separated classes have huge predictors, which would cancel
        return weights @ cp.log_sum_exp(eta.value - own.value, axis=1)
    return weights @ (cp.log_sum_exp(eta, axis=1) - own[:, 0])


def poisson_loss(eta, y, weights):
    return weights @ (cp.exp(eta) - cp.multiply(y, eta) - y + xlogy(y, y))


def tweedie_loss(eta, y, weights, power):
    if power == 1:
        return poisson_loss(eta, y, weights)
    if power == 2:
        return weights @ (cp.exp(np.log(y) - eta) + eta - np.log(y) - 1)
    a, b, paid = power - 1, 2 - power, np.flatnonzero(y)
    falling = (weights * y)[paid] @ cp.exp(-a * eta[paid]) / a
    return falling + weights @ (cp.exp(b * eta) / b - y**b / (a * b))


def negative_binomial_loss(eta, y, weights, dispersion):
    if dispersion == 0:
        return poisson_loss(eta, y, weights)
    r = 1 / dispersion
    logs = cp.logistic(eta - np.log(r)) - np.log1p(y / r)
    return weights @ (cp.multiply(y + r, logs) - cp.multiply(y, eta) + xlogy(y, y))


def cox_loss(eta, y, weights, strata, ties):
    """Minus the log partial likelihood, with the risk sets listed one by one."""
    start = y["start"] if "start" in y.dtype.names else -np.inf
    total = -(weights * y["event"]) @ eta
    for stratum, time in set(
        zip(strata[y["event"]], y["time"][y["event"]], strict=True)
    ):
        at_risk = (strata == stratum) & (start < time) & (time <= y["time"])
        failing = at_risk & y["event"] & (y["time"] == time)
        for k in range(count := failing.sum()):
            shares = weights * (1 - (ties == "efron") * failing * k / count)
            logs = eta[at_risk] + np.log(shares[at_risk])
            total += weights[failing].mean() * cp.log_sum_exp(logs)
    return total


def likelihood_objective(model, X, y, w, b, sample_weight=None, offset=0, strata=0):
    """For classes, counts, amounts or times; `w` has a row for each class."""
    weights, scales = (
        normalized(sample_weight, len(y)),
        deviations(model, X, sample_weight),
    )
    penalty = sum(
        elastic_net(model, cp.multiply(scales, w[k])) for k in range(w.shape[0])
    )
    rows = np.flatnonzero(weights)
    offset, strata = (np.broadcast_to(v, len(y))[rows] for v in (offset, strata))
    eta = X[rows] @ w.T + np.ones((len(rows), 1)) @ b + offset[:, np.newaxis]
    y, weights = y[rows], weights[rows]
    if hasattr(model, "class_weight"):
        return class_loss(eta, np.unique(y, return_inverse=True)[1], weights) + penalty
    if hasattr(model, "ties"):
        n = len(rows)
        return cox_loss(eta[:, 0], y, n * weights, strata, model.ties) / n + penalty
    if hasattr(model, "dispersion_"):
        return (
            negative_binomial_loss(eta[:, 0], y, weights, model.dispersion_) + penalty
        )
    return tweedie_loss(eta[:, 0], y, weights, getattr(model, "power", 1)) + penalty


def likelihood_values(model, X, y, **per_sample):
    """The fitted model's objective, and the optimum."""
    coef, intercept = np.atleast_2d(model.coef_), np.reshape(model.intercept_, (1, -1))
    fitted = likelihood_objective(
        model, X, y, cp.Constant(coef), intercept, **per_sample
    )
    w = cp.Variable(coef.shape)
    b = (
        cp.Variable(intercept.shape)
        if getattr(model, "fit_intercept", 0)
        else intercept
    )
    rules = [rule for k in range(len(coef)) for rule in restrictions(model, w[k])]
    objective = likelihood_objective(model, X, y, w, b, **per_sample)
    return fitted.value, minimize(objective, rules)
