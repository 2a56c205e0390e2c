"""The strata of a Cox model: one column of labels, or the combinations of several."""

from typing import Any

import numpy as np

from .._typing import Indices
from . import frames
from .notices import listed
from .outcomes import is_missing, named_rows, require_one_each


def number_strata(strata: Any, n_samples: int) -> tuple[Any, Indices]:
    """The distinct labels, or None, and each sample's position among them.

    For several columns, the labels are an object array with a row for each combination
    that occurs.
    """
    if strata is None:
        return None, np.zeros(n_samples, dtype=np.intp)
    columns = [_number_labels(column, n_samples) for column in _columns(strata)]
    if len(columns) == 1:
        return columns[0]
    codes = np.column_stack([numbers for _, numbers in columns])
    combinations, numbers = np.unique(codes, axis=0, return_inverse=True)
    table = np.empty(combinations.shape, dtype=object)
    for j, (labels, _) in enumerate(columns):
        table[:, j] = labels[combinations[:, j]]
    return table, numbers.ravel()


def strata_names(strata: Any) -> list[str] | None:
    """The columns' names, if `strata` is a frame of several with distinct names."""
    labels = frames.column_labels(strata)
    if not isinstance(labels, np.ndarray):  # not a frame, or only pandas' 0, 1, 2
        return None
    names = [str(label) for label in labels]
    return names if len(set(names)) == len(names) > 1 else None


def match_strata(
    strata: Any, known: Any, known_names: list[str] | None, n_samples: int
) -> Indices:
    """Each sample's position among the labels that `fit` saw.

    `known` and `known_names` are what `number_strata` and `strata_names` gave there.
    """
    if (strata is None) != (known is None):
        was = "without" if known is None else "with"
        raise ValueError(f"The model was fitted {was} strata, so predict {was} them.")
    labels, numbers = number_strata(_in_order(strata, known_names), n_samples)
    if known is None:
        return numbers
    places, keys = {key: k for k, key in enumerate(_keys(known))}, _keys(labels)
    if unknown := [key for key in keys if key not in places]:
        raise ValueError(
            f"strata has labels that fit never saw: {listed(unknown)}. It saw "
            f"{listed(list(places))}."
        )
    return np.array([places[key] for key in keys])[numbers]


def _columns(strata: Any) -> list[np.ndarray]:
    """A frame is read column by column, since each has a type of its own."""
    if frames.is_frame(strata):
        places = np.arange(len(frames.column_labels(strata)))[:, np.newaxis]
        columns = [np.asarray(frames.take(strata, j, axis=1))[:, 0] for j in places]
    else:
        values = np.asarray(strata, dtype=None if hasattr(strata, "dtype") else object)
        columns = list(values.T) if values.ndim == 2 else [values]
    if not columns:
        raise ValueError("strata has no columns. For a single stratum, pass None.")
    return columns


def _number_labels(values: np.ndarray, n_samples: int) -> tuple[np.ndarray, Indices]:
    require_one_each(values, n_samples, "strata")
    if len(rows := np.flatnonzero(is_missing(values))):
        raise ValueError(f"strata has missing labels, in {named_rows(rows)}.")
    try:
        return np.unique(values, return_inverse=True)
    except TypeError:
        raise ValueError("strata mixes labels of several types; use one.") from None


def _in_order(strata: Any, known_names: list[str] | None) -> Any:
    """Named columns are matched by name, and others by position."""
    names = strata_names(strata)
    if names is None or known_names is None:
        return strata
    if set(names) != set(known_names):
        raise ValueError(
            f"strata has the columns {listed(names)}, but fit saw "
            f"{listed(known_names)}. Pass the same columns."
        )
    order = np.array([names.index(name) for name in known_names])
    return frames.take(strata, order, axis=1)


def _keys(labels: np.ndarray) -> list[Any]:
    """Something hashable for each stratum."""
    return [tuple(row) if labels.ndim == 2 else row for row in labels.tolist()]
