"""Wald intervals, against statsmodels. R's Cox models are in `migration`."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Equal, Monotone, Soft
from sklearn_sparseopt.inference import wald

from .estimators.every_loss import MODELS, data_for
from .oracle import minimize

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:cov_type not fully supported"
)

LOG = sm.families.links.Log()
FAMILIES = {
    "squared": sm.families.Gaussian(),
    "sqrt": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "tweedie": sm.families.Tweedie(LOG, var_power=1.5),
    "negative binomial": sm.families.NegativeBinomial(alpha=0.3),
}
GROUPS = np.arange(200) % 41
ERRORS = {
    "model": ({}, {}),
    "robust": ({"robust": True}, {"cov_type": "HC0"}),
    "clustered": (
        {"groups": [f"id{g}" for g in GROUPS]},
        {
            "cov_type": "cluster",
            "cov_kwds": {"groups": GROUPS, "use_correction": False},
        },
    ),
}


def with_ones(*columns):
    return np.c_[*columns, np.ones(len(columns[0]))]


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("name", FAMILIES)
def test_a_split_matches_statsmodels(name, errors, is_weighted, rng):
    X, y = data_for(name, 400)
    weights, offset = (
        rng.uniform(0.5, 4, 200) ** is_weighted,
        rng.random(200) * is_weighted,
    )
    model = clone(MODELS[name]).set_params(alpha=0.08).fit(X[:200], y[:200])
    X, y, used, (ours, theirs) = (
        X[200:],
        y[200:],
        model.coef_.ravel() != 0,
        ERRORS[errors],
    )
    assert 1 < used.sum() < 12
    given = {"sample_weight": weights, "offset": offset} if is_weighted else {}
    form = sparse.csr_array if is_weighted else np.asarray
    table = pd.DataFrame(wald(model, form(X), y, level=0.9, **ours, **given))
    other = sm.GLM(
        y, with_ones(X[:, used]), FAMILIES[name], offset, var_weights=weights
    )
    is_exact = errors == "model" and name in ("squared", "sqrt")
    other = other.fit(tol=1e-13, use_t=is_exact, **theirs)
    expected = np.c_[other.params, other.bse, other.conf_int(0.1), other.pvalues]
    assert_allclose(table[used].iloc[:, :5], expected[:-1], rtol=1e-4, atol=1e-7)
    assert table[~used].iloc[:, :5].isna().all(axis=None)


def test_rows_without_weight_do_not_count():
    X, y = data_for("squared", 200)
    model, is_in = so.LassoCV(alphas=5).fit(X, y), np.arange(200) % 3 > 0
    for groups, own in (None, None), (GROUPS, GROUPS[is_in]):
        found = wald(model, X, y, groups=groups, sample_weight=is_in)
        assert_allclose(found.lower, wald(model, X[is_in], y[is_in], groups=own).lower)


def test_the_dispersion_is_estimated_on_the_refit():
    X, y = data_for("negative binomial", 400)
    model = so.ConstrainedNegativeBinomial(0.15).fit(X[:200], y[:200])
    used, found = model.coef_ != 0, wald(model, X[200:], y[200:])
    data = y[200:], with_ones(X[200:, used])
    dispersion = sm.NegativeBinomial(*data).fit(method="newton", disp=0).params[-1]
    other = sm.GLM(*data, sm.families.NegativeBinomial(alpha=dispersion)).fit(tol=1e-13)
    assert_allclose(found.standard_error[used], other.bse[:-1], rtol=1e-5)


def test_the_huber_loss_gets_its_sandwich():
    X, y = data_for("huber", 200)
    found, A = wald(so.ConstrainedLasso(0, loss="huber").fit(X, y), X, y), with_ones(X)
    w = cp.Variable(13)
    minimize(cp.sum(cp.huber(y - A @ w, 1.345)))
    residuals = y - A @ w.value
    bread = np.linalg.inv(A.T * (abs(residuals) < 1.345) @ A)
    influences = bread @ A.T * residuals.clip(-1.345, 1.345)
    assert_allclose(found.estimate, w.value[:-1], atol=1e-6)
    assert_allclose(found.standard_error, np.linalg.norm(influences, axis=1)[:-1], 1e-5)


def test_what_binds_is_held_and_what_does_not_is_free():
    """The truth falls from 0.8 to 0.3, then is 0.5, -0.3 and -0.7."""
    X, y = data_for("logistic", 600)
    X, total = X[:, :6], LinearConstraint([[0, 0, 0, 1, 1, 0]], -1, -1)
    rules = [Monotone([0, 1]), total, LinearConstraint(np.eye(1, 6, 5), -9, 9)]
    upper = [9, 9, 0.2, 9, 9, 9]
    model = so.ConstrainedLogistic(0, constraints=rules, bounds=(None, upper))
    found = wald(model.fit(X, y), X, y)
    columns = with_ones(X[:, 0] + X[:, 1], X[:, 3] - X[:, 4], X[:, 5])
    other = sm.Logit(y, columns, offset=0.2 * X[:, 2] - X[:, 4]).fit(disp=0)
    assert_allclose(found.estimate[[0, 1, 3, 5]], other.params[[0, 0, 1, 2]], atol=1e-6)
    assert_allclose(
        found.standard_error[[0, 1, 3, 4, 5]], other.bse[[0, 0, 1, 1, 2]], 1e-6
    )
    assert (found.lower[2], found.upper[2]) == (0.2, 0.2)
    assert_array_equal(np.isnan(found.p_value), np.arange(6) == 2)


def test_soft_rows_are_held_if_they_are_met_and_else_dropped():
    X, y = data_for("squared", 200)
    model = so.ConstrainedLasso(0.3, constraints=Soft(Equal()), penalty_weights=0)
    runs = np.cumsum(np.diff(model.fit(X, y).coef_, prepend=np.nan) != 0) - 1
    assert 1 < runs[-1] < 8
    other = sm.OLS(y, with_ones(X @ np.eye(runs[-1] + 1)[runs])).fit()
    found = wald(model, X, y)
    assert_allclose(np.c_[found.lower, found.upper], other.conf_int()[runs], atol=1e-7)


@pytest.mark.parametrize("name", ["squared", "logistic", "cox"])
def test_a_whole_factor_has_its_first_level_as_the_reference(name):
    X, y = data_for(name, 300)
    stage = pd.cut(X[:, 0], [-9, -0.3, 0.8, 9], labels=["low", "mid", "top"])
    frame = pd.DataFrame({"age": X[:, 2], "stage": stage})
    model = clone(MODELS[name]).set_params(alpha=0, categorical_features="from_dtype")
    found = pd.DataFrame(wald(model.fit(frame, y), frame, y)).set_index("feature_names")
    dummies = pd.get_dummies(frame, drop_first=True, dtype=float)
    if name == "cox":
        other = sm.PHReg(y["time"], dummies, y["event"], ties="efron").fit()
    else:
        other = sm.GLM(y, with_ones(dummies), FAMILIES[name]).fit()
    table = found[["estimate", "standard_error"]]
    assert_allclose(
        table.loc[dummies.columns], np.c_[other.params, other.bse][:3], 1e-5
    )
    assert not table.loc["stage_low"].any()


def test_levels_that_only_one_part_has():
    X, y = data_for("squared", 200)
    frame = pd.DataFrame({"x": X[:, 0], "town": list("abcd") * 25 + list("abce") * 25})
    weights = {"*": 0, "town_a": np.inf}
    model = so.ConstrainedLasso(categorical_features=["town"], penalty_weights=weights)
    with pytest.warns(UserWarning) as said:
        found = wald(model.fit(frame[:100], y[:100]), frame[100:], y[100:])
    assert "'e'" in str(said[0].message)
    assert "in these data: 'town_d'" in str(said[1].message)
    assert found.feature_names.tolist() == model.coef_names_.tolist()
    assert_array_equal(np.isfinite(found.upper), [True, False, True, True, False])


def test_the_nodes_of_a_taxonomy(rng):
    counts, lineages = rng.integers(1, 99, (100, 6)), ["B;a"] * 3 + ["B;b"] * 3
    ratio = np.log(counts) @ np.repeat([1 / 3, -1 / 3], 3)
    y = 3 * ratio + rng.standard_normal(100)
    model = so.LogContrastRegressor(0.2, taxonomy=lineages).fit(counts, y)
    table = pd.DataFrame(wald(model, counts, y)).dropna()
    other = sm.OLS(y, with_ones(ratio)).fit()
    assert table.feature_names.tolist() == ["B;a", "B;b"]
    assert_allclose(table.estimate, other.params[0] * np.array([1, -1]))
    assert_allclose(table.standard_error, other.bse[0])


def test_a_pipeline_names_its_columns_and_an_empty_model_has_no_intervals():
    X, y = data_for("cox")
    X = pd.DataFrame(X).add_prefix("gene")
    steps = make_pipeline(StandardScaler(), so.ConstrainedCoxCV(alphas=[9], cv=2))
    found = wald(steps.fit(X, y), X, y)
    assert found.feature_names.tolist() == list(X)
    assert np.isnan(found.lower).all()


def test_a_column_that_separates_has_an_infinite_interval():
    X, y = data_for("logistic", 200)
    X, is_rare = X[:, :3], y * (np.arange(200) < 20)
    model = so.ConstrainedLogistic(0.003).fit(np.c_[X, is_rare], y)
    with pytest.warns(ConvergenceWarning, match="separate the classes: 'x3'"):
        found = wald(model, np.c_[X, is_rare], y)
    other = sm.Logit(y[is_rare == 0], with_ones(X[is_rare == 0])).fit(disp=0)
    assert_allclose(found.standard_error, [*other.bse[:3], np.inf], rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "name", "said"),
    [
        (MODELS["quantile"], "squared", "the quantile loss"),
        (MODELS["logistic"], "multinomial", "more than two classes"),
        (so.FusedLasso(0.1), "squared", "an order"),
        (so.KSparseRegressorCV(2), "squared", "lasso models"),
        (so.ConstrainedLogistic(class_weight="balanced"), "logistic", "robust=True"),
    ],
)
def test_other_models_are_refused(model, name, said):
    X, y = data_for(name)
    with pytest.raises(ValueError, match=said):
        wald(clone(model).fit(X, y), X, y)


def test_mistakes_are_named():
    X, y = data_for("cox")
    model, halves = so.ConstrainedCox().fit(X, y, strata=X[:, 0] > 0), np.arange(70) % 2
    with pytest.raises(ValueError, match="so pass strata to wald"):
        wald(model, X, y)
    with pytest.raises(TypeError, match=r"'cox__strata'.* without a Pipeline's prefix"):
        wald(model, X, y, cox__strata=halves)
    with pytest.raises(ValueError, match="one label for each of the 70"):
        wald(model, X, y, groups=halves[1:], strata=halves)
    with pytest.warns(UserWarning, match="only 2 clusters"):
        wald(model, X, y, groups=halves, strata=halves)
    with pytest.raises(ValueError, match="y has the classes 1, 2, but"):
        wald(so.ConstrainedLogistic().fit(X, halves), X, halves + 1)
    with pytest.raises(ValueError, match="nothing to judge the noise by"):
        wald(so.Lasso(1e-4).fit(X, halves), X[:9], halves[:9])
