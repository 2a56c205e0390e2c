"""pandas' labels, and outcomes that suit another estimator."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

import sklearn_sparseopt as so

from ..estimators_under_test import EVERY, data_for, is_a, name_of

X, y = data_for(so.Lasso())
FRAME = pd.DataFrame(X).add_prefix("f")


@pytest.mark.parametrize(
    "build", [so.ConstrainedLasso, so.ExactLassoPath, so.KSparseRegressor]
)
def test_bounds_are_matched_by_name(build):
    upper = pd.Series(9.0, FRAME.columns[::-1])
    upper["f0"] = 0.5
    model = build(2 if build is so.KSparseRegressor else 0.01, bounds=(None, upper))
    assert model.fit(FRAME, y).coef_[0] == 0.5
    with pytest.raises(ValueError, match="no entry for the column 'f11'"):
        model.set_params(bounds=(None, upper[1:])).fit(FRAME, y)


def test_penalty_weights_are_matched_by_name():
    weights = pd.Series([1.0] * 11 + [0.0], FRAME.columns[::-1])
    model = so.ConstrainedLasso(100, penalty_weights=weights).fit(FRAME, y)
    assert np.flatnonzero(model.coef_).tolist() == [0]


@pytest.mark.parametrize(
    ("model", "name"),
    [(m, "y") for m in EVERY if not is_a(m, "Clustering")]
    + [(m, "sample_weight") for m in EVERY if not is_a(m, "Clustering", "Lars")],
    ids=lambda value: value if isinstance(value, str) else name_of(value),
)
def test_rows_in_another_order_are_named(model, name):
    given = {
        "y": pd.DataFrame(data_for(model)[1]).squeeze(),
        "sample_weight": pd.Series(np.ones(40)),
    }
    if is_a(model, "Cox"):
        given["y"].columns = ["event", "time"]
    if is_a(model, "Lars"):
        del given["sample_weight"]
    given[name] = given[name][::-1]
    frame = FRAME["f0"] if is_a(model, "Curve") else FRAME
    with pytest.warns(UserWarning, match=f"X and {name} have the same sample labels"):
        clone(model).fit(frame, **given)


def test_groups_in_another_order_are_named():
    model = so.ConstrainedLassoCV(alphas=2, cv=GroupKFold(2))
    with pytest.warns(UserWarning, match="X and groups"):
        model.fit(FRAME, y, groups=pd.Series(np.arange(40) % 4)[::-1])


def test_tables_and_outcomes_that_do_not_suit_the_model():
    with pytest.raises(ValueError, match="column 'f3' of row 0"):
        so.LogContrastRegressor().fit(FRAME.assign(f3=np.nan), y)
    with pytest.raises(ValueError, match="use LogContrastLogistic"):
        so.LogContrastRegressor().fit(X, ["ill", "well"] * 20)
    with pytest.warns(UserWarning, match="or LogContrastRegressor"):
        so.LogContrastLogistic(9).fit(np.tile(X, (2, 1)), np.arange(80) % 21)
    with pytest.warns(UserWarning, match="single taxon"):
        so.LogContrastRegressor().fit(X[:, :1] + 1, y)
