"""The arguments `feature_groups` and `standardize`, as a user meets them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, ConstrainedLassoCV, LogContrastRegressor
from sklearn_sparseopt.datasets import make_compositional

X, y = correlated(60, 12, 0.5, n_true=3)
UNEVEN = X * np.geomspace(1e-3, 1e3, 12) + 5
FRAME = pd.DataFrame(X, columns=list("abcdefghijkl"))
LABELS = np.arange(12) % 4


def test_groups_enter_whole_unless_the_ratio_is_lowered():
    whole = ConstrainedLasso(0.25, feature_groups=LABELS).fit(X, y).coef_
    assert set(np.bincount(LABELS, whole != 0)) == {0, 3}
    model = ConstrainedLasso(0.25, feature_groups=LABELS, group_ratio=0.1)
    assert set(np.bincount(LABELS, model.fit(X, y).coef_ != 0)) & {1, 2}


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_groups_are_matched_by_label(kind):
    named = {name: f"group {k}" for name, k in zip(FRAME, LABELS, strict=True)}
    named = kind(dict(sorted(named.items(), key=lambda item: item[1])) | {"z": "x"})
    models = [
        ConstrainedLasso(0.1, feature_groups=g, tol=1e-14) for g in (named, LABELS)
    ]
    assert_allclose(*(model.fit(FRAME, y).coef_ for model in models), atol=1e-7)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"feature_groups": LABELS[1:]}, "each of the 12 columns"),
        ({"feature_groups": [[0, 1], list(range(2, 12))]}, "each of the 12 columns"),
        ({"feature_groups": 3}, "each of the 12 columns"),
        ({"feature_groups": [None, *LABELS[1:]]}, "missing labels"),
        ({"feature_groups": np.append(np.nan, LABELS[1:])}, "missing labels"),
        ({"feature_groups": dict.fromkeys("abcdefghijk", 0)}, "feature_groups.*'l'"),
        ({"feature_groups": LABELS, "group_ratio": 2}, "group_ratio"),
        ({"feature_groups": LABELS, "solver": "active_set"}, "does not apply"),
        ({"standardize": "yes"}, "standardize"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ConstrainedLasso(**settings).fit(FRAME, y)


def test_covariates_need_no_group():
    counts, outcome, _ = make_compositional(80, 12, n_informative=4, random_state=0)
    table = np.c_[outcome[::-1], counts.toarray()]
    model = LogContrastRegressor(1e3, covariates=[0], feature_groups=LABELS)
    assert_array_equal(model.fit(table, outcome).coef_.nonzero()[0], [0])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "settings",
    [{}, {"l1_ratio": 0.5}, {"feature_groups": LABELS}, {"fit_intercept": False}],
)
def test_standardize_penalises_as_after_a_scaler(settings, form):
    weights, settings = np.arange(60) % 4, settings | {"alpha": 0.1, "tol": 1e-12}
    scales = StandardScaler().fit(UNEVEN, sample_weight=weights).scale_
    scaled = ConstrainedLasso(**settings).fit(UNEVEN / scales, y, weights)
    model = ConstrainedLasso(standardize=True, **settings)
    model.fit(form(UNEVEN), y, weights)
    assert_allclose(model.coef_ * scales, scaled.coef_, atol=1e-5)


def test_standardize_leaves_limits_in_the_units_of_the_data():
    model = ConstrainedLasso(0.01, constraints="sum_to_one", bounds=(-2, 2))
    coef = model.set_params(standardize=True).fit(UNEVEN, y).coef_
    assert np.abs(coef).max() == 2 and coef.sum() == pytest.approx(1)


def test_each_fold_learns_its_own_variances():
    data, alphas = UNEVEN * np.where(np.arange(60) < 20, 9, 1)[:, None], [0.3, 0.03]
    model = ConstrainedLassoCV(standardize=True, alphas=alphas, cv=3).fit(data, y)
    search = GridSearchCV(
        make_pipeline(StandardScaler(), ConstrainedLasso()),
        {"constrainedlasso__alpha": alphas},
        scoring="neg_mean_squared_error",
        cv=3,
    )
    expected = search.fit(data, y).cv_results_["mean_test_score"]
    assert_allclose(model.cv_scores_.mean(axis=1), expected, rtol=1e-6)


@pytest.mark.parametrize("groups", [None, np.arange(8000) // 4])
def test_x_is_not_copied(groups):
    wide, target = correlated(400, 8000, 0.5, n_true=5)
    tracemalloc.start()
    ConstrainedLasso(0.2, standardize=True, feature_groups=groups).fit(wide, target)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < wide.nbytes / 4
