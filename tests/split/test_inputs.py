"""Predictions on Dask arrays, bad ones, and the models that must load them."""

import subprocess
import sys
from contextlib import ExitStack

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sklearn_sparseopt as so
from sklearn_sparseopt._problem.split.size_warning import without_size_warning
from sklearn_sparseopt.datasets import make_compositional

from ..estimators.every_loss import data_for
from .arrays import Counted, in_chunks
from .cases import case

X, Y = data_for("poisson", 300, 12)


@pytest.mark.parametrize("name", ["squared", "logistic", "multinomial", "poisson"])
@pytest.mark.parametrize("width", [5, -1])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_predictions_are_lazy(name, width, is_sparse):
    model, X, y, per_sample = case(name, 300, 12, True, is_sparse)
    y = np.array(["a", "bb", "c"])[y] if hasattr(model, "predict_proba") else y
    counted, offset = Counted(in_chunks(X, 110, width)), per_sample.get("offset")
    model.fit(X, y, **per_sample)
    for method in "predict", "predict_proba", "decision_function":
        if hasattr(model, method):
            before, found = (
                counted.passes,
                getattr(model, method)(counted.X, offset=offset),
            )
            expected = getattr(model, method)(X, offset=offset)
            assert isinstance(found, da.Array) and counted.passes == before
            assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
            check = (
                assert_array_equal if expected.dtype.kind == "U" else assert_allclose
            )
            check(found.compute(), expected)
    chunked = {key: da.from_array(value, 50) for key, value in per_sample.items()}
    score = model.score(counted.X, da.from_array(y, 70), **chunked)
    assert_allclose(score, model.score(X, y, **per_sample))


def test_a_later_fit_leaves_a_prediction_alone():
    model = so.Lasso(0.1).fit(X, Y)
    lazy, expected = model.predict(in_chunks(X, 100)), model.predict(X)
    model.fit(X, -Y)
    assert_allclose(lazy.compute(), expected)


def test_text_labels_in_a_series():
    labels = pd.Series(np.where(Y > 1, "many", "few"))
    found, expected = (
        so.ConstrainedLogistic(0.01).fit(a, labels) for a in (in_chunks(X, 99), X)
    )
    assert_array_equal(found.classes_, expected.classes_)
    assert_array_equal(found.predict(in_chunks(X, 99)).compute(), expected.predict(X))


def test_parquet_files_with_a_column_as_the_target(tmp_path):
    frames = pytest.importorskip("dask.dataframe", exc_type=ImportError)
    names = list("abcdefghijkl")
    table = pd.DataFrame(X, columns=names).assign(y=Y)
    frames.from_pandas(table, 7).to_parquet(tmp_path)
    stored = frames.read_parquet(tmp_path)
    chunked = stored[names].to_dask_array().compute_chunk_sizes()
    found = so.Lasso(0.1).fit(chunked, stored["y"])
    assert_allclose(found.coef_, so.Lasso(0.1).fit(X, Y).coef_, atol=1e-9)


def spoilt(values, value):
    values = np.array(values, dtype=float)
    values[205] = value
    return values


CHUNKED, ONES = in_chunks(X, 100), np.ones(300)


@pytest.mark.parametrize(
    "model", [so.ConstrainedPoisson(), so.ConstrainedPoissonCV(cv=2)]
)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": in_chunks(spoilt(X, np.nan), 100)}, "rows 200 to 299.*X contains NaN"),
        (
            {"X": in_chunks(spoilt(X, np.inf), 100), "sample_weight": spoilt(ONES, 0)},
            "infinity",
        ),
        (
            {"X": CHUNKED[CHUNKED[:, 0] < 99]},
            "X is a Dask array with unknown chunk sizes",
        ),
        ({"X": CHUNKED[:, 0]}, "two dimensions"),
        ({"X": CHUNKED * 1j}, "real numbers"),
        ({"y": da.from_array(Y)[CHUNKED[:, 0] < 99]}, "y is a Dask array with unknown"),
        ({"y": Y[1:]}, "inconsistent numbers of samples: X has 300 rows, and y"),
        ({"y": None}, "requires y"),
        ({"y": spoilt(Y, np.nan)}, "rows 200 to 299.*y contains NaN"),
        ({"y": spoilt(Y, -1)}, "rows 200 to 299.*negative values, in row 5"),
        ({"y": 0 * Y}, "y is zero in every sample"),
        ({"sample_weight": da.ones(299)}, "and sample_weight has the shape"),
        ({"sample_weight": spoilt(ONES, -1)}, "weights must be at least 0"),
        ({"sample_weight": 0 * ONES}, "Every sample_weight is zero"),
        ({"offset": spoilt(ONES, np.nan)}, "offset contains NaN"),
    ],
)
def test_bad_input_is_named(model, changes, message):
    with pytest.raises(ValueError, match=message):
        model.fit(**{"X": CHUNKED, "y": Y} | changes)
    assert not hasattr(model, "coef_")


def test_bad_input_to_predict():
    with pytest.raises(NotFittedError):
        so.Lasso().predict(CHUNKED)
    with pytest.raises(ValueError, match="X has 5 features"):
        so.Lasso().fit(X, Y).predict(CHUNKED[:, :5])
    with pytest.raises(ValueError, match="X contains NaN"):
        so.Lasso().fit(X, Y).predict(in_chunks(spoilt(X, np.nan), 100, 5)).compute()


WHOLE = [
    (so.ConstrainedCox(0.05), data_for("cox", 300, 12)),
    (so.ConstrainedCoxCV(alphas=3, cv=2), data_for("cox", 300, 12)),
    (so.ExactLassoPath(0.1), (X, Y)),
    (so.KSparseRegressor(3), (X, Y)),
    (so.ConstrainedLasso(0.1, relax=1), (X, Y)),
    (so.ConstrainedLassoCV(alphas=3, shrinkage="mcp"), (X, Y)),
    (so.LogContrastRegressor(0.1), make_compositional(300, 12, random_state=0)[:2]),
    (so.SparseSubspaceClustering(2, random_state=0), (X, None)),
]


@pytest.mark.parametrize(("model", "data"), WHOLE)
def test_other_models_load_an_array_that_fits_and_refuse_one_that_does_not(model, data):
    X, y = data
    found, expected = (clone(model).fit(a, y) for a in (in_chunks(X, 100), X))
    key = "coef_" if hasattr(expected, "coef_") else "labels_"
    assert_allclose(getattr(found, key), getattr(expected, key))
    huge = da.ones((10**10, 10**4), chunks=(10**8, -1))
    with pytest.raises(MemoryError, match=f"^{type(model).__name__}.* cannot be split"):
        model.fit(huge, y)


def test_sparse_chunks_are_loaded_as_a_sparse_matrix():
    _, X, y, _ = case("squared", 300, 12, is_sparse=True)
    model = so.ConstrainedLasso(0.1, relax=1)
    assert_allclose(
        model.fit(in_chunks(X, 100, 5), y).coef_, clone(model).fit(X, y).coef_
    )


def test_dask_is_imported_only_by_the_user():
    code = (
        "import sys, sklearn_sparseopt as so\n"
        "so.LassoCV(cv=2).fit([[0], [1], [3], [2]], [0, 2, 3, 1]).predict([[1]])\n"
        "assert 'dask' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_passes_that_overlap_restore_the_setting_that_they_change():
    key = "distributed.admin.large-graph-warning-threshold"
    first, second = ExitStack(), ExitStack()
    with dask.config.set({key: "7 MB"}):
        first.enter_context(without_size_warning)
        second.enter_context(without_size_warning)
        first.close()
        assert dask.config.get(key) == "1 TB"
        second.close()
        assert dask.config.get(key) == "7 MB"


def test_a_fit_that_first_imports_distributed_leaves_its_settings_whole():
    """Dask imports it at the first computation, so this needs a fresh process."""
    code = """if True:
        import dask.array, numpy as np
        from sklearn_sparseopt import Lasso
        X = np.random.default_rng(0).random((40, 3))
        found = Lasso(0.01).fit(dask.array.from_array(X, (10, 3)), X[:, 0])
        assert np.allclose(found.coef_, Lasso(0.01).fit(X, X[:, 0]).coef_)
        assert dask.array.ones(3).sum().compute() == 3
    """
    subprocess.run([sys.executable, "-c", code], check=True)
