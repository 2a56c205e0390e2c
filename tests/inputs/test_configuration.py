"""scikit-learn's global settings, and the types that its own estimators give."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn import config_context, get_config, linear_model
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.utils import get_tags

import sklearn_sparseopt as so

from ..estimators_under_test import EVERY, data_for, is_a, name_of, outcome

X, y = data_for(so.Lasso(), p=6)


@pytest.mark.parametrize("model", [m for m in EVERY if is_a(m, "CV")], ids=name_of)
def test_routing_with_a_generator_of_splits(model):
    X, y = data_for(model)
    expected = clone(model).set_params(cv=KFold(3)).fit(X, y)
    with config_context(enable_metadata_routing=True):
        found = clone(model).set_params(cv=KFold(3).split(X))
        weights = {} if is_a(model, "Lars") else {"sample_weight": np.ones(len(y))}
        found.fit(X, y, **weights)
    chosen = "n_nonzero_coefs_" if is_a(model, "KSparse") else "alpha_"
    assert getattr(found, chosen) == getattr(expected, chosen)
    assert found.coef_ == pytest.approx(expected.coef_, abs=1e-6)


def test_nested_groups_with_and_without_routing():
    model, groups = so.ConstrainedLassoCV(alphas=3, cv=GroupKFold(2)), np.arange(40) % 8
    options = {"cv": GroupKFold(2), "params": {"groups": groups}}
    expected = cross_val_score(model, X, y, groups=groups, **options)
    with config_context(enable_metadata_routing=True):
        assert_array_equal(cross_val_score(model, X, y, **options), expected)


@pytest.mark.skipif("sparse_interface" not in get_config(), reason="a newer setting")
@pytest.mark.parametrize("interface", ["sparray", "spmatrix"])
def test_sparse_interface(interface):
    with config_context(sparse_interface=interface):
        ours, theirs = (m.Lasso(0.1).fit(X, y).sparse_coef_ for m in (so, linear_model))
    assert type(ours) is type(theirs)


FRAME = pd.DataFrame(X, columns=list("abcdef"), dtype=np.float32)
FRAMES = {
    "float32": FRAME,
    "nullable": FRAME.astype("Float32"),
    "one nullable": FRAME.astype({"a": "Float32"}),
    "int16": FRAME.astype({"a": np.int16}),
    "int64": FRAME.astype({"a": np.int64}),
    "bool": FRAME.astype({"a": bool}),
    "polars": pl.DataFrame({name: FRAME[name].to_numpy() for name in FRAME}),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_stand_ins_give_scikit_learns_types(kind):
    def types(module, X=FRAMES[kind]):
        fits = module.Lasso(0.1).fit(X, y), module.LassoCV(cv=2).fit(X, y)
        path = module.lasso_path(X, y - y.mean(), alphas=[0.1])
        return [path[1].dtype, *(model.coef_.dtype for model in fits)]

    assert types(so) == types(linear_model)


@pytest.mark.parametrize("model", EVERY, ids=name_of)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, pd.DataFrame])
def test_nan_is_named_under_assume_finite(model, form):
    if form is sparse.csr_array and not get_tags(model).input_tags.sparse:
        return
    X, y = data_for(model)
    fitted, bad_X, bad_y = clone(model).fit(X, y), X.copy(), y.copy()
    bad_X[3, -1] = bad_y[3] = np.nan
    with config_context(assume_finite=True):
        with pytest.raises(ValueError, match="X contains NaN"):
            clone(model).fit(form(bad_X), y)
        with pytest.raises(ValueError, match="X contains NaN"):
            outcome(fitted, form(bad_X))
        if not is_a(model, "Clustering", "Cox"):
            with pytest.raises(ValueError, match="y contains NaN"):
                clone(model).fit(form(X), bad_y)
        assert get_config()["assume_finite"]


@pytest.mark.parametrize("target", [y, np.c_[y, y]], ids=["one", "two"])
def test_nan_is_named_in_a_path_under_assume_finite(target):
    with config_context(assume_finite=True), pytest.raises(ValueError, match="NaN"):
        so.lasso_path(np.where(X, X, np.nan), target)


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
@pytest.mark.parametrize("model", EVERY, ids=name_of)
def test_a_default_integer_of_32_bits(model, form, monkeypatch):
    """NumPy 1.26 on Windows has one, which is narrower than the kernels' indices."""

    def narrow(function, place):
        def call(*args, **options):
            result = function(*args, **options)
            is_default = len(args) <= place and options.get("dtype") is None
            is_plain = not any(isinstance(a, np.ndarray | np.generic) for a in args)
            is_narrowed = is_default and is_plain and result.dtype == np.int64
            return result.astype(np.int32) if is_narrowed else result

        return call

    X, y = data_for(model)
    given = form(X) if get_tags(model).input_tags.sparse else X
    expected = outcome(clone(model).fit(given, y), X)
    monkeypatch.setattr(np, "arange", narrow(np.arange, 3))
    monkeypatch.setattr(np, "full", narrow(np.full, 2))
    assert_array_equal(outcome(clone(model).fit(given, y), X), expected)
