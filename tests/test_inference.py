"""Debiased intervals: their coverage, and their limit in least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so
from benchmarks.data import correlated
from benchmarks.estimates import debiasing_trial
from sklearn_sparseopt.inference import debias
from sklearn_sparseopt.plot import CoefficientDisplay

from .estimators.every_loss import MODELS, data_for

SIGNAL = [1, -0.8, 0.6, 0, 0, -1.5, -0.5, 1.2]


def simulate(seed, n=100, p=150):
    """As in Shi, Zhang and Li: correlated neighbours, and a depth of its own."""
    rng, true = np.random.default_rng(1000 + seed), np.append(SIGNAL, np.zeros(p - 8))
    logs = correlated(n, p, 0.5, 1, seed)[0] + 3 * rng.standard_normal((n, 1))
    return np.exp(logs), logs @ true + rng.standard_normal(n) / 2, true


@pytest.mark.parametrize("size", [150, 8], ids=["one sum", "small subcompositions"])
def test_intervals_cover_and_are_narrow(size):
    covered, widths, wanted = [], [], np.r_[:8, 8:150:7]
    parts = np.minimum(np.arange(150) // size, 150 // size - 1)
    for seed in range(30):
        X, y, true = simulate(seed)
        model = so.LogContrastRegressorCV(alphas=20, eps=0.01, subcompositions=parts)
        found = debias(model.fit(X, y), X, y, features=wanted)
        covered.append((found.lower <= true[wanted]) & (true[wanted] <= found.upper))
        widths.append(found.upper - found.lower)
    assert 0.92 <= np.mean(covered) <= 0.985
    assert np.mean(covered, axis=0)[true[wanted] != 0].mean() >= 0.85
    assert np.median(widths) < 2 * 2 * 1.96 * 0.5 / 10  # twice that of a lone column


def test_with_few_taxa_it_is_constrained_least_squares():
    X, y, _ = simulate(0, 60, 10)
    age = np.arange(60.0)
    model = so.LogContrastRegressor(0.1, covariates=[10]).fit(np.c_[X, age], y)
    found = debias(model, np.c_[X, age], y, level=0.9, features=[*range(9), 10])
    other = sm.OLS(y, np.c_[np.log(X[:, :9] / X[:, 9:]), age, np.ones(60)]).fit()
    assert_allclose(
        np.c_[found.lower, found.upper], other.conf_int(0.1)[:-1], atol=1e-9
    )
    assert_allclose(found.p_value, other.pvalues[:-1], atol=1e-9)


@pytest.mark.parametrize("p", [12, 150])
def test_coefficients_that_the_data_or_the_constraints_do_not_leave_open(p):
    X, y, _ = simulate(0, p=p)
    X = np.c_[np.log(X / X[:, -1:]), np.ones(100)]
    rule = LinearConstraint(np.eye(1, p + 1), 1, 1)
    found = debias(so.ConstrainedLasso(0.1, constraints=rule).fit(X, y), X, y)
    assert (found.estimate[0], found.standard_error[0]) == pytest.approx((1, 0))
    assert (found.upper[-1], found.p_value[-1]) == (np.inf, 1)
    assert np.isfinite(found.upper[:-2]).all()


@pytest.mark.filterwarnings("error")
def test_any_form_of_the_model_and_the_data_gives_the_same():
    X, y, _ = simulate(0)
    X = np.log(X / X.mean(axis=1, keepdims=True))
    expected = debias(so.Lasso(0.1).fit(X, y), X, y)
    for model in (
        so.ExactLassoPath(0.1),
        make_pipeline(so.ConstrainedLassoCV(alphas=[0.1])),
    ):
        found = debias(model.fit(X, y), sparse.csr_array(X), y, features=[5, 1])
        assert_allclose(found.lower, expected.lower[[5, 1]], atol=1e-6)
        assert found.feature_names.tolist() == ["x5", "x1"]


def test_covariates_a_filter_and_error_bars():
    pytest.importorskip("matplotlib").use("agg")
    X, y, _ = simulate(0)
    X = pd.DataFrame(X).add_prefix("t").assign(rare=0, age=np.arange(100))
    model = so.LogContrastRegressor(0.1, covariates="age")
    steps = make_pipeline(so.CountFilter(0.1, covariates="age"), model)
    found = debias(steps.fit(X, y + X.age), X, y + X.age)
    table = pd.DataFrame(found).set_index("feature_names")
    assert 0.99 < table.lower["age"] < 1 < table.upper["age"] < 1.01
    display = CoefficientDisplay.from_estimator(steps, intervals=found)
    first = display.ax_.get_yticklabels()[0].get_text()
    bar = display.error_bars_.lines[2][0].get_segments()[0][:, 0]
    assert_allclose(bar, table.loc[first, ["lower", "upper"]])


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (so.ConstrainedLasso(0.1, loss="huber"), "another loss"),
        (so.ConstrainedLasso(0.1, positive=True), "bounds"),
        (
            so.ConstrainedLasso(0.1, constraints=so.constraints.Monotone([0, 1])),
            "inequal",
        ),
        (so.ConstrainedLasso(0.1, constraints=so.constraints.Soft("zero_sum")), "soft"),
        (so.ConstrainedLasso(0.1, shrinkage="mcp"), "a shrinkage other than"),
        (so.ConstrainedLasso(5, relax=1), "a relax above 0"),
        (so.ElasticNet(0.1), "a ridge term"),
        (so.FusedLasso(0.1), "an order"),
        (so.LogContrastRegressor(taxonomy=["a", "b"] * 75), "a taxonomy"),
        (so.KSparseRegressor(2), "lasso models"),
        (so.LogContrastRegressor(1e-5), "too little to judge the noise"),
    ],
)
def test_other_models_are_refused(model, said):
    X, y, _ = simulate(0)
    with pytest.raises(ValueError, match=said):
        debias(model.fit(X, y), X, y)


def test_other_data_is_noticed():
    X, y, _ = simulate(0)
    model = so.LogContrastRegressor(0.1).fit(X, y)
    with pytest.warns(UserWarning, match="fitted on other data"):
        debias(model, X[:60], y[:60], features=[0])
    with pytest.raises(ValueError, match="does not have the columns"):
        debias(model, X[:, 1:], y)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_intervals_of_likelihoods_cover_and_are_narrow(family):
    """A small version of the benchmark ``likelihood_coverage``."""
    wanted = np.r_[0, 1, 2, 3:149:8, 149]
    trials = [
        debiasing_trial(family, 120, 150, 0.5, k, wanted) for k in range(200, 240)
    ]
    true, is_covered, widths = np.vstack(trials).T
    assert 0.92 <= is_covered.mean() <= 0.985
    assert is_covered[true != 0].mean() >= 0.85
    assert np.median(widths) < 1.5


def wide_likelihood(name, seed):
    """A model, its data and what else `fit` takes, for a truth of 0.5, -0.5, 0, ..."""
    rng, X = np.random.default_rng([2, seed]), correlated(120, 130, 0.5, 1, seed)[0]
    eta, offset, options = (
        (X[:, 0] - X[:, 1]) / 2,
        rng.random(120),
        {"alphas": 12, "eps": 0.1},
    )
    if name == "gamma":
        y = rng.gamma(3, np.exp(eta + offset) / 3)
        return so.ConstrainedTweedieCV(power=2, **options), X, y, {"offset": offset}
    if name == "overdispersed":
        y = rng.poisson(rng.gamma(2, 2 * np.exp(eta)))
        return so.ConstrainedNegativeBinomial(0.2), X, y, {}
    if name == "exposures":
        given = {"sample_weight": (exposure := 6 * offset + 1)}
        y = rng.poisson(exposure * np.exp(eta)) / exposure
        return so.ConstrainedPoissonCV(standardize=True, **options), X, y, given
    if name == "count table":
        y, counts = rng.logistic(size=120) < eta, np.exp(X + 5 * offset[:, None])
        return so.LogContrastLogisticCV(**options), counts, y, {}
    # Each centre has its own hazard, and its own level of every column.
    centre = np.arange(120) % 4
    y = pd.DataFrame(
        {"event": offset < 0.8, "time": rng.exponential(np.exp(centre - eta))}
    )
    X = X + 3 * rng.standard_normal((4, 130))[centre]
    return so.ConstrainedCoxCV(**options), X, y, {"strata": centre}


@pytest.mark.parametrize(
    "name", ["gamma", "overdispersed", "exposures", "count table", "strata"]
)
def test_errors_have_the_size_that_is_claimed(name):
    true, scores = np.r_[0.5, -0.5, np.zeros(18)], []
    for seed in range(20):
        model, X, y, given = wide_likelihood(name, seed)
        found = debias(model.fit(X, y, **given), X, y, features=slice(20), **given)
        scores.append((found.estimate - true) / found.standard_error)
    assert 0.8 < np.std(np.array(scores)[:, 2:]) < 1.12
    assert (np.abs(np.mean(scores, axis=0)[:2]) < 1).all()


def test_with_many_events_for_each_column_it_is_maximum_likelihood():
    X, y = data_for("logistic", 400)
    found = debias(so.ConstrainedLogistic(0.1).fit(X, y), X, y)
    other = sm.Logit(y, np.c_[X, np.ones(400)]).fit(disp=0)
    assert_allclose(np.c_[found.lower, found.upper], other.conf_int()[:-1], atol=1e-6)


def test_least_squares_takes_weights_and_an_offset(rng):
    (X, y), (weights, offset) = data_for("squared"), rng.random((2, 70))
    given = {"sample_weight": weights, "offset": offset}
    found = debias(so.ConstrainedLasso(0.1).fit(X, y, **given), X, y, **given)
    other = sm.WLS(y - offset, np.c_[X, np.ones(70)], weights).fit()
    assert_allclose(np.c_[found.lower, found.upper], other.conf_int()[:-1], atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
@pytest.mark.parametrize("alpha", [0.1, 100])
def test_what_a_likelihood_does_not_leave_open(name, alpha):
    X, y = data_for(name, 70, 90)
    X, rule = np.c_[X, X[:, 9], np.ones(70)], LinearConstraint(np.eye(1, 92, 20), 0, 0)
    model = clone(MODELS[name]).set_params(alpha=alpha, constraints=rule).fit(X, y)
    found, other = (debias(model, form(X), y) for form in (np.array, sparse.csc_array))
    assert np.flatnonzero(np.isinf(found.upper)).tolist() == [9, 90, 91]
    assert found.standard_error[20] == 0
    assert_allclose(found.upper, other.upper, atol=1e-3)
