"""The manual's recipes for scikit-learn, against the installed version."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn import linear_model
from sklearn.base import clone
from sklearn.isotonic import IsotonicRegression

import sklearn_sparseopt as so

from .data import EVENTS, IS_HIGH, TWO_TARGETS, WEIGHTS, N, X, Y

EXACT = {"tol": 1e-12}
each_weighting = pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["1", "w"])


def assert_same(ours, theirs, *data, atol=1e-5):
    ours, theirs = clone(ours).fit(*data), clone(theirs).fit(*data)
    assert_allclose(ours.coef_, theirs.coef_, atol=atol)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=atol)


@pytest.mark.parametrize("suffix", ["", "CV"])
@pytest.mark.parametrize(
    "name", ["Lasso", "ElasticNet", "MultiTaskLasso", "MultiTaskElasticNet"]
)
def test_the_classes_of_the_same_name(name, suffix):
    ours, theirs = (getattr(m, name + suffix)(**EXACT) for m in (so, linear_model))
    assert_same(ours, theirs, X, TWO_TARGETS if "Multi" in name else Y)


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
def test_the_functions_of_the_same_name(name):
    ours, theirs = (getattr(m, name)(X, Y, **EXACT) for m in (so, linear_model))
    assert_allclose(ours[0], theirs[0])
    assert_allclose(ours[1], theirs[1], atol=1e-5)


def test_lars_path():
    alphas, _, coefs = linear_model.lars_path(X, Y, method="lasso")
    model = so.ExactLassoPath(fit_intercept=False).fit(X, Y)
    assert_allclose(model.alphas_, alphas, atol=1e-9)
    assert_allclose(model.coef_path_, coefs, atol=1e-9)


def test_lasso_lars():
    assert_same(so.ExactLassoPath(0.5), linear_model.LassoLars(0.5), X, Y)


def test_lasso_lars_ic():
    ours, theirs = so.ExactLassoPath(criterion="bic"), linear_model.LassoLarsIC("bic")
    assert_same(ours, theirs, X, Y)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_subsets_fit_at_least_as_well_as_matching_pursuit(k):
    ours = so.KSparseRegressor(k).fit(X, Y)
    theirs = linear_model.OrthogonalMatchingPursuit(n_nonzero_coefs=k).fit(X, Y)
    assert np.count_nonzero(ours.coef_) == k
    assert ours.score(X, Y) >= theirs.score(X, Y) - 1e-12


@each_weighting
def test_logistic_regression(weights):
    is_old = sklearn.__version__.startswith(("1.6.", "1.7."))
    theirs = linear_model.LogisticRegression(
        C=0.5, solver="saga", max_iter=10**5, random_state=0, **EXACT
    ).set_params(**{"penalty": "l1"} if is_old else {"l1_ratio": 1})
    total = N if weights is None else weights.sum()
    ours = so.ConstrainedLogistic(1 / (0.5 * total), **EXACT)
    assert_same(ours, theirs, X, IS_HIGH, weights)


@each_weighting
def test_poisson_regressor(weights):
    theirs = linear_model.PoissonRegressor(alpha=0.3, solver="newton-cholesky", **EXACT)
    ours = so.ConstrainedPoisson(0.3, l1_ratio=0, **EXACT)
    assert_same(ours, theirs, X, EVENTS, weights)


@each_weighting
def test_quantile_regressor(weights):
    theirs = linear_model.QuantileRegressor(alpha=0.05, quantile=0.3)
    ours = so.ConstrainedLasso(0.05, loss="quantile", quantile=0.3, tol=1e-10)
    assert_same(ours, theirs, X, Y, weights)


@each_weighting
def test_isotonic_regression(weights):
    x, new = X[:, :1], np.linspace(-2, 2, 41)[:, None]
    theirs = IsotonicRegression(out_of_bounds="clip").fit(x, Y, weights)
    ours = so.NearlyIsotonicCurve(tau=np.inf).fit(x, Y, weights)
    assert_allclose(ours.predict(new), theirs.predict(new))
