"""Integer and boolean arrays give the results of float64, without a copy in it."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone

import sklearn_sparseopt as so
from sklearn_sparseopt._problem.dense import is_read_in_place
from sklearn_sparseopt._problem.design import product_in_blocks
from sklearn_sparseopt.constraints import Monotone
from sklearn_sparseopt.inference import debias, wald

from ..estimators_under_test import EVERY, as_outcome, data_for, is_a, name_of, outcome

INTEGERS = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]


def mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def peak_memory(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_types_that_are_read_in_place():
    assert all(map(is_read_in_place, [*INTEGERS, "f4", "f8", np.longlong, int]))
    swapped = np.dtype("i2").newbyteorder()
    assert not any(map(is_read_in_place, ["f2", "c8", "O", "U1", "m8[s]", swapped]))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [*INTEGERS, np.dtype("i2").newbyteorder()], ids=str)
def test_a_mapped_file_of_any_type_gives_scikit_learns_path(
    rng, tmp_path, dtype, order
):
    X = rng.integers(2 if dtype == "?" else 100, size=(45, 130)).astype(float)
    y = X[:, :5] @ rng.standard_normal(5) + rng.standard_normal(45)
    given = mapped(X.astype(dtype, order=order), tmp_path)
    path = so.ConstrainedLasso(tol=1e-13).path(given, y, alphas=20, eps=0.1)
    expected = linear_model.lasso_path(
        X - X.mean(axis=0), y - y.mean(), alphas=path.alphas, tol=1e-14, max_iter=10**5
    )
    assert_allclose(path.coefs, expected[1], atol=1e-7)


@pytest.mark.parametrize("model", EVERY, ids=name_of)
def test_no_estimator_computes_in_the_narrow_type(model):
    """Sums, differences and squares of these entries all overflow a byte."""
    X, y = data_for(model)
    X = np.asfortranarray(X * 200 + 50)
    expected, narrow = outcome(clone(model).fit(X, y), X), X.astype(np.uint8)
    found = outcome(clone(model).fit(narrow, y), narrow)
    assert_allclose(found, expected, 1e-6, 1e-6)
    assert found.dtype == expected.dtype


@pytest.mark.parametrize("dtype", ["?", "i1"])
@pytest.mark.parametrize("method", [debias, wald])
def test_intervals(rng, dtype, method):
    X = rng.integers(-128, 128, (80, 6)).clip(*(0, 1) if dtype == "?" else (-128, 127))
    y = X[:, 0] - X[:, 1] + rng.standard_normal(80) / 4
    model = so.ConstrainedLasso(0.01, standardize=True).fit(1.0 * X, y)
    found, expected = (method(model, X.astype(kind), y) for kind in (dtype, float))
    for name in "lower", "upper":
        assert_allclose(found[name], expected[name], 1e-7)


def test_a_band_of_booleans_that_is_fitted_as_a_sparse_matrix(rng):
    X = (sparse.eye_array(1200) + sparse.eye_array(1200, k=1)).toarray()
    y = np.linspace(0, 3, 1200) + rng.standard_normal(1200)
    model = so.ConstrainedLasso(1e-5, constraints=Monotone(), tol=1e-10)
    expected = clone(model).fit(X, y).predict(X)
    assert_allclose(model.fit(X > 0, y).predict(X > 0), expected, atol=1e-6)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(40_000, 30), (40, 30_000)])
def test_a_product_in_several_blocks(rng, order, shape):
    X = np.asarray(rng.integers(-128, 128, shape, np.int8), order=order)
    every = np.arange(shape[1])
    for columns, targets in (every, ()), (every[::3], (2,)), (every[:0], ()):
        values = rng.standard_normal((len(columns), *targets))
        expected = X[:, columns].astype(float) @ values
        assert_allclose(product_in_blocks(X, columns, values), expected, atol=1e-8)


GRID = {"alphas": 3, "eps": 0.6, "cv": 2}
IN_PLACE = [
    so.Lasso(0.2),
    so.LassoCV(**GRID),
    so.MultiTaskLasso(0.3),
    so.ConstrainedLasso(0.2, constraints="zero_sum", standardize=True),
    so.ConstrainedLogisticCV(scoring="roc_auc", **GRID),
    so.ConstrainedPoisson(0.2),
    so.ConstrainedCoxCV(**GRID),
    so.ExactLassoPath(0.2),
    so.KSparseRegressor(2),
]


@pytest.fixture(scope="module", params="CF")
def genotypes(request, tmp_path_factory):
    rng = np.random.default_rng(0)
    X = np.asarray(rng.integers(3, size=(1500, 8000), dtype="i1"), order=request.param)
    y = X[:, 0] - X[:, 5] + rng.standard_normal(1500)
    return mapped(X, tmp_path_factory.mktemp("genotypes")), y


@pytest.mark.parametrize("model", IN_PLACE, ids=name_of)
def test_fits_and_predictions_make_no_copy(model, genotypes):
    X, y = genotypes
    y = as_outcome(model, y > 0 if is_a(model, "Logistic") else y)
    y = np.c_[y, -y] if is_a(model, "MultiTask") else y
    model = clone(model)
    assert peak_memory(lambda: model.fit(X, y).predict(X)) < X.nbytes
    assert model.coef_[..., [0, 5]].all()


def test_a_dense_model_predicts_without_a_copy(genotypes):
    X, y = genotypes
    model = so.ElasticNet(1.0, l1_ratio=0.0).fit(X[:20], y[:20])
    assert np.count_nonzero(model.coef_) > X.shape[1] / 2
    assert peak_memory(lambda: model.predict(X)) < X.nbytes


def test_a_frame_of_bytes_is_not_copied(genotypes):
    frame, y = pd.DataFrame(genotypes[0], copy=False), genotypes[1]
    peak = peak_memory(lambda: so.Lasso(0.2).fit(frame, y).predict(frame))
    assert peak < frame.size
