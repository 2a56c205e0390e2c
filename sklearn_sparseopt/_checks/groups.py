"""From a group label for each column to group numbers."""

from typing import Any

import numpy as np

from .._typing import Indices
from .frames import Labels
from .labels import in_column_order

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


def parse_feature_groups(groups: Any, size: int, labels: Labels) -> Indices | None:
    if groups is None:
        return None
    given = in_column_order(groups, labels, "feature_groups")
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
