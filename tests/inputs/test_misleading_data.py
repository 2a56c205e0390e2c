"""Data that fits without trouble, and would give a result that misleads."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GroupKFold, KFold

import sklearn_sparseopt as so

from ..estimators_under_test import EVERY, as_outcome, data_for, is_a, name_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = np.random.default_rng(0).integers(1, 200, (40, 4))
Y = np.log(COUNTS[:, 0] / COUNTS[:, 1])
IDS = [f"s{i // 2}" for i in range(40)]


def each(models):
    return pytest.mark.parametrize("model", list(models), ids=name_of)


def fit(model, X, y=Y, **options):
    return clone(model).fit(
        X, y > 0 if is_classifier(model) else as_outcome(model, y), **options
    )


TUNED = [m for m in EVERY if hasattr(m, "rule")]
each_log_contrast = each(m for m in EVERY if is_a(m, "LogContrast"))


@each([*TUNED, so.StabilitySelection(so.Lasso(), n_resamples=2)])
def test_repeated_sample_ids(model):
    with pytest.warns(UserWarning, match="repeated: 's0', 's1'.* leak across folds"):
        fit(model, pd.DataFrame(COUNTS, IDS))
    fit(model, pd.DataFrame(COUNTS, np.arange(40) // 2))


@each(TUNED)
def test_repeated_sample_ids_that_are_kept_together(model):
    X, model = pd.DataFrame(COUNTS, IDS), clone(model)
    fit(model.set_params(cv=GroupKFold(2)), X, groups=IDS)
    fit(model.set_params(cv=list(GroupKFold(2).split(X, groups=IDS))), X)
    with pytest.warns(UserWarning, match="leak"):
        fit(model.set_params(cv=[(np.arange(0, 40, 2), np.arange(1, 40, 2))]), X)


@each(TUNED)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sorted_outcome(model, sign):
    order = np.argsort(sign * Y)
    X, y = COUNTS[order], Y[order].round(1)
    if is_a(model, "Logistic", "Cox"):  # whose folds are stratified
        fit(model, X, y)
        return
    with pytest.warns(UserWarning, match=r"cv=KFold\(2, shuffle=True"):
        fit(model, X, y)
    fit(clone(model).set_params(cv=KFold(2, shuffle=True, random_state=0)), X, y)


def test_the_stand_in_is_as_quiet_as_scikit_learn():
    so.LassoCV(alphas=3).fit(pd.DataFrame(COUNTS, IDS), np.sort(Y))


@each_log_contrast
@pytest.mark.parametrize("separator", [";", "|", "; "])
def test_stacked_ranks(model, separator):
    def table(values, *names):
        return pd.DataFrame(values, columns=[n.replace(";", separator) for n in names])

    names = "k__A", "k__A;p__B", "k__A;p__B;g__C", "k__A;p__D"
    with pytest.warns(UserWarning, match="counted twice: the column 'k__A' includes"):
        fit(model, table(COUNTS, *names))
    a, b, c, _ = COUNTS.T
    with pytest.warns(UserWarning, match="counted twice"):  # without the top rank
        fit(model, table(np.c_[a + b, b, c], *names[1:]))
    fit(model, table(np.c_[a, b, c], *names[1:]))  # reads placed no further than B
    fit(model, table(COUNTS, "k__A;p__B", "k__A;p__B2", "k__A;__", "k__E;p__B"))


@each_log_contrast
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, pd.DataFrame])
def test_a_column_of_totals(model, form):
    table = np.c_[COUNTS, COUNTS.sum(axis=1)]
    for values in table, (100 * table / table[:, -1:]).round(2):
        with pytest.warns(UserWarning, match="counted twice: the column 4 is the sum"):
            fit(model, form(values))
    fit(clone(model).set_params(covariates=[4]), form(table))
    fit(model, form(np.c_[COUNTS, table[::-1, -1]]))


@each(filter(is_classifier, EVERY))
@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (["Tumor", "Tumor ", "tumor", "well"], "'Tumor', 'Tumor ', 'tumor'"),
        (["ill", "well", "not provided", "NA"], "missing values: 'NA', 'not provided'"),
    ],
)
def test_odd_class_names(model, classes, message):
    with pytest.warns(UserWarning, match=message):
        assert len(clone(model).fit(COUNTS, classes * 10).classes_) == 4
    clone(model).fit(COUNTS, ["none", "mild", "severe", "NAFLD"] * 10)


@each(m for m in EVERY if not is_a(m, "Logistic", "Clustering", "MultiTask", "Cox"))
@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_decimal_commas(model, form):
    X, y = data_for(model)
    text = ["7", *(f"{value:.2f}".replace(".", ",") for value in y[1:])]
    with pytest.raises(ValueError, match="decimal commas") as caught:
        clone(model).fit(X, form(text))
    assert "Logistic" not in str(caught.value)


@each(
    m
    for m in EVERY
    if not is_a(m, "Stability", "Clustering", "Curve", "ElasticNet", "Quantile")
)
def test_select_from_model_keeps_the_non_zeros(model):
    X, y = data_for(model, p=6)
    selector = SelectFromModel(model).fit(X, y)
    expected = np.atleast_2d(selector.estimator_.coef_).any(axis=0)
    assert selector.get_support().tolist() == expected.tolist()


@pytest.mark.parametrize(
    "column",
    [list("uvuv"), pd.Categorical(list("uvuv")), pd.date_range("2020", periods=4)],
    ids=["text", "categories", "dates"],
)
@each([so.ConstrainedLasso(), so.LogContrastRegressor()])
def test_a_column_that_is_not_numbers_is_named(model, column):
    X = pd.DataFrame({"dose": [1.0, 2, 3, 5], "digits": list("1234"), "site": column})
    with pytest.raises(ValueError, match="Column 'site' of X"):
        clone(model).fit(X, [1, 2, 3, 4])


def test_bounds_that_may_be_a_pair_for_each_feature_warn():
    model = so.ConstrainedLasso(0, bounds=[(0, 1), (2, 3)], fit_intercept=False)
    with pytest.warns(UserWarning, match=r"read as \(lower, upper\)"):
        assert model.fit(np.eye(2), [9, -9]).coef_.tolist() == [2, 1]
    model.set_params(bounds=([0, 1], [2, 3])).fit(np.eye(2), [9, -9])
