"""Every estimator under scikit-learn's searches, with metadata routing off and on.

The expected scores come from a plain loop over the folds. scikit-learn's own
MultiTaskLasso and MultiTaskElasticNet fail these tests: in 1.6 and 1.7 even with
routing off. Our stand-ins for them must pass.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from sklearn_sparseopt import (
    ConstrainedLasso,
    CountFilter,
    ElasticNet,
    Lasso,
    MultiTaskElasticNet,
    MultiTaskLasso,
)

from ..estimators_under_test import EVERY, data_for, is_a, name_of

FOLDS = KFold(2)
PUBLIC = [*EVERY, CountFilter()]
WEIGHTED = [model for model in EVERY if has_fit_parameter(model, "sample_weight")]

each_setting = pytest.mark.parametrize("routing", [False, True], ids=["off", "on"])
each_form = pytest.mark.parametrize("form", ["bare", "pipeline"])


def is_selector(model):
    return is_a(model, "StabilitySelection", "CountFilter")


def share_selected(model, X, y):
    return model.transform(X).shape[1] / X.shape[1]


def prepare(model, form):
    """The estimator to search over, the prefix of its parameters, and its scoring."""
    scoring = "adjusted_rand_score" if is_a(model, "Clustering") else None
    if form == "bare":
        return clone(model), "", share_selected if is_selector(model) else scoring
    steps = [FunctionTransformer(), clone(model), *[Ridge()] * is_selector(model)]
    return make_pipeline(*steps), f"{type(model).__name__.lower()}__", scoring


def data(model):
    X, y = data_for(model)
    return X, y > 100 if is_a(model, "Clustering") else y


def two_settings(model):
    """The name of one of the model's parameters, and two values for it."""
    choices = {
        "alpha": [0.02, 0.2],
        "fit_intercept": [True, False],
        "ties": ["efron", "breslow"],
        "tau": [0.1, 1.0],
        "threshold": [0.4, 0.6],
        "n_clusters": [2, 3],
        "min_prevalence": [0.1, 0.5],
    }
    return next(item for item in choices.items() if item[0] in model.get_params())


def scores_by_hand(estimator, X, y, scoring, weights=None):
    scorer, scores = check_scoring(estimator, scoring), []
    for train, test in FOLDS.split(X):
        options = {} if weights is None else {"sample_weight": weights[train]}
        fitted = clone(estimator).fit(X[train], y[train], **options)
        scores.append(scorer(fitted, X[test], y[test]))
    return scores


@each_setting
@each_form
@pytest.mark.parametrize("model", PUBLIC, ids=name_of)
def test_cross_val_score(model, form, routing):
    (estimator, _, scoring), (X, y) = prepare(model, form), data(model)
    with config_context(enable_metadata_routing=routing):
        # With routing on, scikit-learn 1.6.0 fails on params=None for its own classes.
        found = cross_val_score(
            estimator, X, y, scoring=scoring, cv=FOLDS, params={}, error_score="raise"
        )
    assert_allclose(found, scores_by_hand(estimator, X, y, scoring))


@each_setting
@each_form
@pytest.mark.parametrize("model", PUBLIC, ids=name_of)
def test_grid_search(model, form, routing):
    (estimator, prefix, scoring), (X, y) = prepare(model, form), data(model)
    name, values = two_settings(model)
    grid = {prefix + name: values}
    search = GridSearchCV(
        estimator, grid, scoring=scoring, cv=FOLDS, error_score="raise"
    )
    with config_context(enable_metadata_routing=routing):
        results = search.fit(X, y).cv_results_
    for params, found in zip(
        results["params"], results["mean_test_score"], strict=True
    ):
        expected = scores_by_hand(estimator.set_params(**params), X, y, scoring)
        assert found == pytest.approx(np.mean(expected))


@each_setting
@pytest.mark.parametrize("model", WEIGHTED, ids=name_of)
def test_sample_weights_reach_the_fit_in_each_fold(model, routing):
    (estimator, _, scoring), (X, y) = prepare(model, "bare"), data(model)
    weights = 1.0 + np.arange(len(X)) % 3
    expected = scores_by_hand(estimator, X, y, scoring, weights)
    with config_context(enable_metadata_routing=routing):
        if routing:
            estimator.set_fit_request(sample_weight=True)
            estimator.set_score_request(sample_weight=False)
        found = cross_val_score(
            estimator,
            X,
            y,
            cv=FOLDS,
            params={"sample_weight": weights},
            error_score="raise",
        )
    assert_allclose(found, expected)


@pytest.mark.parametrize(
    "kind", [Lasso, ElasticNet, MultiTaskLasso, MultiTaskElasticNet, ConstrainedLasso]
)
def test_check_input_is_not_metadata(kind):
    expected = ["sample_weight", *["offset"] * (kind is ConstrainedLasso)]
    assert get_routing_for_object(kind()).fit.requests == dict.fromkeys(expected)
