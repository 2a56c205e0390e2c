"""Rows go by position: warnings for when their labels or their order say otherwise."""

from collections import Counter
from typing import Any

import numpy as np

from .frames import refuse_lazy, row_labels, rows_may_differ
from .notices import listed, warn

_FEWEST_TO_SEEM_SORTED = 8  # distinct values are then sorted by chance once in 20,000


def order_mismatch(X: Any, other: Any, name: str) -> str | None:
    """What to say if `other` has the row labels of `X` in another order."""
    if not rows_may_differ(X, other):
        return None
    ours, theirs = row_labels(X), row_labels(other)
    if len(ours) != len(theirs) or set(ours) != set(theirs):
        return None
    return (
        f"X and {name} have the same sample labels in another order, and rows are "
        f"matched by position. Pass {name}.loc[X.index], or {name}.to_numpy() if the "
        "positions are right."
    )


def warn_of_other_order(X: Any, **others: Any) -> None:
    """Compare the row labels of each per-sample argument with those of `X`."""
    for name, other in others.items():
        if other is None or type(other) is np.ndarray:
            continue
        refuse_lazy(other, name)  # it has no rows to compare, nor to fit
        if message := order_mismatch(X, other, name):
            warn(message)


def warn_of_repeats(X: Any, y: Any, remedy: str, folds: Any = None) -> None:
    """Of text ids that repeat; given `folds`, only of those that a fold splits.

    Numbers repeat for no reason, as after ``pandas.concat``.
    """
    ids = row_labels(X)
    ids = ids if isinstance(ids, np.ndarray) else row_labels(y)
    if not isinstance(ids, np.ndarray):
        return
    counts = Counter(label for label in ids if isinstance(label, str))
    repeated = [label for label, count in counts.items() if count > 1]
    if repeated and folds is not None:
        split = set().union(*(set(ids[fit]) & set(ids[held]) for fit, held in folds))
        repeated = [label for label in repeated if label in split]
    if repeated:
        warn(
            f"Sample ids are repeated: {listed(repeated)}. Copies of a sample leak "
            f"across folds and resamples, which flatters the result. {remedy}"
        )


def warn_if_sorted(y: Any, n_folds: int) -> None:
    if len(y) < _FEWEST_TO_SEEM_SORTED:
        return
    rises, falls = (y[1:] > y[:-1]).any(axis=0), (y[1:] < y[:-1]).any(axis=0)
    if np.any(rises != falls):
        warn(
            "y is sorted and the default folds are not shuffled, so each is scored on "
            "values unlike those it was fitted on. Unless the order is that of time, "
            f"pass cv=KFold({n_folds}, shuffle=True, random_state=0)."
        )
