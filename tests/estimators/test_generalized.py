"""Logistic, Poisson and quantile models, as users meet them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, PoissonRegressor, QuantileRegressor
from sklearn.metrics import d2_tweedie_score, mean_pinball_loss, mean_poisson_deviance
from sklearn.model_selection import KFold, cross_val_score

import sklearn_sparseopt as so
from sklearn_sparseopt.plot import CrossValidationDisplay, PathDisplay


@pytest.fixture
def X(rng):
    return rng.standard_normal((200, 5)) * [1, 2, 0.5, 1, 1] + [0, 10, 0, 0, -3]


@pytest.fixture
def scores(X):
    return (X - X.mean(axis=0)) @ [1, -0.3, 0, 0, 0.5]


@pytest.fixture
def offset(rng):
    return rng.standard_normal(200)


@pytest.fixture
def counts(rng, scores, offset):
    return rng.poisson(np.exp(scores + offset))


@pytest.fixture
def labels(rng, scores):
    return np.digitize(scores + rng.logistic(size=200), [-1, 1])


def test_unpenalised_logistic_models_are_those_of_statsmodels(X, labels):
    model = so.ConstrainedLogistic(0, tol=1e-12).fit(X, labels > 0)
    expected = sm.Logit(labels > 0, sm.add_constant(X)).fit(disp=0).params
    assert_allclose(np.append(model.intercept_, model.coef_), expected, rtol=1e-5)
    expected = sm.MNLogit(labels, sm.add_constant(X)).fit(disp=0).predict()
    assert_allclose(model.fit(X, labels).predict_proba(X), expected, atol=1e-6)


def test_an_unpenalised_poisson_model_is_that_of_statsmodels(X, counts, offset, rng):
    weights = rng.integers(1, 4, 200)
    model = so.ConstrainedPoisson(0, tol=1e-12).fit(X, counts, weights, offset)
    options = {"offset": offset, "freq_weights": weights}
    other = sm.GLM(counts, sm.add_constant(X), sm.families.Poisson(), **options).fit()
    assert_allclose(np.append(model.intercept_, model.coef_), other.params, atol=1e-6)
    assert_allclose(model.predict(X, offset), other.mu, rtol=1e-6)
    expected = 1 - other.deviance / other.null_deviance
    assert model.score(X, counts, weights, offset) == pytest.approx(expected)


@pytest.mark.parametrize("level", [0, 5000])
def test_the_null_model_of_a_score_has_the_offset(level):
    """The deviances are those of R's glm."""
    X, y = np.c_[[0, 1, 0, 1, 1, 0]], [2, 9, 140, 700, 31, 0]
    given = {"offset": np.log([1, 10, 100, 1000, 30, 2]) + level}
    given["sample_weight"] = [1, 2, 1, 3, 1, 2]
    model = so.ConstrainedPoisson(0, tol=1e-12).fit(X, y, **given)
    assert model.score(X, y, **given) == pytest.approx(1 - 16.35720175 / 63.43046482)
    for null in (so.ConstrainedPoisson(1e6), so.ConstrainedPoissonCV(alphas=[1e6])):
        score = null.fit(X, y, **given).score(X, y, **given)
        assert score == pytest.approx(0, abs=1e-9)


def test_a_constant_offset_scores_as_none_does(X, counts):
    model = so.ConstrainedPoisson().fit(X, counts)
    expected = d2_tweedie_score(counts, model.predict(X, 0.3), power=1)
    assert model.score(X, counts, offset=0.3) == pytest.approx(expected)


@pytest.mark.parametrize("y", [[2, 4, 6], [0, 0, 0]])
def test_a_score_with_nothing_to_explain_is_nan(X, counts, y):
    model = so.ConstrainedPoisson().fit(X, counts)
    with pytest.warns(UserWarning, match="nothing to explain"):
        assert np.isnan(model.score(X[:3], y, offset=np.log([1, 2, 3])))


@pytest.mark.parametrize("quantile", [0.5, 0.83])
@pytest.mark.parametrize("alpha", [0, 0.05])
def test_a_quantile_is_scikit_learns_vertex(X, scores, offset, quantile, alpha):
    model = so.ConstrainedLasso(alpha, loss="quantile", quantile=quantile)
    other = QuantileRegressor(alpha=alpha, quantile=quantile).fit(X, scores + offset)
    assert_allclose(model.fit(X, scores + offset).coef_, other.coef_, atol=1e-9)
    assert ((model.coef_ == 0) == (other.coef_ == 0)).all()


def test_ridge_models_and_class_weights_are_scaled_as_scikit_learns(X, labels, counts):
    model = so.ConstrainedLogistic(0.1, l1_ratio=0, class_weight="balanced", tol=1e-12)
    other = LogisticRegression(C=1 / 20, class_weight="balanced", tol=1e-10)
    other.set_params(solver="newton-cg").fit(X, labels)
    assert_allclose(model.fit(X, labels).coef_, other.coef_, atol=1e-5)
    model = so.ConstrainedPoisson(0.1, l1_ratio=0, tol=1e-12).fit(X, counts)
    other = PoissonRegressor(alpha=0.1, solver="newton-cholesky", tol=1e-10)
    assert_allclose(model.coef_, other.fit(X, counts).coef_, atol=1e-6)


def test_each_class_has_its_own_multipliers(X, labels):
    C = np.array([[2.0, 1, 0, 0, 1], [0, 0, 1, 3, 0]])
    rows = LinearConstraint(C, [0, 1], [0, 1])
    model = so.ConstrainedLogistic(0.1, constraints=rows, l1_ratio=0, tol=1e-13)
    errors = model.fit(X, labels).predict_proba(X) - np.eye(3)[labels]
    gradient = errors.T @ X / 200 + 0.1 * model.coef_
    assert_allclose(gradient + model.multipliers_ @ C, 0, atol=1e-6)
    assert_allclose(model.coef_ @ C.T, [[0, 1]] * 3, atol=1e-12)


@pytest.mark.parametrize("scoring", [None, "neg_mean_poisson_deviance"])
def test_held_out_deviances_include_the_offset(X, counts, offset, scoring):
    search = so.ConstrainedPoissonCV(alphas=[0.1], cv=3, scoring=scoring, tol=1e-12)
    search.fit(X, counts, offset=offset)
    for k, (train, test) in enumerate(KFold(3).split(X)):
        model = so.ConstrainedPoisson(0.1, tol=1e-12)
        model.fit(X[train], counts[train], offset=offset[train])
        loss = mean_poisson_deviance(counts[test], model.predict(X[test], offset[test]))
        assert -search.cv_scores_[0, k] == pytest.approx(loss, rel=1e-5)
    whole = model.fit(X, counts, offset=offset)
    assert_allclose(search.predict(X), whole.predict(X), rtol=1e-5)


def test_a_quantile_is_judged_by_its_pinball_loss(X, scores, offset):
    y, settings = scores + offset, {"loss": "quantile", "quantile": 0.81}
    search = so.ConstrainedLassoCV(alphas=[0.02], cv=2, **settings).fit(X, y)
    model = so.ConstrainedLasso(0.02, **settings).fit(X[100:], y[100:])
    loss = mean_pinball_loss(y[:100], model.predict(X[:100]), alpha=0.81)
    assert -search.cv_scores_[0, 0] == pytest.approx(loss, rel=1e-3)


def test_the_offset_reaches_resamples_and_displays(X, counts, offset):
    pytest.importorskip("matplotlib").use("agg")
    X = np.c_[X, offset]  # which matters only if the offset is lost
    model = so.ConstrainedPoisson(0.5, bounds=(0, None))
    selector = so.StabilitySelection(model, n_resamples=6, random_state=0)
    assert selector.fit(X, counts).frequencies_[-1] == 1
    assert selector.fit(X, counts, offset=offset).frequencies_[-1] <= 0.5
    search = so.ConstrainedPoissonCV(alphas=[1, 0.5]).fit(X, counts, offset=offset)
    display = PathDisplay.from_estimator(search, X, counts, offset=offset)
    assert_allclose(display.path.coefs[:, -1], search.coef_, atol=1e-3)
    assert "deviance" in CrossValidationDisplay.from_estimator(search).ax_.get_ylabel()


def test_exports_predict_the_same(X, labels, counts):
    for y in (labels, np.array(["no", "yes"])[labels % 2]):
        model = so.ConstrainedLogisticCV(alphas=3).fit(X, y)
        other = model.to_sklearn()
        assert type(other) is LogisticRegression
        assert_allclose(other.predict_proba(X), model.predict_proba(X))
        assert (other.predict(X) == model.predict(X)).all()
    model = so.ConstrainedPoisson().fit(X, counts)
    assert_allclose(model.to_sklearn().predict(X), model.predict(X))


@pytest.mark.parametrize("level", [-5000, 5000])
def test_the_intercept_takes_up_any_level_of_the_offset(X, counts, offset, level):
    plain = so.ConstrainedPoisson(tol=1e-12).fit(X, counts, offset=offset)
    model = so.ConstrainedPoisson(tol=1e-12).fit(X, counts, offset=offset + level)
    assert_allclose(model.predict(X, offset + level), plain.predict(X, offset), 1e-6)
    assert np.isfinite(model.predict(X)).all()


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_counts_of_any_size(X, counts, scale):
    plain = so.ConstrainedPoisson(0.1, tol=1e-12).fit(X, counts)
    model = so.ConstrainedPoisson(0.1 * scale, tol=1e-12).fit(X, counts * scale)
    assert_allclose(model.coef_, plain.coef_, atol=1e-6)


def test_bounds_that_force_huge_predictors(X, counts, labels):
    X, bounds = X * [1000, 1, 1, 1, 1], ([1, -1, -1, -1, -1], 1)
    model = so.ConstrainedPoisson(bounds=bounds).fit(X, counts)
    assert model.predict(X).sum() == pytest.approx(counts.sum(), rel=1e-2)
    model = so.ConstrainedLogistic(bounds=bounds).fit(X, labels > 0)
    assert np.isfinite(model.predict_log_proba(X)).all()


@pytest.mark.parametrize("n_rare", [1, 20])
def test_separation_names_the_columns(X, labels, counts, n_rare):
    frame = pd.DataFrame(X, columns=list("abcde")).assign(rare=np.arange(200) < n_rare)
    labels[:n_rare], counts[:n_rare] = 2, 0
    weights, said = [0, 1, 1, 1, 1, 0], "Unpenalised columns separate.*: 'rare'\\."
    for kind, y in [
        (so.ConstrainedLogistic, labels == 2),
        (so.ConstrainedLogistic, labels),
        (so.ConstrainedPoisson, counts),
    ]:
        with pytest.warns(ConvergenceWarning, match=said):
            kind(0).fit(frame, y)
        with pytest.warns(ConvergenceWarning, match=said):
            kind(penalty_weights=weights).path(frame, y, alphas=3, eps=0.1)
        kind(1e-4).fit(frame, y)
        kind(0, bounds=(-30, 30)).fit(frame, y)


def test_complete_separation_warns_and_a_strong_signal_does_not(X, scores):
    with pytest.warns(ConvergenceWarning, match="separate the classes"):
        so.ConstrainedLogistic(0).fit(X, scores > 0)
    y = scores > 0
    y[np.argsort(np.abs(scores))[8:24:2]] ^= True
    assert np.abs(so.ConstrainedLogistic(0).fit(X, y).decision_function(X)).max() > 15


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"y": np.r_[1, -1, np.ones(198)]}, "negative values, in row 1"),
        ({"y": np.zeros(200)}, "y is zero in every sample"),
        ({"offset": np.zeros(3)}, "offset must hold one entry for each sample"),
        ({"offset": np.r_[-np.inf, np.zeros(199)]}, "exposure is zero"),
    ],
)
def test_bad_counts(X, counts, change, said):
    with pytest.raises(ValueError, match=said):
        so.ConstrainedPoisson().fit(X, **{"y": counts} | change)


def test_an_exposure_in_place_of_its_logarithm(X, counts):
    with pytest.warns(UserWarning, match=r"np.log\(exposure\)"):
        so.ConstrainedPoisson().fit(X, counts, offset=np.linspace(1, 365, 200))


@pytest.mark.parametrize("quantile", [0, 1, "median"])
def test_a_bad_quantile(X, scores, quantile):
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        so.ConstrainedLasso(loss="quantile", quantile=quantile).fit(X, scores)


@pytest.mark.parametrize("kind", [so.ConstrainedPoisson, so.ConstrainedPoissonCV])
def test_a_score_without_the_fits_offset_warns(X, counts, offset, kind):
    with pytest.warns(UserWarning, match="fitted with offset.*set_score_request"):
        cross_val_score(kind(), X, counts, cv=2, params={"offset": offset})


@pytest.mark.filterwarnings("error")
def test_a_folds_score_has_its_offset_and_does_not_warn(X, counts, offset):
    search = so.ConstrainedPoissonCV(alphas=[0.01], cv=2, tol=1e-12)
    search.set_params(scoring=lambda model, X, y: model.score(X, y))
    model = so.ConstrainedPoisson(0.01, tol=1e-12)
    model.fit(X[100:], counts[100:], offset=offset[100:])
    y, exposure = counts[:100], np.exp(offset[:100])
    null = mean_poisson_deviance(y, exposure * y.sum() / exposure.sum())
    expected = 1 - mean_poisson_deviance(y, model.predict(X[:100]) * exposure) / null
    search.fit(X, counts, offset=offset)
    assert search.cv_scores_[0, 0] == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_routing_takes_the_offset_to_the_score(X, counts, offset):
    with config_context(enable_metadata_routing=True):
        model = so.ConstrainedPoisson().set_fit_request(offset=True)
        model.set_score_request(offset=True)
        scores = cross_val_score(model, X, counts, cv=2, params={"offset": offset})
    model.fit(X[100:], counts[100:], offset=offset[100:])
    assert scores[0] == model.score(X[:100], counts[:100], offset=offset[:100])
    assert model.fit(X, counts).score(X, counts) < scores[0]


@pytest.mark.parametrize("kind", [so.ConstrainedLasso, so.LogContrastRegressorCV])
def test_a_quantile_under_another_loss_warns(X, scores, kind):
    with pytest.warns(UserWarning, match="quantile=0.9 has no effect"):
        kind(quantile=0.9).fit(np.exp(X), scores)
