"""A polars LazyFrame is refused with the advice to collect it."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

import sklearn_sparseopt as so
from sklearn_sparseopt import inference, plot, prox

from ..estimators_under_test import EVERY, data_for, is_a, name_of

METHODS = "fit fit_transform fit_predict path score predict predict_proba"
METHODS += " decision_function predict_survival transform"
PER_SAMPLE = {"X", "y", "sample_weight", "offset", "strata", "groups"}
LAZY = pl.LazyFrame({"a": np.arange(40.0)})


def refusal(name):
    return pytest.raises(ValueError, match=rf"^{name} is a polars LazyFrame.*\.collect")


@pytest.mark.parametrize("model", [*EVERY, so.CountFilter()], ids=name_of)
def test_every_argument_of_every_method(model):
    X, y = data_for(model)
    model = clone(model).fit(X, y)
    for method in (getattr(model, m) for m in METHODS.split() if hasattr(model, m)):
        taken = inspect.signature(method).parameters.keys()
        given = {"X": X, "y": y, "times": [1]}
        given = {name: given[name] for name in taken & given.keys()}
        ignored = {"y"} if is_a(model, "Clustering", "Filter") else set()
        for name in sorted(taken & PER_SAMPLE - ignored):
            arguments = given | {name: LAZY}
            with refusal(name):
                method(arguments.pop("X"), **arguments)


def test_metadata_that_is_passed_on():
    X, y = data_for(so.Lasso())
    with refusal("sample_weight"):
        so.StabilitySelection(so.Lasso()).fit(X, y, sample_weight=LAZY)
    with config_context(enable_metadata_routing=True), refusal("groups"):
        so.LassoCV(cv=GroupKFold(2)).fit(X, y, groups=LAZY)


def test_functions_and_displays():
    X, y = data_for(so.Lasso())
    model = so.Lasso(0.1).fit(X, y)
    for function in (
        so.lasso_path,
        so.enet_path,
        lambda X, y: inference.debias(model, X, y),
        lambda X, y: plot.PathDisplay.from_estimator(model, X, y),
    ):
        with refusal("X"):
            function(LAZY, y)
        with refusal("y"):
            function(X, LAZY)
    with refusal("x"):
        prox.nearly_isotonic(LAZY, 1, 1)
    with refusal("coef"):
        plot.CoefficientDisplay(LAZY)
    with refusal("feature_names"):
        plot.CoefficientDisplay.from_estimator(model, feature_names=LAZY)
    with refusal("taxonomy"):
        so.LogContrastRegressor(taxonomy=LAZY).fit(pd.DataFrame(X), y)


def test_the_advice_works():
    X, y = LAZY.collect(), LAZY.collect().to_series()
    model = so.ConstrainedLasso(0).fit(X, y, sample_weight=y)
    assert model.coef_ == pytest.approx([1])
