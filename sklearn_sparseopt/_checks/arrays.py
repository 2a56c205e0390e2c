"""Checks of ``X``, ``y`` and sample weights that neither copy nor change them."""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from scipy import sparse
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator
from sklearn.utils import assert_all_finite, check_array
from sklearn.utils.validation import validate_data

from .._problem.dense import is_read_in_place
from .._problem.design import Rows
from .._problem.fold_gram import FoldGrams
from .._problem.sparse import canonical, require_well_formed
from .._typing import Floats, Indices, Matrix
from . import frames
from .factors import Factors, Names
from .labels import (
    are_text,
    as_names,
    is_stand_in,
    labels_of,
    line_up,
    remember_labels,
    require_same_labels,
)
from .notices import quoted, shorten_message
from .samples import warn_of_other_order

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*,\d+([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Data:
    """Training data. Dense `X` is checked for NaN later, as it is read."""

    X: Matrix
    y: Any
    weights: Floats | None
    labels: frames.Labels  # of the columns of `X`, in which factors are encoded
    offset: Floats | None = None
    wants_float32: bool = False  # for the results, as only a stand-in does
    factors: Factors | None = None
    fold_grams: FoldGrams | None = None  # in cross-validation
    counts: Floats | None = None  # of the samples that each row stands for, if pooled

    @property
    def feature_names(self) -> Any:
        return as_names(self.labels)

    def labels_and_factors(self) -> frames.Labels:
        """`labels`, as the arguments that choose columns need them."""
        if self.factors is None:
            return self.labels
        return Names.of(self.factors, self.factors.absent_levels(self.X, self.weights))

    def n_samples(self) -> int:
        """Of those that have weight."""
        if self.weights is None:
            return len(self.y)
        if self.counts is None:
            return int(np.count_nonzero(self.weights))
        return round(self.counts[self.weights > 0].sum())

    def rows(self) -> Rows:
        return Rows.weighted(self.X.shape[0], self.weights)


def checking_for_nan() -> Any:
    """A context that overrides ``assume_finite``, since NaN can pass for a zero."""
    is_off = get_config()["assume_finite"]
    return config_context(assume_finite=False) if is_off else nullcontext()


def validate(estimator: BaseEstimator, X: Any, *, reset: bool, **options: Any) -> Any:
    """scikit-learn's `validate_data`, for column labels of any type."""
    X = line_up(estimator, X, reset=reset)
    if not is_stand_in(estimator) and has_overlooked_labels(X):
        require_same_labels(estimator, frames.column_labels(X))
        if reset:
            estimator.n_features_in_ = X.shape[1]
        if reset or are_text(labels_of(estimator)):  # it would drop them, or warn
            estimator, reset = BaseEstimator(), True
    try:
        with checking_for_nan():
            return validate_data(estimator, X, reset=reset, **options)
    except ValueError as error:
        shorten_message(error)
        raise


def has_overlooked_labels(X: Any) -> bool:
    """An old scikit-learn finds no labels in the frames of a new polars."""
    if not frames.is_frame(X) or hasattr(X, "iloc"):
        return False
    validate_data(probe := BaseEstimator(), X, skip_check_array=True)
    return not hasattr(probe, "feature_names_in_")


def require_finite(values: Matrix, name: str) -> None:
    with checking_for_nan():
        assert_all_finite(values, input_name=name)


def check_features(estimator: BaseEstimator, X: Any, *, reset: bool) -> Matrix:
    """`X` as an array or a CSC matrix; stores or checks its names and width.

    A dense array of integers or booleans keeps its type.
    """
    labels = frames.column_labels(X) if reset else None
    if labels is not None and are_text(labels) and len(set(labels)) == len(labels):
        X = frames.plain_values(X)
    is_ready = type(X) is np.ndarray and X.ndim == 2 and X.size
    is_ready = is_ready and is_read_in_place(X.dtype)
    if sparse.issparse(X) and X.ndim == 2 and X.dtype.kind in "biuf":
        require_well_formed(X, "X")
        # Converting the type first would sort the caller's indices.
        X = canonical(X, X.dtype if X.dtype in _FLOATS else np.float64)
        is_ready = X.nnz and np.isfinite(X.data).all()
    elif not is_ready:
        require_well_formed(X, "X")
    if is_ready and reset:  # check_array would take longer than a small fit
        remember_labels(estimator, labels)
        estimator.n_features_in_ = X.shape[1]
        return X
    try:
        return validate(
            estimator,
            X,
            reset=reset,
            accept_sparse="csc",
            dtype=_kept_types(X),
            ensure_all_finite=not reset or sparse.issparse(X),
        )
    except (TypeError, ValueError) as error:
        refuse_text(estimator, X, error)
        raise


def _kept_types(X: Any) -> tuple[Any, ...]:
    """The types that `X` may keep. Any other becomes the first of them."""
    own = None if sparse.issparse(X) else frames.common_dtype(X)
    is_kept = isinstance(own, np.dtype) and is_read_in_place(own)
    return (*_FLOATS, own) if is_kept else _FLOATS


def refuse_text(
    estimator: BaseEstimator, X: Any, error: Exception | None = None
) -> None:
    """Name a column that does not hold numbers, if there is one."""
    for label in frames.columns_without_numbers(X):
        raise ValueError(
            f"Column {quoted(label)} of X does not hold numbers; encode or drop it."
            f"{factor_remedy(estimator, label)} {error or ''}".rstrip()
        ) from error
    if "convert string" in str(error) and (remedy := factor_remedy(estimator, None)):
        raise ValueError(f"X holds text: {error}.{remedy}") from error


def factor_remedy(estimator: BaseEstimator, label: Any) -> str:
    if not hasattr(estimator, "categorical_features"):
        return ""
    if label is None:
        return " If that is a factor, list its position in categorical_features."
    return (
        f" If it is a factor, list it as in categorical_features=[{quoted(label)}], or "
        "give it a categorical type and set categorical_features='from_dtype'."
    )


def check_regression_data(
    estimator: BaseEstimator, X: Any, y: Any, sample_weight: Any
) -> Data:
    require_target(estimator, y)
    warn_of_other_order(X, y=y, sample_weight=sample_weight)
    X = check_features(estimator, X, reset=True)
    return bundle(estimator, X, check_target(y), sample_weight)


def check_target(y: Any) -> Floats:
    y = frames.plain_values(y)
    is_ready = type(y) is np.ndarray and y.ndim == 1 and y.dtype == np.float64
    if is_ready and np.count_nonzero(np.isfinite(y)) == len(y):  # `all` is slower
        return y
    try:
        with checking_for_nan():
            return check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")
    except ValueError as error:
        _refuse_decimal_commas(y)
        shorten_message(error)
        raise


def _refuse_decimal_commas(y: Any) -> None:
    for value in np.asarray(y, dtype=object).flat:
        if isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
            raise ValueError(
                f"y is text with decimal commas, such as {quoted(value)}. Read it as "
                "numbers, as pandas.read_csv does with decimal=','."
            ) from None


def require_target(estimator: BaseEstimator, y: Any) -> None:
    frames.refuse_lazy(y, "y")
    if y is None or np.isscalar(y):
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is "
            f"{quoted(y)}. Pass one value for each row of X."
        )


def require_rows_for(X: Matrix, y: Any) -> None:
    if len(y) != X.shape[0]:
        raise ValueError(
            "Found input variables with inconsistent numbers of samples: "
            f"X has {X.shape[0]} rows and y has {len(y)}."
        )


def bundle(estimator: BaseEstimator, X: Matrix, y: Any, sample_weight: Any) -> Data:
    require_rows_for(X, y)
    weights = check_sample_weight(sample_weight, X.shape[0])
    if (factors := Factors.of(estimator)) is not None:
        return Data(X, y, weights, factors.coef_names(), factors=factors)
    return Data(X, y, weights, labels_of(estimator))


def check_sample_weight(sample_weight: Any, n_samples: int) -> Floats | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    weights = check_weights(sample_weight, n_samples, "sample_weight", "sample")
    require_some_weight(weights)
    return weights


def require_some_weight(weights: Floats) -> None:
    if not weights.any():
        raise ValueError(
            "Every sample_weight is zero; at least one weight must be non-zero."
        )


def check_weights(values: Any, size: int, name: str, item: str) -> Floats:
    weights = as_floats(values, name)
    if weights.shape != (size,):
        raise ValueError(
            f"{name} must hold one number for each {item}: expected shape ({size},), "
            f"got {weights.shape}."
        )
    if not np.isfinite(weights).all():
        raise ValueError(f"{name} contains NaN or infinity; weights must be finite.")
    if (weights < 0).any():
        raise ValueError(
            f"Negative values in data passed to {name}; weights must be at least 0."
        )
    return weights


def as_floats(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it has dtype {array.dtype}")
        return np.require(array, np.float64, "A")
    except (TypeError, ValueError) as error:
        frames.refuse_lazy(values, name)
        shorten_message(error)
        raise ValueError(f"{name} must hold real numbers: {error}") from error


def refuse_values(X: Matrix) -> NoReturn:
    """Say why a column's norm is not finite."""
    require_finite(X, "X")
    raise ValueError("X has values too large to square in float64; rescale it.")


def check_vector(values: Any, name: str) -> Floats:
    vector = as_floats(values, name)
    if vector.ndim != 1 or not len(vector):
        raise ValueError(
            f"{name} must be a non-empty vector; got shape {vector.shape}."
        )
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} contains NaN or infinity.")
    return np.ascontiguousarray(vector)


def take_rows(table: Any, index: Indices) -> Any:
    """Rows by position, keeping a DataFrame's names and a matrix's sparsity."""
    if frames.is_frame_or_series(table):
        return frames.take(table, index)
    if sparse.issparse(table):
        return (table if table.format == "csc" else table.tocsr())[index]
    return table[index] if frames.is_dask(table) else np.asarray(table)[index]


def take_metadata(
    metadata: Mapping[str, Any], index: Indices, n_samples: int
) -> dict[str, Any]:
    """Rows of those values that have one entry for each sample."""
    return {
        name: take_rows(value, index) if np.shape(value)[:1] == (n_samples,) else value
        for name, value in metadata.items()
    }
