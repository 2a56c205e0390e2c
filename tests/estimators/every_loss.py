"""A model of each loss on small data, and its unpenalised problem for Clarabel."""

import copy

import cvxpy as cp
import numpy as np
from scipy.optimize import LinearConstraint
from sklearn.base import clone

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt.constraints import Soft

from .. import oracle

N, P = 70, 12
MODELS = {
    "squared": so.ConstrainedLasso(),
    "huber": so.ConstrainedLasso(loss="huber"),
    "sqrt": so.ConstrainedLasso(loss="sqrt"),
    "quantile": so.ConstrainedLasso(loss="quantile", quantile=0.7),
    "logistic": so.ConstrainedLogistic(),
    "multinomial": so.ConstrainedLogistic(),
    "poisson": so.ConstrainedPoisson(),
    "tweedie": so.ConstrainedTweedie(),
    "negative binomial": so.ConstrainedNegativeBinomial(dispersion=0.3),
    "cox": so.ConstrainedCox(),
}
ZERO_SUM = LinearConstraint(np.ones((1, P)), 0, 0)
FALLING = LinearConstraint(np.diff(np.eye(P), axis=0)[:4], -np.inf, 0)


def data_for(name, n=N, p=P):
    rng, X = np.random.default_rng(1), correlated(n, p, 0.4, 1)[0]
    X = X * (1 + np.arange(p) % 2 / 2) + 0.3
    eta = X[:, :5] @ [0.8, 0.3, 0.5, -0.3, -0.7]
    if name in ("logistic", "multinomial"):
        cuts = [0.3] if name == "logistic" else [-0.7, 1.3]
        return X, np.digitize(eta + rng.logistic(size=n), cuts)
    if name in ("poisson", "tweedie", "negative binomial"):
        return X, rng.poisson(np.exp(eta / 2) * rng.gamma(4, 0.5, n)) * 1.0
    if name == "cox":
        times = np.ceil(3 * rng.exponential(np.exp(-eta)).clip(0, 4))
        return X, np.rec.fromarrays([rng.random(n) < 0.7, times], names="event,time")
    return X, eta + rng.standard_normal(n)


def fitted(name, share, **settings):
    """At a `share` of the top of its grid."""
    model, (X, y) = clone(MODELS[name]).set_params(**settings), data_for(name)
    alpha = share * model.path(X, y, alphas=1).alphas[0]
    return model.set_params(alpha=alpha, tol=1e-9).fit(X, y), X, y


def unpenalized(model, X, y, w, b):
    """The loss plus any soft rows' charges, and the hard rules, for rows `w`."""
    bare, charges = copy.copy(model), 0
    bare.alpha = 0
    if isinstance(soft := model.constraints, Soft):
        bare.constraints, rows = None, soft.constraint  # which are equalities
        tau = model.alpha if soft.tau is None else soft.tau
        charges = tau * soft.weight * cp.sum(cp.abs(w @ rows.A.T - rows.lb[0]))
    if hasattr(model, "loss"):
        loss = oracle.lasso_objective(bare, X, y, w[0], b[0, 0])
    else:
        loss = oracle.likelihood_objective(bare, X, y, w, b)
    rules = [
        rule for k in range(w.shape[0]) for rule in oracle.restrictions(bare, w[k])
    ]
    return loss + charges, rules


def assert_optimal(model, X, y, terms):
    """`terms` gives a further penalty and further rules, for rows of coefficients."""
    w = cp.Variable(np.atleast_2d(model.coef_).shape)
    b = (
        cp.Variable((1, w.shape[0]))
        if hasattr(model, "fit_intercept")
        else np.zeros((1, 1))
    )
    (loss, rules), (penalty, others) = unpenalized(model, X, y, w, b), terms(w)
    best = oracle.minimize(loss + penalty, rules + others)
    w.value = np.atleast_2d(model.coef_)
    if hasattr(model, "fit_intercept"):
        b.value = np.reshape(model.intercept_, (1, -1))
    assert all(np.max(rule.violation(), initial=0) < 1e-9 for rule in rules + others)
    assert abs((loss + penalty).value - best) < 2e-7 * max(abs(best), 1)
