"""Patterns and functions, in the arguments that have an entry for each column."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_sparseopt as so

from ..estimators_under_test import GENERAL, data_for, is_a, name_of

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["age", "town_a", "town_b", "town_big", "[x]", "id"]
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.uniform(1, 5, (50, 6)), columns=NAMES)
y = X @ [1, -1, 2, -2, 0.5, 1] + rng.standard_normal(50)


def coef(kind=so.ConstrainedLasso, table=X, **settings):
    return kind(0.1, **settings).fit(table, y).coef_


@pytest.mark.parametrize("kind", [so.ConstrainedLasso, so.LogContrastRegressor])
@pytest.mark.parametrize(
    ("argument", "given", "listed"),
    [
        (
            "penalty_weights",
            {"town_b*": 5, "*": 1, "town_*": 3, "age": 0},
            [0, 3, 5, 5, 1, 1],
        ),
        ("penalty_weights", {"town_b": 0, "town_b*": 5, "*": 1}, [1, 1, 0, 5, 1, 1]),
        ("penalty_weights", {"[x]": 4, "town_?": 2, "*": 1}, [1, 2, 2, 1, 4, 1]),
        ("penalty_weights", lambda names: [len(n) for n in names], [3, 6, 6, 8, 3, 2]),
        ("penalty_weights", lambda names: {"*": 2, names[0]: 0}, [0, 2, 2, 2, 2, 2]),
        ("penalty_weights", 2, [2] * 6),
        ("feature_groups", {"*": None, "town_*": "town"}, [0, 1, 1, 1, 2, 3]),
        ("feature_groups", lambda names: [n[:4] for n in names], [0, 1, 1, 1, 2, 3]),
    ],
)
def test_they_mean_what_a_list_does(kind, argument, given, listed):
    assert_allclose(
        coef(kind, **{argument: given}), coef(kind, **{argument: listed}), atol=1e-4
    )


@pytest.mark.parametrize(
    "kind", [so.ConstrainedLasso, so.ExactLassoPath, so.KSparseRegressor]
)
def test_bounds(kind):
    bounds = {"*": None, "town_*": 0}, lambda names: np.where(names == "town_b", 0.5, 9)
    listed = [-np.inf, 0, 0, 0, -np.inf, -np.inf], [9, 9, 0.5, 9, 9, 9]
    first = 4 if kind is so.KSparseRegressor else 0.1
    found, expected = (kind(first, bounds=b).fit(X, y).coef_ for b in (bounds, listed))
    assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("form", "key"), [(np.array, "x1"), (pd.DataFrame, "x1"), (pd.DataFrame, 1)]
)
def test_columns_without_labels_are_x0_and_so_on(form, key):
    found = coef(table=form(X.to_numpy()), penalty_weights={"*": 5, key: 0})
    assert_allclose(found, coef(penalty_weights=[5, 0, 5, 5, 5, 5]))


def test_the_arguments_of_a_count_table():
    kind, taxa = so.LogContrastRegressor, NAMES[1:4]
    expected = coef(kind, covariates=taxa, penalty_weights=[2, 2, 2])
    assert_allclose(coef(kind, covariates="town_*", penalty_weights={"*": 2}), expected)
    assert_allclose(
        coef(kind, covariates=lambda n: n[1:4], penalty_weights=2), expected
    )
    expected = coef(kind, subcompositions=[0, 1, 1, 1, 0, 0])
    assert_allclose(coef(kind, subcompositions={"*": 0, "town_*": 1}), expected)


@pytest.mark.parametrize("groups", [None, [0, 0, 0, 1, 1, 2, 2, 2, 3, 3, 4, 5]])
@pytest.mark.parametrize("model", GENERAL, ids=name_of)
def test_an_infinite_weight_is_as_if_the_column_were_not_there(model, groups):
    X, y = data_for(model)
    X, model = X + 1, clone(model).set_params(tol=1e-10)
    other = clone(model).set_params(feature_groups=groups and groups[1:])
    model.set_params(penalty_weights={"*": 1, "x0": np.inf}, feature_groups=groups)
    assert not model.fit(X, y).coef_[..., 0].any()
    assert_allclose(model.coef_[..., 1:], other.fit(X[:, 1:], y).coef_, atol=1e-4)
    if not is_a(model, "CV"):
        top = other.path(X[:, 1:], y, alphas=1).alphas
        assert_allclose(model.path(X, y, alphas=1).alphas, top, rtol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"penalty_weights": {"*": 1, "twon_*": 2}},
            r"match no column of X: 'twon_\*'",
        ),
        ({"penalty_weights": {"*": 1, "aeg": 2}}, "match no column of X: 'aeg'"),
        ({"feature_groups": {"*": None, "z?": 2}}, r"feature_groups has keys .*'z\?'"),
        ({"bounds": ({"*": 0, "aeg": 1}, None)}, "bounds has keys that match no"),
        ({"penalty_weights": {"age": 0}}, r"""no entry .*'town_a'.* the key "\*" """),
        ({"penalty_weights": {"town_*": 0}}, r"""no entry .*'age'.* the key "\*" """),
        ({"penalty_weights": {"*": None}}, "NaN or None"),
        ({"penalty_weights": -1}, "Negative values"),
        (
            {"penalty_weights": np.inf, "bounds": (1, 2)},
            "bounds exclude zero for 'age'",
        ),
        ({"feature_groups": "factor"}, "must be 'factors'"),
        ({"bounds": {"age": 0, "id": 1}}, "must be a pair"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        coef(**settings)


def test_spare_labels_that_look_like_patterns_are_still_ignored():
    weights = dict.fromkeys([*NAMES, "[Eubacterium]", "HLA-A*02", "other"], 2)
    assert_allclose(coef(penalty_weights=weights), coef(penalty_weights=2))
