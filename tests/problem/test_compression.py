"""Tall least-squares problems, solved on the Cholesky factor of the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Lasso, enet_path

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, FusedLasso, lasso_path
from sklearn_sparseopt._solvers import driver
from sklearn_sparseopt._solvers.routing import choice
from sklearn_sparseopt.constraints import Monotone

from .. import oracle
from ..random_problems import random_restrictions, random_weights, seeds


@pytest.fixture
def attempts(monkeypatch):
    """Whether each attempt to compress succeeded."""
    outcomes, compress = [], driver.compress

    def noting(*arguments):
        found = compress(*arguments)
        outcomes.append(found is not None)
        return found

    monkeypatch.setattr(driver, "compress", noting)
    return outcomes


@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, np.float32])
def test_against_scikit_learn(attempts, form):
    X, y = correlated(4500, 30, 0.5, n_true=8)
    X = form(X)
    path = ConstrainedLasso(l1_ratio=0.5, fit_intercept=False).path(X, y, alphas=20)
    expected = enet_path(X.astype(float), y, alphas=path.alphas, tol=1e-14)[1]
    assert_allclose(path.coefs, expected, atol=1e-9)
    assert attempts == [True]


@pytest.mark.parametrize("seed", seeds(12))
def test_gaps_bound_the_error_on_the_data_themselves(attempts, seed):
    rng = np.random.default_rng(seed)
    X, y = correlated(1100, 12, 0.9, n_true=4, seed=seed)
    X, weights = X * np.geomspace(0.1, 10, 12) + 5, random_weights(rng, 1100)
    X[:, 3] = 2
    model = ConstrainedLasso(**random_restrictions(rng, 12))
    path = model.path(X, y, alphas=np.geomspace(1, 0.01, 8), sample_weight=weights)
    assert attempts == [True]
    oracle.assert_true_gaps_at_both_ends(model, path, X, y, weights)


def test_a_chain_penalty(attempts, monkeypatch):
    X, y = correlated(800, 20, 0.5, n_true=8)
    path = FusedLasso().path(X, y, alphas=15)
    monkeypatch.setattr(choice, "is_worth_compressing", lambda *_: False)
    assert_allclose(path.coefs, FusedLasso().path(X, y, alphas=15).coefs, atol=1e-9)
    assert attempts == [True]


@pytest.mark.parametrize("flaw", ["near copy", "close fit", "tiny"])
def test_a_gram_matrix_that_would_lose_digits_is_not_used(attempts, rng, flaw):
    X, y = correlated(800, 10, 0.5, n_true=4)
    if flaw == "near copy":
        X[:, 1] = X[:, 0] + 1e-5 * rng.random(800)
    elif flaw == "close fit":
        y = X[:, 0] + 1e-5 * rng.random(800)
    else:
        X[:, 2] *= 1e-155
    model = ConstrainedLasso(fit_intercept=False)
    path = model.path(X, y, alphas=10)
    assert attempts == [False]
    single = model.set_params(alpha=path.alphas[-1]).fit(X, y)
    assert_allclose(X @ path.coefs[:, -1], single.predict(X), atol=1e-6)


@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, np.float32])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_single_fit_on_thin_data(attempts, rng, form, is_weighted):
    X, y = correlated(9000, 10, 0.5, n_true=4)
    X[:, 3] = 2
    X, weights = form(X + 5), random_weights(rng, 9000) if is_weighted else None
    model = ConstrainedLasso(0.05).fit(X, y, weights)
    expected = Lasso(0.05, tol=1e-14).fit(X.astype(float), y, weights)
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    assert attempts == [True]


def test_a_long_order_keeps_its_multipliers(attempts):
    """They are found from a dual point, which must be the data's own."""
    X, y = correlated(2000, 60, 0.5)
    model = ConstrainedLasso(0.05, constraints=Monotone())
    expected = clone(model).set_params(solver="active_set").fit(X, y)
    attempts.clear()  # pivots take the order as rows, and may compress
    model.fit(np.ascontiguousarray(X), y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    assert_allclose(model.multipliers_, expected.multipliers_, atol=1e-9)
    assert not attempts and model.multipliers_.any()


def test_several_tasks_that_depend_on_each_other(attempts, rng):
    X, y = correlated(900, 20, 0.5, n_true=6)
    targets = np.c_[y, -2 * y, X[:, 0] + rng.random(900)]
    alphas, coefs, gaps = lasso_path(X, targets, alphas=12, tol=1e-6)
    expected = enet_path(X, targets, l1_ratio=1, alphas=alphas, tol=1e-14)[1]
    assert_allclose(coefs, expected, atol=1e-4)
    assert attempts == [True] and (gaps > 0).all()
