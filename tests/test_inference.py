"""Debiased intervals: their coverage, and their limit in least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.pipeline import make_pipeline

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt.inference import debias
from sklearn_sparseopt.plot import CoefficientDisplay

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
