"""The arrays that users bring, against every estimator."""

import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import PredefinedSplit
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

import sklearn_sparseopt as so
from sklearn_sparseopt import ConstrainedLasso

from ..estimators_under_test import EVERY, STAND_INS, data_for, is_a, name_of, outcome
from ..oracle import fitted_objective, lasso_optimum

MODELS = [
    *EVERY,
    ConstrainedLasso(0.02, tol=1e-10, solver="cd"),
    ConstrainedLasso(0.02, tol=1e-10, constraints="zero_sum", solver="newton"),
    so.FusedLasso(0.02, tol=1e-10, solver="newton"),
]

LIKELIHOODS = "Logistic", "Poisson", "Tweedie", "NegativeBinomial", "Cox"


def for_models(*, without=()):
    chosen = [model for model in MODELS if not is_a(model, *without)]
    return pytest.mark.parametrize("model", chosen, ids=name_of, indirect=True)


@pytest.fixture
def model(request):
    return clone(getattr(request, "param", ConstrainedLasso()))


@pytest.fixture
def Xy(model):
    return data_for(model)


def without_logs(model):
    """A log-contrast model that takes any real columns, as the others do."""
    return (
        model.set_params(log_transform=False) if is_a(model, "LogContrast") else model
    )


def scale_penalty(model, factor):
    owner, settings = getattr(model, "estimator", model), model.get_params()
    if is_a(model, "Curve"):
        return model.set_params(tau=model.tau * factor)
    if "alphas" in settings:
        return model.set_params(alphas=np.multiply(model.alphas, factor))
    if isinstance(getattr(owner, "alpha", None), float):
        owner.set_params(alpha=owner.alpha * factor)
    return model


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def misaligned(array):
    return np.frombuffer(b"?" + array.tobytes(), array.dtype, offset=1).reshape(
        array.shape
    )


def misaligned_csc(X):
    matrix = sparse.csc_array(X)
    matrix.data, matrix.indices = misaligned(matrix.data), misaligned(matrix.indices)
    return matrix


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
    "misaligned": misaligned,
    "misaligned csc": misaligned_csc,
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


def stays_sparse(X):
    return sparse.issparse(check_array(X, accept_sparse=True, dtype=np.float64))


@for_models()
@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_data_does_not_matter(model, Xy, form):
    (X, y), given = Xy, FORMS[form](Xy[0])
    # Some versions of scikit-learn make a sparse data frame dense.
    if is_a(model, "Curve") and stays_sparse(given):
        with pytest.raises(TypeError, match="dense data is required"):
            model.fit(given, y)
        return
    expected = outcome(clone(model).fit(X, y), X)
    assert_allclose(outcome(model.fit(given, y), given), expected, 1e-6, 1e-6)
    assert_array_equal(X, data_for(model)[0])
    if hasattr(model, "coef_") and not isinstance(model, STAND_INS):
        assert model.coef_.dtype == np.float64


@for_models(without=["Curve"])
@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64])
def test_a_sparse_matrix_is_left_as_it_was(model, Xy, form, dtype):
    given, original = (untidy(Xy[0], form, dtype) for _ in range(2))
    weights = [np.arange(40.0)] * has_fit_parameter(model, "sample_weight")
    outcome(model.fit(given, Xy[1], *weights), given)
    for part in ("data", "indices", "indptr"):
        assert_array_equal(getattr(given, part), getattr(original, part), strict=True)


@for_models(without=["Curve"])
@pytest.mark.parametrize(
    ("form", "part", "value"),
    [
        ("csr", "indices", 10**6),
        ("csc", "indices", -5),
        ("csc", "indptr", 10**6),
        ("coo", "col", 12),
    ],
)
def test_a_corrupt_sparse_matrix_is_refused(model, Xy, form, part, value):
    X, y = Xy
    corrupt = sparse.coo_array(X).asformat(form)
    getattr(corrupt, part)[3] = value
    with pytest.raises(ValueError, match="corrupt"):
        model.fit(corrupt, y)
    if hasattr(model.fit(X, y), "predict"):
        with pytest.raises(ValueError, match="corrupt"):
            model.predict(corrupt)


@for_models(without=["ElasticNet"])  # whose two terms scale differently
@pytest.mark.parametrize(
    ("x_scale", "y_scale"), [(1e-8, 1), (1e8, 1), (1, 1e-8), (1e-8, 1e8)]
)
def test_results_follow_scale(model, Xy, x_scale, y_scale):
    X, y = Xy
    if is_a(model, "Clustering"):  # ties between zeros and ones would fall either way
        X = X + np.random.default_rng(0).random(X.shape) / 10
    is_linear = not is_a(model, *LIKELIHOODS)
    y_scale = y_scale if is_linear else 1
    expected = outcome(clone(without_logs(model)).fit(X, y), X)
    slope = 1 if is_a(model, "Quantile") else y_scale  # of the loss
    scale_penalty(model, slope * (1 if is_a(model, "Curve") else x_scale))
    found = outcome(
        model.fit(X * x_scale, y * y_scale if is_linear else y), X * x_scale
    )
    unit = 1 if is_a(model, "Stability", "Clustering") else y_scale
    assert_allclose(found / unit, expected, rtol=0, atol=1e-6)


@for_models(without=["Curve", "Clustering", "Stability"])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_a_column_with_a_huge_mean(model, Xy, form):
    X, y = Xy
    expected = clone(without_logs(model)).fit(X, y)
    X[:, 0] += 1e9
    assert_allclose(model.fit(form(X), y).coef_, expected.coef_, atol=1e-6)


@for_models(without=["Curve"])
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("columns", [np.s_[:], np.s_[:1], np.s_[1:3]])
def test_degenerate_columns_give_a_finite_model(model, Xy, columns):
    X, y = Xy
    X[:, 1], X[:, 2], X[:, 3], X[:, 4] = 0, 0.1, X[:, 0], -X[:, 0]
    X = X[:, columns] * 10.0 ** np.linspace(-4, 4, 12)[columns]
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        assert np.isfinite(outcome(without_logs(model).fit(X, y), X)).all()


@for_models()
def test_one_row_is_fitted_or_refused_by_name(model, Xy):
    X, y = (part[:1] for part in Xy)
    if is_a(model, "CV", "IC", "Logistic", "Stability", "Clustering"):
        with pytest.raises(ValueError, match=r"n_samples=1|1 sample|one class"):
            model.fit(X, y)
    else:
        assert_allclose(model.fit(X, y).predict(X), 0 if is_a(model, "Cox") else y)


@for_models(
    without=[
        *("Curve", "Clustering", "Stability", "KSparse", "LarsCV", "LarsIC"),
        *("Quantile", *LIKELIHOODS),
    ]
)
@pytest.mark.parametrize("by_weights", [False, True])
def test_no_penalty_is_least_squares_under_the_constraints(model, Xy, by_weights):
    X, y = Xy
    if by_weights and "penalty_weights" in model.get_params():
        model.set_params(penalty_weights=np.zeros(12))
    else:
        scale_penalty(model, 0)
    has_zero_sum = is_a(model, "LogContrast") or getattr(model, "constraints", None)
    free = np.c_[np.diff(X) if has_zero_sum else X, np.ones(len(y))]
    expected = free @ np.linalg.lstsq(free, y, rcond=None)[0]
    assert_allclose(without_logs(model).fit(X, y).predict(X), expected, rtol=1e-6)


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


@for_models(without=["Clustering", "Stability", "Lars"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_integer_weights_repeat_rows(model, Xy, rng, form):
    X, y = Xy
    if is_a(model, "Cox"):  # by Efron's rule, repeated events are ties
        model.set_params(ties="breslow")
    counts, repeated = rng.integers(4, size=len(y)), clone(model)
    if is_a(model, "CV"):
        model.set_params(cv=PredefinedSplit(np.arange(40) % 2))
        repeated.set_params(cv=PredefinedSplit(np.repeat(np.arange(40) % 2, counts)))
    repeated.fit(X.repeat(counts, axis=0), y.repeat(counts, axis=0))
    if is_a(model, "Curve"):
        form = np.asarray
    assert_allclose(
        outcome(model.fit(form(X), y, counts), X), outcome(repeated, X), 0, 1e-6
    )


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
    "Negative values .* sample_weight": lambda X, y: (X, y, -X[:, 0] - 1),
    "sample_weight contains NaN": lambda X, y: (X, y, spoil(X[:, 0], np.nan)),
    "sample_weight is zero": lambda X, y: (X, y, 0 * X[:, 0]),
    "sample_weight must hold one number": lambda X, y: (X, y, X[1:, 0]),
}


def applies(model, message):
    if is_a(model, "Clustering"):
        return not re.search(r"\by\b|weight|^contains", message)
    if is_a(model, "Lars") and re.search("weight|^contains", message):
        return False
    if is_a(model, "Cox") and message.startswith("y "):
        return False
    is_squared = not is_a(model, "LogContrast", "Curve")
    if message.startswith("X has values"):
        return is_squared
    if message.startswith("y has values"):
        return not is_a(model, *LIKELIHOODS)
    return not (is_a(model, "Curve") and message.startswith("Input X"))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (model, message)
        for model in MODELS
        for message in BAD
        if applies(model, message)
    ],
    ids=lambda value: value if isinstance(value, str) else name_of(value),
    indirect=["model"],
)
def test_bad_data_is_refused(model, Xy, message):
    X, y, *weights = BAD[message](Xy[0], Xy[1] + 1 if is_classifier(model) else Xy[1])
    with pytest.raises(ValueError, match=message):
        model.fit(X, y, **({"sample_weight": weights[0]} if weights else {}))
    with pytest.raises(NotFittedError):
        check_is_fitted(model)


@for_models()
def test_predict_checks_feature_names(model, Xy):
    frame = pd.DataFrame(Xy[0]).add_prefix("f")
    model.fit(frame, Xy[1])
    others = [frame.add_prefix("g"), frame.iloc[:, ::-1]]
    for other in others[: frame.shape[1]]:
        with pytest.raises(ValueError, match="feature names should match"):
            outcome(model, other)
    assert not hasattr(model.fit(*Xy), "feature_names_in_")
