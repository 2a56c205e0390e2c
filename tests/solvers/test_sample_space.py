"""Ridge models on wide data, which are solved with a variable for each sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge

from benchmarks import grid
from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt._solvers import sample_space

X, Y = correlated(40, 300, 0.5)
X[1] = X[0]


def widest(methods):
    return max(method._task.problem.design.n_features for method in methods)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_path_is_that_of_scikit_learn(methods, form):
    alphas, weights = [10, 1, 1e-3], np.arange(40) % 4
    model = ConstrainedLasso(l1_ratio=0, tol=1e-10)
    path = model.path(form(X), Y, alphas=alphas, sample_weight=weights)
    assert widest(methods) == 30
    for alpha, coef in zip(alphas, path.coefs.T, strict=True):
        ridge = Ridge(alpha * weights.sum()).fit(X, Y, weights)
        assert_allclose(coef, ridge.coef_, atol=1e-6)


@pytest.mark.parametrize("loss", ["Huber", "logistic", "Poisson", "Cox"])
def test_with_penalty_weights_and_free_columns(methods, loss):
    y, weights = grid.outcome(loss, Y / Y.std()), np.r_[0, np.arange(299) % 3 + 0.5]
    model = grid.model(loss, "plain", "free", 300)
    model.set_params(alpha=0.1, l1_ratio=0, penalty_weights=weights, standardize=True)
    coef = model.fit(X, y).coef_
    assert widest(methods) <= 42
    assert_allclose(coef, model.set_params(solver="newton").fit(X, y).coef_, atol=1e-3)


def test_a_wrong_factor_only_costs_time(monkeypatch):
    monkeypatch.setattr(sample_space, "_JITTER", 0.1)
    model = ConstrainedLasso(1, l1_ratio=0, tol=1e-12).fit(X, Y)
    assert_allclose(model.coef_, Ridge(40).fit(X, Y).coef_, atol=1e-6)
