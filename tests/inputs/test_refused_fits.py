"""A fit that raises leaves the estimator as it was."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.validation import check_is_fitted

import sklearn_sparseopt as so

from ..estimators_under_test import EVERY, data_for, is_a, name_of, outcome

each_estimator = pytest.mark.parametrize(
    "model", [*EVERY, so.CountFilter(0.5)], ids=name_of
)


def two_data_sets(model):
    """They differ in their labels, their values and, where they can, their width."""
    for prefix, n, p in [("old", 40, 12), ("new", 44, 9)]:
        X, y = data_for(model, n, p)
        yield pd.DataFrame(X).add_prefix(prefix), y


def says(model, X):
    return model.transform(X) if is_a(model, "Filter") else outcome(model, X)


def warm(model):
    """A warm start is the one way in which a fit reads the arrays of the last."""
    is_warm = "warm_start" in model.get_params()
    return clone(model).set_params(**{"warm_start": True} if is_warm else {})


def state_of(model):
    return {name: pickle.dumps(value) for name, value in vars(model).items()}


@each_estimator
def test_refused_data_leaves_the_model_and_its_names(model):
    (X, y), (other, other_y) = two_data_sets(model)
    model = clone(model).fit(X, y)
    state, said = state_of(model), says(model, X)
    other.iloc[3, -1] = np.nan
    for method in ("fit", "fit_transform", "fit_predict"):
        if hasattr(model, method):
            with pytest.raises(ValueError, match="NaN"):
                getattr(model, method)(other, other_y)
    assert state_of(model) == state
    assert model.feature_names_in_.tolist() == X.columns.tolist()
    assert_array_equal(says(model, X), said)


@each_estimator
def test_a_refused_first_fit_leaves_it_unfitted(model):
    (X, y), _ = two_data_sets(model)
    X.iloc[3, -1] = np.nan
    refused = clone(model)
    with pytest.raises(ValueError, match="NaN"):
        refused.fit(X, y)
    assert vars(refused).keys() == vars(clone(model)).keys()
    with pytest.raises(NotFittedError):
        check_is_fitted(refused)


@each_estimator
@pytest.mark.parametrize("is_fitted", [True, False])
@pytest.mark.parametrize("is_same_width", [True, False])
def test_ctrl_c_as_the_last_attribute_is_set(
    model, is_fitted, is_same_width, monkeypatch
):
    (X, y), other = two_data_sets(model)
    other = (X[1:].add_prefix("new"), y[1:]) if is_same_width else other
    model = warm(model).fit(X, y) if is_fitted else clone(model)
    state, rehearsal, counted = state_of(model), copy.deepcopy(model), []

    def set_attribute(self, name, value):
        object.__setattr__(self, name, value)
        if self is rehearsal:
            counted.append(name)
        elif self is model and counted:
            counted.pop()
            if not counted:
                raise KeyboardInterrupt

    monkeypatch.setattr(type(model), "__setattr__", set_attribute, raising=False)
    rehearsal.fit(*other)
    with pytest.raises(KeyboardInterrupt):
        model.fit(*other)
    assert state_of(model) == state != state_of(rehearsal)


def test_a_warning_that_is_raised_undoes_the_fit():
    X = [[0.0], [1], [2], [3]]
    model = so.ConstrainedLogistic(0).fit(X, ["a", "b", "a", "b"])
    state = state_of(model)
    with pytest.raises(ConvergenceWarning):  # the tests make it an error
        model.fit(X, ["c", "c", "d", "d"])
    assert state_of(model) == state and model.classes_.tolist() == ["a", "b"]


def test_a_transform_that_fails_undoes_the_fit_before_it():
    table = pd.DataFrame({"a": [1, 2], "b": [0, 1]})
    model = so.CountFilter(0.6).set_output(transform="pandas").fit(table)
    with pytest.raises(ValueError, match="sparse"):
        model.fit_transform(sparse.csr_array(np.ones((2, 3))))
    assert model.transform(table).to_dict("list") == {"a": [1, 2]}


@each_estimator
def test_fit_shows_its_own_signature_and_docstring(model):
    assert list(inspect.signature(model.fit).parameters)[:2] == ["X", "y"]
    assert model.fit.__name__ == "fit" and model.fit.__doc__
    assert inspect.getsource(model.fit).lstrip().startswith("def fit(")


def test_metadata_is_still_routed_by_the_signatures():
    with config_context(enable_metadata_routing=True):
        model = so.ConstrainedPoisson().set_fit_request(offset=True)
        routing = model.set_score_request(offset="exposure").get_metadata_routing()
    assert routing.fit.requests == {"sample_weight": None, "offset": True}
    assert routing.score.requests == {"sample_weight": None, "offset": "exposure"}
