"""A list of l1 shares in the CV twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model
from sklearn.base import clone

import sklearn_sparseopt as so

from ..estimators_under_test import GENERAL, data_for, is_a, name_of


@pytest.mark.parametrize("search", [m for m in GENERAL if is_a(m, "CV")], ids=name_of)
def test_a_list_is_the_best_of_its_entries(search):
    X, y = data_for(search)
    search, ratios = clone(search).set_params(alphas=3, eps=0.1, tol=1e-8), [0, 0.3, 1]
    alone = [clone(search).set_params(l1_ratio=ratio).fit(X, y) for ratio in ratios]
    search.set_params(l1_ratio=ratios).fit(X, y)
    assert_allclose(search.l1_ratio_scores_, [fit.cv_scores_ for fit in alone])
    best = alone[ratios.index(search.l1_ratio_)]
    assert best.cv_scores_.mean(1).max() == pytest.approx(
        search.l1_ratio_scores_.mean(2).max()
    )
    for name in "alphas_", "alpha_", "cv_scores_", "coef_", "l1_ratio_":
        assert_allclose(getattr(search, name), getattr(best, name), atol=1e-9)
    assert_allclose(alone[0].alphas_, 1000 * alone[2].alphas_, rtol=1e-5)


def test_the_choice_is_scikit_learns():
    X, y = data_for(so.Lasso())
    options = {"l1_ratio": [0.1, 0.9], "alphas": [0.3, 0.1, 0.01], "tol": 1e-10}
    search = so.ConstrainedLassoCV(**options).fit(X, y)
    expected = linear_model.ElasticNetCV(**options).fit(X, y)
    assert (search.l1_ratio_, search.alpha_) == (expected.l1_ratio_, expected.alpha_)
    assert_allclose(-search.l1_ratio_scores_, expected.mse_path_, rtol=1e-5)
    path = so.plot.PathDisplay.from_estimator(search, X, y).path
    assert_allclose(
        path.coefs[:, path.alphas == search.alpha_].ravel(), search.coef_, atol=1e-5
    )


@pytest.mark.parametrize("ratios", [[], [0.5, 2], "all", np.ones((2, 2))])
def test_a_bad_list_is_refused(ratios):
    with pytest.raises(ValueError, match=r"'l1_ratio' parameter .* or a list of these"):
        so.ConstrainedLassoCV(l1_ratio=ratios).fit(*data_for(so.Lasso()))
