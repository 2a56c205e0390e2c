"""``X`` as the matrix that the coefficients multiply, with any factors encoded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._problem.sparse import canonical, require_well_formed
from .._typing import Matrix
from . import encoding, frames
from .arrays import check_features, checking_for_nan, refuse_text, validate
from .factors import Factor, all_names
from .labels import labels_of
from .notices import listed, shorten_message, warn


def check_columns(
    model: Any,
    X: Any,
    *,
    reset: bool,
    check_numbers: Callable[..., Matrix] = check_features,
) -> Matrix:
    """With `reset`, the factors are learnt. An `X` with none is for `check_numbers`."""
    if not reset:
        if getattr(model, "_factors", None):
            return _encode_new_rows(model, _lined_up(model, X, reset=False))
        return check_numbers(model, X, reset=False)
    vars(model).pop("_factors", None)
    if model.categorical_features is not None:
        table = _lined_up(model, X, reset=True)
        choice, labels = model.categorical_features, labels_of(model)
        if positions := encoding.factor_positions(choice, table, labels):
            return _learn_and_encode(model, table, positions)
    checked = check_numbers(model, X, reset=True)
    if type(X) is not np.ndarray:
        _warn_of_categories(X, [], labels_of(model))
    return checked


def as_array(X: Any) -> Any:
    """NumPy alone would turn a list's numbers into text, if it also holds text."""
    return np.asarray(X, dtype=None if hasattr(X, "__array__") else object)


def _lined_up(model: Any, X: Any, *, reset: bool) -> Any:
    """`X` with its values as they are, once its labels are stored or checked."""
    frames.refuse_lazy(X, "X")
    require_well_formed(X, "X")
    if not (frames.is_frame(X) or sparse.issparse(X)):
        X = as_array(X)
    if len(X.shape) != 2 or 0 in X.shape:
        check_array(
            X, dtype=None, accept_sparse=True, ensure_all_finite=False
        )  # raises
    X = validate(model, X, reset=reset, skip_check_array=True)
    return canonical(X) if sparse.issparse(X) else X


def _learn_and_encode(model: Any, X: Any, positions: list[int]) -> Matrix:
    """A resample is told the levels of all rows, so that their names stay valid."""
    given = {fields[0]: Factor(*fields) for fields in model._factors_of_all_rows}
    numbers, factors, levels = _numbers(model, X, positions), [], {}
    _warn_of_categories(X, positions, labels_of(model))
    for j in positions:
        column = encoding.read_column(X, j)
        factors.append(given.get(j) or encoding.learn_factor(j, column))
        levels[j] = encoding.encode(factors[-1], column)
    model._factors = [tuple(factor) for factor in factors]
    return encoding.assemble(numbers, levels)


def _encode_new_rows(model: Any, X: Any) -> Matrix:
    names, levels = all_names(labels_of(model), X.shape[1]), {}
    for factor in map(Factor._make, model._factors):
        column = encoding.read_column(X, factor.position)
        encoding.warn_of_new_levels(factor, column, names[factor.position])
        levels[factor.position] = encoding.encode(factor, column)
    return encoding.assemble(_numbers(model, X, list(levels)), levels)


def _numbers(model: Any, X: Any, positions: list[int]) -> Matrix:
    """The columns that are not factors, as finite floats."""
    if len(positions) == X.shape[1]:
        return np.empty((X.shape[0], 0))
    others = encoding.other_columns(X, positions)
    refuse_text(model, others)
    try:
        with checking_for_nan():
            found = check_array(
                others, accept_sparse="csc", dtype=np.float64, input_name="X"
            )
    except ValueError as error:
        shorten_message(error)
        raise ValueError(
            "The columns of X that categorical_features does not list must hold "
            f"finite numbers. {error}"
        ) from error
    return canonical(found) if sparse.issparse(found) else np.require(found, None, "A")


def _warn_of_categories(X: Any, positions: list[int], labels: Any) -> None:
    if others := sorted(set(frames.categorical_columns(X)).difference(positions)):
        warn(
            "X has categorical columns that are read as numbers: "
            f"{listed([labels[j] for j in others])}. For a coefficient for each level, "
            "set categorical_features='from_dtype', or list them there. Otherwise "
            "convert them to numbers."
        )
