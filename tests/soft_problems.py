"""A model and a target for each loss, and Clarabel's verdict on a soft fit."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.special import expit

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Soft

from . import oracle

RESIDUAL_LOSSES = ["squared_error", "huber", "sqrt", "quantile"]
LOSSES = [*RESIDUAL_LOSSES, "logistic", "multinomial", "cox"]
LOSSES += ["poisson", "tweedie", "negative binomial"]


def model_and_target(loss, scores, rng):
    noise = rng.logistic(size=len(scores))
    if loss in RESIDUAL_LOSSES:
        model = so.ConstrainedLasso(loss=loss, delta=0.5, quantile=0.7)
        return model, scores + noise / 3
    if loss == "logistic":
        return so.ConstrainedLogistic(), 1 * (rng.random(len(scores)) < expit(scores))
    if loss == "multinomial":
        return so.ConstrainedLogistic(), np.digitize(scores + noise, [-0.7, 0.7])
    if loss == "cox":  # few distinct times keep the oracle's programme small
        times = np.digitize(noise - scores, [-1, 0, 1]) + 1
        fields = [rng.random(len(scores)) < 0.7, 1.0 * times]
        y = np.rec.fromarrays(fields, names="event,time").view(np.ndarray)
        return so.ConstrainedCox(ties="breslow"), y
    counts = rng.poisson(np.exp(1 + scores))
    if loss == "tweedie":
        return so.ConstrainedTweedie(), counts * rng.gamma(5, 0.2, len(scores))
    if loss == "poisson":
        return so.ConstrainedPoisson(), counts
    return so.ConstrainedNegativeBinomial(dispersion=0.5), counts


def _rows(model):
    """Each constraint's matrix and limits, and its charge; None if it is hard."""
    rules = model.constraints or []
    for rule in rules if isinstance(rules, list) else [rules]:
        charge = None
        if isinstance(rule, Soft):
            charge = rule.weight * (model.alpha if rule.tau is None else rule.tau)
            rule = rule.constraint
        rows = rule(range(model.n_features_in_)) if callable(rule) else rule
        yield sparse.csr_matrix(rows.A), rows.lb, rows.ub, charge


def _objective(model, X, y, w, b, weights):
    """`w` has a row for each class, and `b` is a row."""
    if isinstance(model, so.ConstrainedLasso):
        total = oracle.lasso_objective(model, X, y, w[0], b[0, 0], weights)
    else:
        total = oracle.likelihood_objective(model, X, y, w, b, weights)
    for matrix, lower, upper, charge in _rows(model):
        for sign, limits in ((1, upper), (-1, lower)) if charge else ():
            if (kept := np.isfinite(limits)).any():
                excess = matrix[kept] @ w.T - limits[kept, np.newaxis]
                total += charge * cp.sum(cp.pos(sign * excess))
    return total


def assert_optimal(model, X, y, weights=None, is_converged=True):
    """The fit is feasible, and within its gap of Clarabel's optimum."""
    coef, intercept = np.atleast_2d(model.coef_), np.reshape(model.intercept_, (1, -1))
    w, has_intercept = cp.Variable(coef.shape), getattr(model, "fit_intercept", False)
    b = cp.Variable(intercept.shape) if has_intercept else intercept
    limits = [row[:3] for row in _rows(model) if row[3] is None]
    bounds = model.bounds or (0 if model.positive else -np.inf, np.inf)
    limits.append((sparse.eye(coef.shape[1], format="csr"), *bounds))
    rules = []
    for k, row in enumerate(coef):
        for matrix, lower, upper in limits:
            rules += oracle.within(matrix @ w[k], lower, upper)
            assert (
                np.maximum(lower - matrix @ row, matrix @ row - upper) < 1e-10
            ).all()
    best = oracle.minimize(_objective(model, X, y, w, b, weights), rules)
    fitted = _objective(model, X, y, cp.Constant(coef), intercept, weights).value
    error = 1e-8 * abs(best)
    assert -100 * error <= fitted - best <= model.dual_gap_ + error
    assert not is_converged or model.dual_gap_ <= model.tol * abs(best) + error
