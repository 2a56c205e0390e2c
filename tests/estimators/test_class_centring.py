"""Coefficients that a multinomial model leaves open sum to zero over the classes."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.special import softmax

import sklearn_sparseopt as so

rng = np.random.default_rng(0)
X = rng.standard_normal((200, 4)) + np.array([3, 0, 0, -1])
y = np.argmax(X[:, :3] - [3, 0, 0] + rng.gumbel(size=(200, 3)), axis=1)
WEIGHTS = [0, 0, 1, 1]


def centred_mle(X):
    """Statsmodels' intercepts and coefficients, a row for each class, centred."""
    params = sm.MNLogit(y, sm.add_constant(X)).fit(disp=0).params
    params = np.c_[np.zeros(len(params)), params].T
    return params - params.mean(axis=0)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "model",
    [
        so.ConstrainedLogistic(0),
        so.ConstrainedLogistic(0, l1_ratio=0.5, feature_groups=[0, 0, 1, 1]),
        so.ConstrainedLogistic(1, penalty_weights=[0] * 4, standardize=True),
        so.ConstrainedLogisticCV(alphas=[0], cv=2),
    ],
)
def test_an_unpenalised_model_is_the_centred_maximum_likelihood(model, form):
    model.set_params(tol=1e-12).fit(form(X), y)
    assert_allclose(np.c_[model.intercept_, model.coef_], centred_mle(X), atol=1e-5)


@pytest.mark.parametrize(
    "settings",
    [{}, {"l1_ratio": 0.5}, {"feature_groups": [0, 0, 1, 1]}, {"solver": "newton"}],
)
def test_unpenalised_columns_are_centred_in_fits_paths_and_searches(settings):
    settings = {"penalty_weights": WEIGHTS, "tol": 1e-12, **settings}
    expected = np.c_[centred_mle(X[:, :2]), np.zeros((3, 2))]
    model = so.ConstrainedLogistic(9, **settings).fit(X, y)
    assert_allclose(np.c_[model.intercept_, model.coef_], expected, atol=1e-5)
    path = model.path(X, y, alphas=[9, 0.02])
    assert_allclose(path.coefs[..., 0], expected[:, 1:], atol=1e-5)
    search = so.ConstrainedLogisticCV(alphas=[0.02], **settings).fit(X, y)
    assert_allclose(search.coef_[:, :2].sum(axis=0), 0, atol=1e-12)
    assert_allclose(path.coefs[..., 1], search.coef_, atol=1e-5)
    assert_allclose(path.intercepts[:, 1], search.intercept_, atol=1e-4)


def test_a_path_that_ends_at_zero_is_centred_there():
    model = so.ConstrainedLogistic(0.05, tol=1e-12)
    path = model.path(X, y, alphas=[0.05, 0])
    assert_allclose(path.coefs[..., 0], model.fit(X, y).coef_, atol=1e-5)
    assert_allclose(path.coefs[..., 1], centred_mle(X)[:, 1:], atol=1e-5)


@pytest.mark.parametrize("taxonomy", [None, ["a", "a", "b", ""]])
def test_covariates_of_a_log_contrast_model_are_centred(taxonomy):
    table = np.c_[np.exp(X[:, 1:]), X[:, 0]]
    model = so.LogContrastLogistic(9, covariates=[3], taxonomy=taxonomy, tol=1e-12)
    expected = centred_mle(X[:, :1])[:, 1]
    assert_allclose(model.fit(table, y).coef_[:, 3], expected, atol=1e-5)
    assert_allclose(
        model.path(table, y, alphas=[9]).coefs[:, 3, 0], expected, atol=1e-5
    )


def test_zero_sums_survive_centring():
    model = so.LogContrastLogistic(0, tol=1e-12).fit(np.exp(X), y)
    expected = centred_mle(X[:, :3] - X[:, 3:])[:, 1:]
    assert_allclose(model.coef_, np.c_[expected, -expected.sum(axis=1)], atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "holds"),
    [
        ({"bounds": ([0, -np.inf, 0, 0], None)}, lambda w: w[:, 0] >= 0),
        (
            {"constraints": LinearConstraint([1, 0, 0, 0], 1, np.inf)},
            lambda w: w[:, 0] >= 1 - 1e-9,
        ),
        (
            {"constraints": LinearConstraint([1, 0, -1, 0], 0, 0)},
            lambda w: np.isclose(w[:, 0], w[:, 2]),
        ),
    ],
    ids=["bound", "inequality", "tied to a penalised column"],
)
def test_a_restricted_column_is_left_as_it_is(settings, holds):
    model = so.ConstrainedLogistic(0.01, penalty_weights=WEIGHTS, **settings).fit(X, y)
    assert holds(model.coef_).all()
    assert holds(model.path(X, y, alphas=[0.01]).coefs[..., 0]).all()
    assert model.coef_[:, 1].sum() == pytest.approx(0, abs=1e-12)


def test_penalised_columns_stay_optimal():
    model = so.ConstrainedLogistic(0.03, penalty_weights=WEIGHTS, tol=1e-12).fit(X, y)
    errors = np.eye(3)[y] - softmax(X @ model.coef_.T + model.intercept_, axis=1)
    pulls, is_used = errors.T @ X / 200, model.coef_ != 0
    expected = 0.03 * np.sign(model.coef_) * WEIGHTS
    assert_allclose(pulls[is_used], expected[is_used], atol=1e-6)
    assert abs(model.coef_[:, 2].sum()) > 0.1
