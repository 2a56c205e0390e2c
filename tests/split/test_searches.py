"""Cross-validation on Dask arrays, beside that in memory."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, ShuffleSplit

import sklearn_sparseopt as so

from ..estimators.every_loss import data_for
from .arrays import Counted, in_chunks
from .cases import LOSSES, case, cross_validated


def assert_alike(model, X, y, scores="cv_scores_", **params):
    found = clone(model).fit(in_chunks(X, X.shape[0] // 4 + 1, 500), y, **params)
    expected = clone(model).fit(X, y, **params)
    assert vars(found).keys() == vars(expected).keys()
    assert_allclose(getattr(found, scores), getattr(expected, scores), 2e-4)
    assert_allclose(found.alpha_, expected.alpha_, 1e-5)
    assert_allclose(found.coef_, expected.coef_, atol=3e-4)
    assert_allclose(found._fold_overlap, expected._fold_overlap)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("is_rich", [False, True])
def test_each_loss(name, is_rich):
    model, X, y, per_sample = case(name, 803, 12, is_rich, is_sparse=is_rich)
    cv = ShuffleSplit(3, random_state=0) if is_rich else 3
    assert_alike(cross_validated(model, cv=cv, tol=1e-9), X, y, **per_sample)


@pytest.mark.parametrize("name", ["squared", "logistic"])
def test_wide_data_and_several_ratios(name):
    model, X, y, _ = case(name, 90, 900)
    search = cross_validated(model, l1_ratio=[0.5, 1], eps=0.3, tol=1e-9, rule="1se")
    assert_alike(search, X, y, "l1_ratio_scores_")


def test_the_stand_ins():
    X, y = data_for("squared", 500, 12)
    assert_alike(so.ElasticNetCV(alphas=5, l1_ratio=[0.2, 0.9]), X, y, "mse_path_")
    assert_alike(
        so.MultiTaskLassoCV(alphas=5, tol=1e-9), X, np.c_[y, y**2], "mse_path_"
    )


def test_an_estimated_dispersion():
    model = so.ConstrainedNegativeBinomialCV(alphas=3, eps=0.2, cv=2, tol=1e-8)
    assert_alike(model, *data_for("poisson", 600, 12))


def by_its_own_predictions(model, X, y):
    return -np.mean((np.asarray(X) @ model.coef_ + model.intercept_ - y) ** 2)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (
            so.ConstrainedLogisticCV(scoring="roc_auc", class_weight="balanced"),
            "logistic",
        ),
        (so.ConstrainedLogisticCV(scoring="neg_log_loss"), "multinomial"),
        (so.ConstrainedPoissonCV(scoring="neg_mean_absolute_error"), "poisson"),
        (so.ConstrainedLassoCV(scoring=by_its_own_predictions), "squared"),
    ],
)
def test_scorers_and_groups(model, name):
    X, y = data_for(name, 600, 12)
    model.set_params(alphas=4, eps=0.1, cv=GroupKFold(3), tol=1e-10)
    params = {"offset": X[:, 0] / 3} if name == "poisson" else {}
    assert_alike(model, X, y, groups=da.arange(600) % 7, **params)


def test_a_scorer_costs_no_pass_for_each_alpha():
    X, y = data_for("squared", 600, 12)
    counted = Counted(in_chunks(X, 200))
    so.ConstrainedLassoCV(scoring="r2").fit(counted.X, y)
    assert counted.passes == 2
