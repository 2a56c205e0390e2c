"""Class labels and class weights."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._typing import Floats
from .arrays import Data, check_weights, require_finite
from .notices import listed, warn

_MOST_NUMBERED_CLASSES = 20
# What spreadsheets and archives put for a missing value. "None" can be a class.
_PLACEHOLDERS = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "missing", "unknown"}
_PLACEHOLDERS |= {"not applicable", "not available", "not collected", "not provided"}


def check_labels(y: Any) -> Any:
    y = column_or_1d(y, warn=True)
    if y.dtype == object:
        if any(label is None or str(label) in ("nan", "<NA>") for label in set(y)):
            raise ValueError(
                "Input y contains NaN or missing labels; drop those samples."
            )
    else:
        require_finite(y, "y")
    check_classification_targets(y)
    if y.dtype.kind in "iuf" and (count := len(np.unique(y))) > _MOST_NUMBERED_CLASSES:
        warn(
            f"y has {count} different numbers, and each is taken as a class, which is "
            "slow. For a quantity, use ConstrainedLasso or LogContrastRegressor."
        )
    if y.dtype.kind in "OU":
        _warn_of_odd_names(sorted(set(map(str, y))))
    return y


def _warn_of_odd_names(names: list[str]) -> None:
    plain = {name: " ".join(name.casefold().split()) for name in names}
    counts = Counter(plain.values())
    if alike := [name for name in names if counts[plain[name]] > 1]:
        warn(
            f"y has classes that differ only in case or spaces: {listed(alike)}. Each "
            "is fitted as a class of its own; spell them alike if they are one."
        )
    words = {name: plain[name].removeprefix("missing: ") for name in names}
    if blank := [name for name in names if words[name] in _PLACEHOLDERS]:
        warn(
            f"y has classes that look like missing values: {listed(blank)}. Each is "
            "fitted as a class; drop those samples if their class is not known."
        )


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
            f"or none: [{listed(classes[is_present].tolist())}]. In a fold or a "
            "resample, that means a class has too few samples or groups."
        )
    numbers = np.cumsum(is_present, dtype=np.intp) - 1
    return classes[is_present], replace(data, y=numbers[labels], weights=weights)


def _class_factors(class_weight: Any, classes: Any, totals: Floats) -> Floats:
    if not isinstance(class_weight, Mapping):
        return totals.max() / np.where(totals > 0, totals, np.inf)
    names = classes.tolist()
    # A fold may lack a class; a stray key beside a missing one is a typing mistake.
    if (stray := class_weight.keys() - names) and set(names) - class_weight.keys():
        raise ValueError(
            f"class_weight names [{listed(list(stray))}], but the classes in y are "
            f"[{listed(names)}]."
        )
    factors = [class_weight.get(name, 1.0) for name in names]
    return check_weights(factors, len(names), "class_weight", "class")
