"""Fitted models in tools that know only scikit-learn's classes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError

from ..estimators_under_test import EVERY, data_for, is_a, name_of

EXPORTED = [
    m
    for m in EVERY
    if not is_a(m, "LogContrast", "Curve", "Stab", "Clust", "Cox", "Binomial")
]
pytestmark = pytest.mark.parametrize("model", EXPORTED, ids=name_of)


def test_the_export_stands_alone(model):
    X, y = data_for(model)
    X = pd.DataFrame(X).add_prefix("x")
    with pytest.raises(NotFittedError):
        clone(model).to_sklearn()
    model = clone(model).fit(X, y)
    other = model.to_sklearn()
    assert type(other) is getattr(linear_model, type(model).__name__, type(other))
    assert b"sparseopt" not in pickle.dumps(other)
    assert not np.shares_memory(other.coef_, model.coef_)
    assert_array_equal(other.feature_names_in_, X.columns)
    assert_allclose(other.predict(X), model.predict(X))


def test_onnx_predicts_the_same(model):
    skl2onnx, runtime = map(pytest.importorskip, ["skl2onnx", "onnxruntime"])
    X, y = data_for(model)
    model, X = clone(model).fit(X, y), X.astype(np.float32)
    graph = skl2onnx.to_onnx(model.to_sklearn(), X[:1]).SerializeToString()
    session = runtime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    found = session.run(None, {"X": X})[0]
    assert_allclose(np.ravel(found), model.predict(X).ravel(), rtol=1e-5)


def test_shap_values_add_up_to_the_predictions(model):
    shap = pytest.importorskip("shap")
    X, y = data_for(model)
    model = clone(model).fit(X, y)
    found = shap.LinearExplainer(model, X)(X)
    expected = model.decision_function(X) if is_classifier(model) else model.predict(X)
    total = found.values.sum(axis=1) + found.base_values
    assert_allclose(
        np.exp(total) if is_a(model, "Poisson", "Tweedie") else total, expected
    )
