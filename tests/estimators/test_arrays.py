"""The arrays that users bring, against every convex linear regressor."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from sklearn_sparseopt import (
    ConstrainedLasso,
    ExactLassoPath,
    FusedLasso,
    Lasso,
    NearlyIsotonicRegressor,
)

from ..oracle import fitted_objective, lasso_optimum

MODELS = [
    Lasso(0.02, tol=1e-10),
    ConstrainedLasso(0.02, tol=1e-10, solver="cd"),
    ConstrainedLasso(0.02, tol=1e-10, constraints="zero_sum"),
    ConstrainedLasso(0.02, tol=1e-10, constraints="zero_sum", solver="newton"),
    NearlyIsotonicRegressor(0.02, tol=1e-10),
    ExactLassoPath(0.02, constraints="zero_sum"),
    FusedLasso(0.02, tol=1e-10, solver="newton"),
]


@pytest.fixture(params=MODELS, ids=repr)
def model(request):
    return clone(request.param)


@pytest.fixture
def Xy(rng):
    X = rng.integers(2, size=(40, 12)) * 1.0
    return X, X[:, 0] * 2 - X[:, 5] + rng.integers(-2, 3, 40) / 4 + 100


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def untidy(X, form, dtype=np.float64):
    """Sparse with 64-bit, unsorted and repeated indices, and stored zeros."""
    lines = X if form is sparse.csr_array else X.T
    count, width = lines.shape
    values = np.hstack([lines[:, ::-1] + 1, -np.ones_like(lines)]).astype(dtype)
    indices = np.tile(np.r_[np.arange(width)[::-1], np.arange(width)], count)
    matrix = form((values.ravel(), indices, np.arange(count + 1) * 2 * width), X.shape)
    matrix.indices = matrix.indices.astype(np.int64)
    matrix.indptr = matrix.indptr.astype(np.int64)
    return matrix


FORMS = {
    "float32": lambda X: X.astype(np.float32),
    "float16": lambda X: X.astype(np.float16),
    "big-endian": lambda X: X.astype(">f8"),
    "int": lambda X: X.astype(np.int8),
    "bool": lambda X: X.astype(bool),
    "Fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(np.repeat(X, 2, 0), 3, 1)[::2, ::3],
    "read-only": read_only,
    "list": lambda X: X.tolist(),
    "pandas": pd.DataFrame,
    "pandas nullable": lambda X: pd.DataFrame(X).astype("Int64"),
    "pandas sparse": lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    "polars": lambda X: pl.DataFrame(X, orient="row"),
    "csr matrix": sparse.csr_matrix,
    "csc float32": lambda X: sparse.csc_array(X.astype(np.float32)),
    "coo bool": lambda X: sparse.coo_array(X.astype(bool)),
    "lil": sparse.lil_array,
    "dok": sparse.dok_array,
    "untidy csr": lambda X: untidy(X, sparse.csr_array),
    "untidy csc": lambda X: untidy(X, sparse.csc_array),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_data_does_not_matter(model, Xy, form):
    X, y = Xy
    expected = clone(model).fit(X, y)
    model.fit(FORMS[form](X), y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    assert_allclose(model.predict(FORMS[form](X)), expected.predict(X), rtol=1e-6)
    assert model.coef_.dtype == np.float64 or isinstance(model, Lasso)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64])
def test_a_sparse_matrix_is_left_as_it_was(model, Xy, form, dtype):
    given, original = (untidy(Xy[0], form, dtype) for _ in range(2))
    model.fit(given, Xy[1], np.arange(40.0)).predict(given)
    for part in ("data", "indices", "indptr"):
        assert_array_equal(getattr(given, part), getattr(original, part), strict=True)


@pytest.mark.parametrize(
    ("x_scale", "y_scale"), [(1e-8, 1), (1e8, 1), (1, 1e-8), (1e-8, 1e8)]
)
def test_results_follow_scale(model, Xy, x_scale, y_scale):
    X, y = Xy
    expected = clone(model).fit(X, y).coef_
    model.set_params(alpha=model.alpha * x_scale * y_scale).fit(
        X * x_scale, y * y_scale
    )
    assert_allclose(model.coef_ * x_scale / y_scale, expected, atol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_a_column_with_a_huge_mean(model, Xy, form):
    X, y = Xy
    expected = clone(model).fit(X, y)
    X[:, 0] += 1e9
    assert_allclose(model.fit(form(X), y).coef_, expected.coef_, atol=1e-7)


@pytest.mark.parametrize("solver", ["auto", "newton", "active_set", "cd"])
def test_columns_of_very_different_scales(Xy, solver):
    X, y = Xy
    scales = 10.0 ** np.linspace(-8, 8, 12)
    plain = ConstrainedLasso(0.02, tol=1e-12, solver=solver).fit(X, y)
    scaled = clone(plain).set_params(penalty_weights=scales).fit(X * scales, y)
    assert_allclose(scaled.coef_ * scales, plain.coef_, atol=1e-6)
    unweighted = clone(plain).fit(X * scales, y)
    assert unweighted.dual_gap_ <= 1e-11 * fitted_objective(unweighted, X * scales, y)


@pytest.mark.parametrize(
    "part", [np.s_[:, :], np.s_[:1, :], np.s_[:, :1], np.s_[:, 1:3]]
)
@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("alpha", [0, 0.02])
def test_degenerate_columns_and_shapes(Xy, part, fit_intercept, alpha):
    X, y = Xy
    X[:, 1], X[:, 2], X[:, 3], X[:, 4] = 0, 0.1, X[:, 0], -X[:, 0]
    X, y = X[part], y[part[0]] - 100
    model = ConstrainedLasso(alpha, fit_intercept=fit_intercept).fit(X, y)
    optimum = lasso_optimum(model, X, y)
    assert fitted_objective(model, X, y) == pytest.approx(optimum, rel=1e-7, abs=1e-10)
    assert np.abs(model.coef_).max() < 100


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_integer_weights_repeat_rows(model, Xy, rng, form):
    X, y = Xy
    counts = rng.integers(4, size=len(y))
    expected = clone(model).fit(X.repeat(counts, axis=0), y.repeat(counts))
    model.fit(form(X), y, counts)
    assert_allclose(model.predict(X), expected.predict(X), atol=1e-7)


def spoil(array, value):
    array = array.astype(type(value) if not isinstance(value, str) else object)
    array.flat[3] = value
    return array


BAD = {
    "X contains NaN": lambda X, y: (spoil(X, np.nan), y),
    "Input X contains NaN": lambda X, y: (sparse.csr_array(spoil(X, np.nan)), y),
    "contains NaN": lambda X, y: (spoil(X, np.nan), y, np.arange(40)),
    "X contains infinity": lambda X, y: (spoil(X, np.inf), y),
    "y contains NaN": lambda X, y: (X, spoil(y, np.nan)),
    "X has values too large": lambda X, y: (spoil(X, 1e200), y),
    "y has values too large": lambda X, y: (X, spoil(y, 1e200)),
    "Complex data": lambda X, y: (spoil(X, 1j), y),
    "convert string": lambda X, y: (spoil(X, "high"), y),
    "0 sample": lambda X, y: (X[:0], y[:0]),
    "X has 40 rows and y has 39": lambda X, y: (X, y[1:]),
    "Negative values .* sample_weight": lambda X, y: (X, y, -y),
    "sample_weight contains NaN": lambda X, y: (X, y, spoil(y, np.nan)),
    "sample_weight is zero": lambda X, y: (X, y, 0 * y),
    "sample_weight must hold one number": lambda X, y: (X, y, y[1:]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_data_is_refused(model, Xy, message):
    with pytest.raises(ValueError, match=message):
        model.fit(*BAD[message](*Xy))
    assert not hasattr(model, "coef_")


def test_predict_checks_feature_names(model, Xy):
    frame = pd.DataFrame(Xy[0], columns=list("abcdefghijkl"))
    with pytest.raises(ValueError, match="feature names should match"):
        model.fit(frame, Xy[1]).predict(frame.iloc[:, ::-1])
    assert not hasattr(model.fit(*Xy), "feature_names_in_")
