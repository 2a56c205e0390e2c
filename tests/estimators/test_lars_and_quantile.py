"""The stand-ins for LassoLars, its two searches, and QuantileRegressor."""

import inspect
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GroupKFold

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt._problem.solution import Fits
from sklearn_sparseopt._solvers.effort import Effort

X, y = correlated(60, 12, 0.9, n_true=4, seed=1)
X, y = X + np.arange(12), y + 5
NAMES = ["LassoLars", "LassoLarsCV", "LassoLarsIC", "QuantileRegressor"]
pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def both(name, *data, **settings):
    return (getattr(m, name)(**settings).fit(*data) for m in (so, linear_model))


def assert_same(mine, expected, name, tolerance):
    assert isinstance(mine, list) == isinstance(expected, list), name
    if isinstance(expected, list):
        for pair in zip(mine, expected, strict=True):
            assert_same(*pair, name, tolerance)
    else:
        assert np.shape(mine) == np.shape(expected), name
        assert_allclose(mine, expected, tolerance, tolerance, err_msg=name)


def assert_same_attributes(ours, theirs, tolerance=1e-7):
    names = {name for name in vars(theirs) if name.endswith("_")}
    assert "coef_" in names
    assert {name for name in vars(ours) if name.endswith("_")} == names
    for name in names:
        assert_same(getattr(ours, name), getattr(theirs, name), name, tolerance)


@pytest.mark.parametrize("name", NAMES)
def test_the_arguments_and_defaults_are_scikit_learns(name):
    for part in "__init__", "fit":
        ours, theirs = (
            inspect.signature(getattr(getattr(m, name), part)).parameters.values()
            for m in (so, linear_model)
        )
        assert {p.name: (p.kind, p.default) for p in ours} == {
            p.name: (p.kind, p.default) for p in theirs
        }


@pytest.mark.parametrize("target", [y, y[:, None], np.c_[y, X[:, 3] - y]], ids=np.shape)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"alpha": 50.0},
        {"positive": True, "alpha": 0.1},
        {"fit_intercept": False},
        {"fit_path": False},
        {"fit_path": False, "fit_intercept": False},
    ],
    ids=str,
)
def test_lasso_lars_sets_every_attribute(target, settings):
    ours, theirs = both("LassoLars", X, target, **{"alpha": 0.002} | settings)
    assert_same_attributes(ours, theirs)
    assert_same(ours.predict(X), theirs.predict(X), "predict", 1e-7)


def test_jitter_is_the_same_noise():
    assert_same_attributes(
        *both("LassoLars", X, y, alpha=0.1, jitter=1, random_state=3)
    )


@pytest.mark.parametrize("name", NAMES[:3])
def test_float32_results(name):
    single = X.astype(np.float32)
    ours, theirs = both(name, single, y.astype(np.float32))
    for attribute in "coef_", "intercept_", "alphas_":
        assert getattr(ours, attribute).dtype == getattr(theirs, attribute).dtype
    precise = getattr(linear_model, name)().fit(single.astype(float), y)
    assert_allclose(ours.predict(X), precise.predict(X), atol=1e-4)


def test_ties_do_not_mislead_the_path(rng):
    """Coordinate descent is the oracle here, since LARS misses some of these optima."""
    for _ in range(20):
        A, b = rng.integers(2, size=(8, 14)) * 1.0, rng.integers(3, size=8) * 1.0
        fits = so.LassoLars(0.01), linear_model.Lasso(0.01, tol=1e-12, max_iter=10**6)
        ours, optimum = (
            np.mean((b - m.fit(A, b).predict(A)) ** 2) / 2 + 0.01 * abs(m.coef_).sum()
            for m in fits
        )
        assert ours == pytest.approx(optimum, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("max_iter", [0, 3])
def test_a_path_that_max_iter_cuts_short_warns(max_iter):
    with pytest.warns(ConvergenceWarning, match="Increase max_iter"):
        ours, theirs = both("LassoLars", X, y, alpha=1e-3, max_iter=max_iter)
    assert_same_attributes(ours, theirs)


def test_a_path_that_needs_just_max_iter_steps_is_whole():
    whole = so.LassoLars(0.01).fit(X, y)
    assert so.LassoLars(0.01, max_iter=whole.n_iter_).fit(X, y).alphas_[-1] == 0.01


@pytest.mark.parametrize(
    "settings",
    [{}, {"fit_intercept": False, "n_jobs": 2}, {"cv": 3, "max_n_alphas": 10}],
    ids=str,
)
def test_lasso_lars_cv_sets_every_attribute(settings):
    assert_same_attributes(*both("LassoLarsCV", X, y, **settings))


def test_held_out_errors_on_wide_sparse_data_with_positive_coefficients(rng):
    A = rng.standard_normal((30, 50)) * (rng.random((30, 50)) < 0.5)
    b, split = A[:, 0] + rng.standard_normal(30), (np.arange(20), np.arange(20, 30))
    found = so.LassoLarsCV(cv=[split, split[::-1]], positive=True)
    found.fit(sparse.csr_array(A), b)  # the second fold's knots lie between the first's
    for alpha, error in zip(found.cv_alphas_[5:], found.mse_path_[5:, 0], strict=True):
        model = linear_model.Lasso(alpha, positive=True, tol=1e-13, max_iter=10**6)
        misses = model.fit(A[:20], b[:20]).predict(A[20:]) - b[20:]
        assert error == pytest.approx(np.mean(misses**2), rel=1e-6)


def test_groups_reach_the_splitter():
    groups, cv = np.arange(60) % 7, GroupKFold(3)
    expected = linear_model.LassoLarsCV(cv=list(cv.split(X, y, groups))).fit(X, y)
    with config_context(enable_metadata_routing=True):
        found = so.LassoLarsCV(cv=cv).fit(X, y, groups=groups)
    assert_same_attributes(found, expected)


def test_a_search_warns_only_if_max_iter_bears_on_its_choice():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        so.LassoLarsCV(max_iter=1).fit(X, y)
    assert "is in doubt" in str(caught[0].message)
    A, b = correlated(100, 80, 0.0, n_true=2)
    cut, whole = (so.LassoLarsCV(max_iter=k).fit(A, b) for k in (50, 500))
    assert cut.cv_alphas_[0] > 0 and cut.alpha_ == pytest.approx(whole.alpha_)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize(
    "settings", [{}, {"fit_intercept": False}, {"noise_variance": 3.0}], ids=str
)
def test_lasso_lars_ic_sets_every_attribute(criterion, settings):
    ours, theirs = both("LassoLarsIC", X, y, criterion=criterion, **settings)
    assert_same_attributes(ours, theirs)


@pytest.mark.parametrize("settings", [{"positive": True}, {"max_iter": 2}], ids=str)
def test_the_noise_variance_is_that_of_least_squares(settings):
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        ours, theirs = both("LassoLarsIC", X, y, **settings)
    assert ours.noise_variance_ == pytest.approx(theirs.noise_variance_)


@pytest.mark.filterwarnings("error")
def test_a_criterion_on_data_without_noise():
    assert_allclose(
        so.LassoLarsIC().fit(X, 2 * X[:, 1]).coef_, 2 * np.eye(12)[1], 0, 1e-9
    )
    assert not so.LassoLarsIC().fit(X, np.ones(60)).coef_.any()


@pytest.mark.parametrize("quantile", [0.11, 0.5, 0.93])
@pytest.mark.parametrize("alpha", [0, 0.03, 10])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_quantiles_reach_the_linear_programmes_optimum(
    rng, quantile, alpha, fit_intercept
):
    weights = rng.random(60) * (rng.random(60) < 0.9)
    settings = {"quantile": quantile, "alpha": alpha, "fit_intercept": fit_intercept}
    ours, theirs = both("QuantileRegressor", X, y, weights, **settings)
    assert_same(ours.coef_, theirs.coef_, "coef_", 1e-6)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-5)
    value, optimum = (
        mean_pinball_loss(y, m.predict(X), sample_weight=weights, alpha=quantile)
        + alpha * abs(m.coef_).sum()
        for m in (ours, theirs)
    )
    assert value - optimum - 1e-14 <= ours.dual_gap_ <= 1e-8 * optimum


def test_an_unproven_quantile_fit_warns(monkeypatch):
    monkeypatch.setattr(Fits, "unproven", lambda *_: np.array([0]))
    with pytest.warns(ConvergenceWarning, match="duality gap is .* increase alpha"):
        so.QuantileRegressor(alpha=0.1).fit(X, y)


def test_select_from_model_treats_quantiles_as_the_original():
    models = (m.QuantileRegressor(alpha=0.001) for m in (so, linear_model))
    ours, theirs = (SelectFromModel(m).fit(X, y).get_support() for m in models)
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("LassoLars", {"jitter": -1}),
        ("LassoLarsCV", {"max_n_alphas": 0}),
        ("LassoLarsIC", {"criterion": None}),
        ("LassoLarsIC", {"noise_variance": 0}),
        ("QuantileRegressor", {"solver": "cd"}),
        ("QuantileRegressor", {"quantile": 1}),
    ],
)
def test_bad_parameters_are_named(name, setting):
    with pytest.raises(
        ValueError, match=f"'{next(iter(setting))}' parameter of {name}"
    ):
        getattr(so, name)(**setting).fit(X, y)


def test_intervals_are_those_of_the_same_lasso():
    model = so.LassoLarsIC("bic").fit(X, y)
    support = np.flatnonzero(model.coef_)
    expected = linear_model.LinearRegression().fit(X[:, support], y).coef_
    assert_allclose(so.inference.wald(model, X, y).estimate[support], expected)
    with pytest.raises(ValueError, match="quantile"):
        so.inference.wald(so.QuantileRegressor(alpha=0.01).fit(X, y), X, y)


def test_displays():
    model = so.LassoLarsCV().fit(X, y)
    line = so.plot.CrossValidationDisplay.from_estimator(model).line_
    assert line.get_xdata()[line.get_ydata().argmin()] == model.alpha_
    path = so.plot.PathDisplay.from_estimator(model, X, y, alphas=[model.alpha_]).path
    assert_allclose(path.coefs[:, 0], model.coef_, atol=1e-6)


def test_a_rounded_total_ends_in_a_warning_after_little_work(monkeypatch):
    """Unpenalised solves cannot converge here, and use all the effort they get."""
    A, target = correlated(2000, 18, 0.0, n_true=18)
    A = np.c_[A, (A[:, 0] + A[:, 1]).round(10)]
    costs, spend = [], Effort.spend

    def noting(effort, cost):
        costs.append(cost)
        spend(effort, cost)

    monkeypatch.setattr(Effort, "spend", noting)
    with pytest.warns(ConvergenceWarning, match="nearly dependent"):
        model = so.LassoLarsIC().fit(A, target)
    assert sum(costs) < 10_000 * A.size  # in passes over the data
    squares = np.linalg.lstsq(np.c_[A[:, :-1], np.ones(2000)], target, rcond=None)[1]
    assert model.noise_variance_ == pytest.approx(squares[0] / 1980, rel=0.01)
