"""Far outliers and missing-value codes, under the losses that should ignore them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint

import sklearn_sparseopt as so

from ..oracle import fitted_objective, lasso_optimum

RNG = np.random.default_rng(0)
X = RNG.standard_normal((200, 10))
Y = X[:, :5].sum(1) / 2 + RNG.standard_normal(200)
SIDES = np.r_[1, -1, 1, 1, np.zeros(196)]
LOSSES = [
    {"loss": "quantile"},
    {"loss": "quantile", "quantile": 0.9, "fit_intercept": False},
    {"loss": "huber"},
    {
        "loss": "huber",
        "constraints": LinearConstraint(np.ones((1, 10)), 0, 0),
        "solver": "newton",
    },
    {"loss": "huber", "feature_groups": np.arange(10) // 2},
]


def with_outliers(size):
    return np.where(SIDES, size * SIDES, Y)


def assert_optimal(model, X, y, weights=None):
    best = lasso_optimum(model, X, y, weights)
    error = fitted_objective(model, X, y, weights) - best
    assert error - 1e-8 * best <= model.dual_gap_ <= 3e-6 * best


@pytest.mark.parametrize("far", [1e6, 999_999_999, 1e30])
@pytest.mark.parametrize("settings", LOSSES)
def test_the_fit_is_that_of_a_mild_outlier(settings, far):
    weights = np.random.default_rng(1).uniform(0.5, 2, 200)
    model = so.ConstrainedLasso(0.02, **settings)
    model.fit(sparse.csr_array(X), with_outliers(far), weights)
    assert_optimal(model, X, with_outliers(15), weights)


@pytest.mark.parametrize("settings", LOSSES)
def test_so_are_its_grid_and_its_path(settings):
    model = so.ConstrainedLasso(**settings)
    mild, far = (model.path(X, with_outliers(size), alphas=5) for size in (15, 1e12))
    assert_allclose(far.alphas, mild.alphas, rtol=1e-4)
    model.alpha, model.coef_ = far.alphas[3], far.coefs[:, 3]
    model.intercept_, model.dual_gap_ = far.intercepts[3], far.dual_gaps[3]
    assert_optimal(model, X, with_outliers(15))


def test_each_of_several_targets_has_its_own_outliers():
    model = so.ConstrainedLasso(0.02, loss="quantile")
    both = model.fit(X, np.c_[Y, with_outliers(1e12)]).coef_
    assert_allclose(both[1], model.fit(X, with_outliers(15)).coef_, atol=1e-6)


@pytest.mark.parametrize("loss", ["quantile", "huber"])
def test_a_far_value_that_the_columns_explain_is_fitted(loss):
    design = np.c_[X, np.eye(200)[0] * 1e5]
    model = so.ConstrainedLasso(0.02, loss=loss)
    y = np.r_[3e5, -1e12, Y[2:]]
    assert model.fit(design, y).coef_[-1] == pytest.approx(3, rel=1e-3)
    assert_optimal(model, design, np.r_[3e5, -15, Y[2:]])
    path = model.path(design, y, alphas=[1e4, 0.1, 0.02])
    assert_allclose(path.coefs[-1], [0, 3, 3], rtol=1e-3)
