"""Columns are matched by their labels, of whatever type, rather than by position.

scikit-learn keeps labels only if all are `str`, as `feature_names_in_`, and checks
those itself. An estimator keeps any others as `_labels`.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from .._typing import Indices, Mask
from . import frames
from .frames import Labels
from .notices import listed, warn


def labels_of(estimator: Any) -> Labels:
    """The labels of the columns that `estimator` was fitted on."""
    return getattr(estimator, "feature_names_in_", getattr(estimator, "_labels", None))


def as_names(labels: Labels) -> Any:
    """The labels that name results, which pandas' default ones do not."""
    return None if isinstance(labels, range) else labels


def remember_labels(estimator: Any, labels: Labels) -> None:
    for name in ("feature_names_in_", "_labels"):
        vars(estimator).pop(name, None)
    if labels is not None:
        name = "feature_names_in_" if are_text(labels) else "_labels"
        setattr(estimator, name, labels)


def are_text(labels: Labels) -> bool:
    return labels is not None and set(map(type, labels)) == {str}


def is_stand_in(estimator: Any) -> bool:
    """Whether it must treat its input as the scikit-learn class of its name does."""
    return getattr(estimator, "_is_stand_in", False)


def line_up(estimator: Any, X: Any, *, reset: bool) -> Any:
    """`X` for `validate_data`, once the labels that it would ignore are dealt with."""
    frames.refuse_lazy(X, "X")
    given = frames.column_labels(X)
    if reset:
        remember_labels(estimator, given)
    fitted = labels_of(estimator)
    if given is None or is_stand_in(estimator):
        return X
    if are_text(given) and (fitted is None or are_text(fitted)):
        return X
    if fitted is not None and list(given) != list(fitted):
        places = {label: j for j, label in enumerate(given)}
        if len(places) == len(given) == len(fitted) and places.keys() == set(fitted):
            X = frames.take(X, np.array([places[label] for label in fitted]), axis=1)
        else:
            missing = [label for label in fitted if label not in places]
            lack = f" (it lacks {listed(missing)})" if missing else ""
            warn(
                f"X does not have the column labels seen in fit{lack}, so its columns "
                "are matched by position. Give it the same labels."
            )
    return frames.with_column_labels(X, fitted if are_text(fitted) else None)


def require_same_labels(estimator: Any, given: Labels) -> None:
    """scikit-learn's rule for text labels, for a frame in which it finds none."""
    if are_text(fitted := labels_of(estimator)) and list(given) != list(fitted):
        raise ValueError(
            "The feature names should match those that were passed during fit, in the "
            f"same order: {listed(list(fitted))}. X has {listed(list(given))}."
        )


def in_column_order(
    values: Any,
    labels: Labels,
    argument: str,
    is_taxon: Mask | None = None,
    *,
    is_lenient: bool = False,
    takes_patterns: bool = False,
) -> Any:
    """A Series or a dict as an object array, in the order of `labels`.

    A column that is not a taxon may be left out, and then gets its label; or None,
    for an argument that `takes_patterns`. Other kinds of `values` are returned as they
    came. Text keys that miss every text label are an error, unless `is_lenient`.
    """
    frames.refuse_lazy(values, argument)
    is_dict = isinstance(values, Mapping)
    keys = list(values) if is_dict else frames.row_labels(values)
    if keys is None or frames.is_frame(values):
        return values
    columns = [] if labels is None else list(labels)
    if not is_dict and list(keys) == columns:  # even if labels repeat
        return np.asarray(values, dtype=object)
    entries = list(values.values() if is_dict else values)
    lookup = dict(zip(keys, entries, strict=True))
    wanted = columns if is_taxon is None else list(compress(columns, is_taxon))
    missing = [label for label in wanted if label not in lookup]
    if columns and not missing:
        _warn_of_conflicts(keys, entries, lookup, wanted, argument)
        ordered = (lookup.get(c, None if takes_patterns else c) for c in columns)
        return np.fromiter(ordered, object, len(columns))
    if is_dict and not columns:
        raise ValueError(
            f"{argument} is a dict, but X has no column labels. Pass a DataFrame, or "
            "give a list. In a Pipeline, call set_output(transform='pandas')."
        )
    is_default = list(keys) == list(range(len(keys)))
    is_shared = as_names(labels) is not None and not lookup.keys().isdisjoint(columns)
    is_strict = not is_lenient and are_text(keys) and are_text(labels)
    if is_dict or is_strict or (is_shared and not is_default):
        item = "column" if is_taxon is None else "taxon"
        star = ' In a dict, the key "*" stands for all the others.' * takes_patterns
        raise ValueError(
            f"{argument} has no entry for the {item} {listed(missing)}. Give one for "
            f"each {item} of X, or pass a list to match by position.{star}"
        )
    if is_shared or not is_default:
        warn(
            f"The index of {argument} does not hold the column labels of X, so it is "
            "matched by position. Label both alike, or pass it with .to_numpy() if the "
            "positions are right."
        )
    return np.asarray(values, dtype=object)


def _warn_of_conflicts(
    keys: Any, entries: list[Any], lookup: dict[Any, Any], wanted: Any, argument: str
) -> None:
    if len(lookup) == len(keys):
        return
    pairs = zip(keys, entries, strict=True)
    unsure = {key for key, entry in pairs if str(entry) != str(lookup[key])}
    if found := [label for label in wanted if label in unsure]:
        warn(
            f"{argument} has different entries for the column {listed(found)}, and the "
            "last is used. Keep one entry for each label."
        )


def names_at(
    index: Indices, names: Any, labels: Labels, size: int, argument: str
) -> list[Any]:
    """Of some columns: their entries in `names`, or their labels, or x0, x1, ..."""
    names = as_names(labels) if names is None else names
    if names is None:
        return [f"x{j}" for j in np.asarray(index).tolist()]
    if len(names) != size:
        raise ValueError(f"{argument} has {len(names)} entries for {size} columns.")
    names = np.asarray(names, dtype=object) if hasattr(names, "__array__") else names
    picked = (names[j] for j in index)
    return [name.item() if isinstance(name, np.generic) else name for name in picked]


def told_apart(names: list[Any], index: Indices, labels: Labels) -> list[Any]:
    """`names`, with each that repeats followed by its column's label."""
    own = [] if as_names(labels) is None else labels[index].tolist()
    if len(set(own)) < len(index):
        own = [f"x{j}" for j in index]
    counts = Counter(map(str, names))
    return [
        f"{name} ({label})" if counts[str(name)] > 1 else name
        for name, label in zip(names, own, strict=True)
    ]
