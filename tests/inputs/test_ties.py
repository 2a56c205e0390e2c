"""Ties and near ties, which break methods that assume points in general position."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.isotonic import IsotonicRegression
from sklearn.metrics import adjusted_rand_score

import sklearn_sparseopt as so


@pytest.mark.parametrize(
    "build", [so.Lasso, so.ConstrainedLasso, so.ExactLassoPath, so.FusedLasso]
)
def test_two_columns_that_enter_together(build):
    assert_allclose(build(0.1, fit_intercept=False).fit(np.eye(2), [1, 1]).coef_, 0.8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_many_tied_columns_are_not_taken_for_copies(form):
    model = so.Lasso(1e-4, fit_intercept=False, max_iter=30)
    assert_allclose(model.fit(form(np.eye(1200)), np.ones(1200)).coef_, 0.88)


def subspaces(rng):
    blocks = [rng.normal(size=(100, 3)) @ rng.normal(size=(3, 20)) for _ in range(3)]
    return np.vstack(blocks), np.repeat(np.arange(3), 100)


def test_rounded_copies_do_not_break_clusters(rng):
    X, truth = subspaces(rng)
    model = so.SparseSubspaceClustering(3, random_state=0)
    labels = model.fit_predict(np.r_[X, X[::3].round(6)])
    assert adjusted_rand_score(np.r_[truth, truth[::3]], labels) > 0.95


@pytest.mark.parametrize("distance", [1e-8, 1e-5, 1e-2])
@pytest.mark.parametrize(
    ("copied", "settings"),
    [
        (np.arange(0, 300, 3), {}),
        (np.arange(900) % 300, {}),
        (np.arange(300), {"affine": False}),
        (np.arange(300), {"affine": False, "n_landmarks": 450}),
    ],
    ids=["a third", "all thrice", "linear", "landmarks"],
)
def test_near_copies_at_any_distance(rng, distance, copied, settings):
    X, truth = subspaces(rng)
    copies = X[copied] + distance * rng.normal(size=(len(copied), 20))
    model = so.SparseSubspaceClustering(3, random_state=0, **settings)
    labels = model.fit_predict(np.r_[X, copies])
    assert adjusted_rand_score(np.r_[truth, truth[copied]], labels) > 0.95


RESPONSES = {  # each has the mean x
    "0/1": lambda rng, x: 1.0 * (rng.random(len(x)) < x),
    "counts": lambda rng, x: rng.poisson(2 * x) / 2,
    "ratings": lambda rng, x: rng.binomial(4, x) / 4,
    "many zeros": lambda rng, x: (rng.random(len(x)) < x) * rng.gamma(4, 0.25, len(x)),
}


@pytest.mark.parametrize("kind", RESPONSES)
@pytest.mark.parametrize(("sign", "is_tied"), [(1, False), (-1, False), (1, True)])
def test_a_discrete_response_is_smoothed(rng, kind, sign, is_tied):
    x = rng.random(1000).round(3 if is_tied else 16)
    y = RESPONSES[kind](rng, x)
    weights = rng.integers(1, 4, 1000) if is_tied else None
    ours, isotonic = (
        build(increasing=sign > 0).fit(sign * x, y, weights).predict(sign * x)
        for build in (so.NearlyIsotonicCurve, IsotonicRegression)
    )
    assert np.mean((ours - x) ** 2) < min(0.01, 2.5 * np.mean((isotonic - x) ** 2))


def test_a_real_dip_in_a_binary_response_is_kept(rng):
    x = rng.random(3000)
    truth = 0.2 + 0.7 * x - 0.5 * np.exp(-(((x - 0.6) / 0.08) ** 2))
    curve = so.NearlyIsotonicCurve().fit(x, rng.random(3000) < truth)
    assert curve.df_path_[0] == 3000
    errors = [np.mean((curve.predict(x, t) - truth) ** 2) for t in (None, np.inf)]
    assert errors[0] < errors[1] / 2


@pytest.mark.parametrize("tau", [0, "auto"])
def test_a_curve_on_scores_that_crowd_against_zero_and_one(tau):
    x = np.array([0, 4e-320, 8e-312, 1e-300, 0.5, 1 - 4e-16, 1])
    curve = so.NearlyIsotonicCurve(tau).fit(x, np.arange(7))
    assert_allclose(curve.predict((x[:-1] + x[1:]) / 2), np.arange(6) + 0.5, rtol=1e-3)
