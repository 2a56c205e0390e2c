"""MCP and SCAD: closed forms, and stationarity by the penalties' textbook slopes."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import hadamard
from scipy.optimize import LinearConstraint
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt.constraints import Soft

from .. import oracle
from .every_loss import FALLING, MODELS, ZERO_SUM, P, assert_optimal, data_for, fitted


def slope(shrinkage, size, strength, concavity=None):
    """From Zhang's and from Fan and Li's definitions."""
    if shrinkage == "mcp":
        return np.maximum(strength - size / (concavity or 3), 0)
    a = concavity or 3.7
    return np.where(
        size <= strength, strength, np.maximum(a * strength - size, 0) / (a - 1)
    )


def tangent(model, X, coef, w):
    """The convex penalty that has the concave one's slopes at `coef`, for one row."""
    scales, v = oracle.deviations(model, X, None), model.penalty_weights
    v = np.ones(P) if v is None else v
    coef, w, labels = scales * coef, cp.multiply(scales, w), model.feature_groups
    l1, share = model.alpha * model.l1_ratio, 0 if labels is None else model.group_ratio
    total = (model.alpha - l1) * v @ cp.square(w) / 2
    total += slope(model.shrinkage, abs(coef), l1 * (1 - share) * v) @ cp.abs(w)
    for group in (labels == label for label in set(labels)) if share else ():
        size, radius = np.linalg.norm(coef[group]), np.linalg.norm(v[group])
        total += slope(model.shrinkage, size, l1 * share * radius) * cp.norm2(w[group])
    return total


GROUPS = np.arange(P) // 2
SETTINGS = {
    "plain": {},
    "zero sum and ridge": {
        "constraints": ZERO_SUM,
        "l1_ratio": 0.7,
        "standardize": True,
    },
    "order and bounds": {
        "constraints": FALLING,
        "bounds": (-0.4, 0.6),
        "penalty_weights": np.arange(P) % 5 / 2,
    },
    "groups": {"feature_groups": GROUPS, "constraints": ZERO_SUM},
    "sparse groups": {
        "feature_groups": GROUPS,
        "group_ratio": 0.5,
        "standardize": True,
    },
    "soft": {"constraints": Soft(LinearConstraint(FALLING.A, 0, 0), weight=0.3)},
}


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize("shrinkage", ["mcp", "scad"])
@pytest.mark.parametrize("name", MODELS)
def test_the_fit_is_stationary(name, shrinkage, settings):
    """That is so exactly if it minimises the convex problem that is tangent to it."""
    model, X, y = fitted(name, 0.25, shrinkage=shrinkage, **settings)
    rows = list(enumerate(np.atleast_2d(model.coef_)))
    assert model.coef_.any()
    assert_optimal(
        model, X, y, lambda w: (sum(tangent(model, X, c, w[k]) for k, c in rows), [])
    )


@pytest.mark.parametrize("name", ["squared", "quantile"])
@pytest.mark.parametrize("share", [0.2, 0.001])
def test_a_ridge_term_under_an_order_on_many_columns(name, share):
    X, y = data_for(name, 100, 60)
    rows = LinearConstraint(np.diff(np.eye(60), axis=0), -np.inf, 0)
    model = so.ConstrainedLasso(share, l1_ratio=0.5, constraints=rows, shrinkage="mcp")
    model.set_params(loss=MODELS[name].loss, tol=1e-9).fit(X, y + X.sum(axis=1))
    slopes = slope("mcp", abs(model.coef_), share / 2)

    def terms(w):
        return slopes @ cp.abs(w[0]) + share * cp.sum_squares(w) / 4, []

    assert_optimal(model, X, y + X.sum(axis=1), terms)


def test_on_orthogonal_columns_they_are_the_known_thresholds():
    X, z = hadamard(32)[:, 1:], np.linspace(-5, 5, 31)
    size, soft = abs(z), np.sign(z) * np.maximum(abs(z) - 1, 0)
    mcp = so.ConstrainedLasso(shrinkage="mcp", concavity=2.5, tol=1e-12).fit(X, X @ z)
    assert_allclose(mcp.coef_, np.where(size > 2.5, z, soft / (1 - 1 / 2.5)), atol=1e-9)
    scad = so.ConstrainedLasso(shrinkage="scad", tol=1e-12).fit(X, X @ z)
    middle = (2.7 * z - 3.7 * np.sign(z)) / 1.7
    expected = np.select([size <= 2, size <= 3.7], [soft, middle], z)
    assert_allclose(scad.coef_, expected, atol=1e-9)


@pytest.mark.parametrize("solver", ["auto", "cd", "newton"])
def test_every_point_of_a_wide_path_is_stationary(solver):
    X, y = correlated(60, 300, 0.7, 6)
    model = so.ConstrainedLasso(shrinkage="mcp", solver=solver, tol=1e-12)
    path = model.path(
        sparse.csr_array(X), y, alphas=20, eps=0.2 if solver == "newton" else 0.03
    )
    coefs, pulls = (
        path.coefs,
        X.T @ (y[:, None] - X @ path.coefs - path.intercepts) / 60,
    )
    slopes = slope("mcp", abs(coefs), path.alphas)
    assert (abs(pulls) <= slopes + 1e-5).all()
    assert_allclose(pulls[coefs != 0], (slopes * np.sign(coefs))[coefs != 0], atol=1e-5)
    assert (slopes == 0).any()


def test_a_fit_a_path_and_a_search_find_the_same_point():
    X, y = correlated(80, 150, 0.7, 6)
    model = so.ConstrainedLasso(shrinkage="scad")
    path = model.path(X, y)
    alphas, cv = path.alphas[[15, 30, 45]], KFold(3)
    search = GridSearchCV(model, {"alpha": alphas}, cv=cv, scoring="r2").fit(X, y)
    twin = so.ConstrainedLassoCV(shrinkage="scad", alphas=alphas, cv=cv, scoring="r2")
    means = twin.fit(X, y).cv_scores_.mean(axis=1)
    assert_allclose(means, search.cv_results_["mean_test_score"], atol=1e-4)
    assert_allclose(
        twin.coef_, path.coefs[:, path.alphas == twin.alpha_][:, 0], atol=1e-4
    )


def test_separated_classes_are_named():
    X, _ = data_for("logistic")
    with pytest.warns(
        ConvergenceWarning, match="not penalised.*separate the classes: 3"
    ):
        so.ConstrainedLogistic(0.1, shrinkage="mcp").fit(X, X[:, 3] > 0)


def test_a_fit_that_is_cut_short_warns():
    model = so.ConstrainedLasso(0.1, shrinkage="mcp", solver="newton", max_iter=1)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        model.fit(*data_for("squared"))


def test_bad_settings_are_named():
    X, y = data_for("squared")
    for shrinkage, concavity in ("mcp", 1), ("scad", 2):
        with pytest.raises(ValueError, match=f"'concavity'.* above {concavity}"):
            so.ConstrainedLasso(shrinkage=shrinkage, concavity=concavity).fit(X, y)
    with pytest.warns(UserWarning, match="concavity=3 has no effect"):
        so.ConstrainedLasso(concavity=3).fit(X, y)
    with pytest.warns(UserWarning, match="shrinkage='mcp' has no effect"):
        so.ConstrainedLasso(shrinkage="mcp", l1_ratio=0).fit(X, y)
