"""Class labels and class weights."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import assert_all_finite
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._typing import Floats
from .arrays import Data, check_weights
from .notices import warn

_MOST_NUMBERED_CLASSES = 20


def check_labels(y: Any) -> Any:
    y = column_or_1d(y, warn=True)
    if y.dtype == object:
        if any(label is None or str(label) in ("nan", "<NA>") for label in set(y)):
            raise ValueError(
                "Input y contains NaN or missing labels; drop those samples."
            )
    else:
        assert_all_finite(y, input_name="y")
    check_classification_targets(y)
    if y.dtype.kind in "iuf" and (count := len(np.unique(y))) > _MOST_NUMBERED_CLASSES:
        warn(
            f"y has {count} different numbers, and each is taken as a class, which is "
            "slow. For a quantity, use LogContrastRegressor."
        )
    return y


def encode_labels(data: Data, class_weight: Any) -> tuple[Any, Data]:
    """The classes that have weight, and the data with numbered, weighted labels."""
    classes, labels = np.unique(data.y, return_inverse=True)
    weights = data.weights
    if class_weight is not None:
        totals = np.bincount(labels, weights).astype(np.float64)
        factors = _class_factors(class_weight, classes, totals)[labels]
        weights = factors if weights is None else factors * weights
    is_present = np.bincount(labels, weights) > 0
    if np.count_nonzero(is_present) < 2:
        raise ValueError(
            "y needs at least two classes of non-zero weight, but has only one class "
            f"or none: {classes[is_present].tolist()}. In a fold or a resample, that "
            "means a class has too few samples or groups."
        )
    numbers = np.cumsum(is_present) - 1
    return classes[is_present], replace(data, y=numbers[labels], weights=weights)


def _class_factors(class_weight: Any, classes: Any, totals: Floats) -> Floats:
    if not isinstance(class_weight, Mapping):
        return totals.max() / np.where(totals > 0, totals, np.inf)
    names = classes.tolist()
    # A fold may lack a class; a stray key beside a missing one is a typing mistake.
    if (stray := class_weight.keys() - names) and set(names) - class_weight.keys():
        raise ValueError(
            f"class_weight names {list(stray)}, but the classes in y are {names}."
        )
    factors = [class_weight.get(name, 1.0) for name in names]
    return check_weights(factors, len(names), "class_weight", "class")
