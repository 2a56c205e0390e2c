"""From a group label for each column to group numbers."""

from typing import Any

import numpy as np

from .._typing import Indices
from .factors import factors_in
from .frames import Labels
from .notices import quoted, warn
from .per_column import per_column

ALONE = "give each such column a label of its own"


def number_groups(given: Any, argument: str, remedy: str) -> Indices:
    """Numbers from zero, for an object array of labels of any type."""
    numbers: dict[Any, int] = {}
    try:
        groups = [numbers.setdefault(label, len(numbers)) for label in given.tolist()]
    except TypeError:
        raise ValueError(
            f"{argument} must hold one label for each column, such as [0, 0, 1], and "
            "not a list of columns for each group."
        ) from None
    if any(label is None or str(label) in ("nan", "<NA>") for label in numbers):
        raise ValueError(f"{argument} has missing labels; {remedy}.")
    return np.array(groups, dtype=np.intp)


def number_samples(groups: Any, size: int, consequence: str) -> Indices:
    """Each sample's group; without `groups`, its own.

    `consequence` says what is wrong with having only one.
    """
    if groups is None:
        return np.arange(size, dtype=np.intp)
    labels = np.asarray(groups, dtype=object)
    if labels.shape != (size,):
        raise ValueError(
            f"groups must hold one label for each of the {size} samples; got shape "
            f"{labels.shape}."
        )
    remedy = "give each such sample a label of its own"
    if not (numbers := number_groups(labels, "groups", remedy)).any():
        raise ValueError(f"groups has a single label, so {consequence}.")
    return numbers


def asks_for_factors(groups: Any) -> bool:
    if isinstance(groups, str) and groups != "factors":
        raise ValueError(
            "feature_groups must be 'factors', or give one group label for each column "
            f"of X. Got {quoted(groups)} instead."
        )
    return isinstance(groups, str)


def parse_feature_groups(groups: Any, size: int, labels: Labels) -> Indices | None:
    if groups is None:
        return None
    if asks_for_factors(groups):
        if factors := factors_in(labels):
            return factors.owners
        warn(
            "feature_groups='factors' has no effect, since no column of X is a factor. "
            "Declare them with categorical_features."
        )
        return None
    given = per_column(groups, labels, size, "feature_groups", are_groups=True)
    given = np.asarray(given, dtype=None if isinstance(given, np.ndarray) else object)
    if given.shape != (size,):
        raise ValueError(
            f"feature_groups must hold one group label for each of the {size} columns "
            f"of X, such as [0, 0, 1], or map their names to labels; got shape "
            f"{given.shape}."
        )
    if given.dtype.kind in "iu":
        return np.unique(given, return_inverse=True)[1]
    return number_groups(given, "feature_groups", ALONE)
