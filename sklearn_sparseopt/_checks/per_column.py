"""Arguments with an entry for each column: by position, name, pattern or function."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Mask
from . import frames
from .factors import all_names, factors_in
from .frames import Labels
from .labels import in_column_order
from .notices import listed
from .patterns import factor_levels, has_wildcard, matching


def per_column(
    values: Any,
    labels: Labels,
    size: int,
    argument: str,
    is_taxon: Mask | None = None,
    *,
    are_groups: bool = False,
) -> Any:
    """`values` in the order of the `size` coefficients; its shape is not checked.

    A column that is not a taxon may be left out, and then gets None. If they
    `are_groups`, a dict with a pattern makes a new group for each column that has None.
    """
    if callable(values):
        values = values(all_names(labels, size))
        labels = _labels_for(values, labels, size)
    if _mixes_numbers_and_names(values, labels):
        values = {f"x{k}" if isinstance(k, Integral) else k: values[k] for k in values}
        labels = all_names(labels, size)
    if factors := factors_in(labels):
        values = _by_factor_or_level(values, labels)
    if isinstance(values, Mapping):
        names = all_names(None, size) if labels is None else labels
        if patterns := _patterns(values, names):
            values, labels = (
                _matched(values, names, patterns, argument, is_taxon),
                names,
            )
            if are_groups:
                values = {k: object() if v is None else v for k, v in values.items()}
        elif factors:
            values = _with_levels(values, names)
    return in_column_order(values, labels, argument, is_taxon, takes_patterns=True)


def _labels_for(result: Any, labels: Labels, size: int) -> Labels:
    """A function that was given x0, x1, ... may key its result by them."""
    is_keyed = isinstance(result, Mapping) or isinstance(
        frames.row_labels(result), np.ndarray
    )
    return all_names(labels, size) if is_keyed else labels


def _mixes_numbers_and_names(values: Any, labels: Labels) -> bool:
    """Under pandas' default labels, a dict may call a column 0 or x0."""
    if not isinstance(values, Mapping):
        return False
    if factors := factors_in(labels):
        return isinstance(factors.labels, range)
    return isinstance(labels, range) and any(isinstance(key, str) for key in values)


def _by_factor_or_level(values: Any, names: Any) -> Any:
    """A Series as a dict, and a list for the columns of ``X`` as one for the levels."""
    factors, keys = names.factors, frames.row_labels(values)
    if isinstance(keys, np.ndarray) and not frames.is_frame(values):
        is_by_name = not {*names, *factors.column_names}.isdisjoint(keys)
        return dict(zip(keys, values, strict=True)) if is_by_name else values
    is_list = isinstance(values, list | tuple | range) or np.ndim(values) == 1
    if is_list and len(values) == factors.width:
        entries = values if isinstance(values, list | tuple) else np.asarray(values)
        return np.fromiter(entries, object, factors.width)[factors.owners]
    return values


def _patterns(values: Mapping[Any, Any], names: Any) -> dict[str, list[int]]:
    """The keys that are patterns, with the positions that they match.

    Labels such as ``[Eubacterium]`` and ``HLA-A*02`` hold wildcards too, and a dict may
    list labels that ``X`` lacks. So a key that matches nothing is a pattern only if it
    starts or ends with a star.
    """
    if not (keys := list(filter(has_wildcard, values))):
        return {}
    known = {*names, *factor_levels(names)}
    found = {key: matching(key, names) for key in keys if key not in known}
    return {key: at for key, at in found.items() if at or "*" in (key[0], key[-1])}


def _matched(
    values: Mapping[Any, Any],
    names: Any,
    patterns: dict[str, list[int]],
    argument: str,
    is_taxon: Mask | None,
) -> dict[Any, Any]:
    """An entry for each name: its own, its factor's, or the longest pattern's."""
    known = {*names, *factor_levels(names)}
    if unused := [key for key in values if key not in known and not patterns.get(key)]:
        raise ValueError(
            f"{argument} has keys that match no column of X: {listed(unused)}. X has "
            f"the columns {listed(list(names))}."
        )
    entries: dict[Any, Any] = {}
    for pattern in sorted(patterns, key=len, reverse=True):
        index = patterns[pattern]
        if is_taxon is not None and is_taxon[index].any():  # it is not about covariates
            index = [j for j in index if is_taxon[j]]
        entries = {names[j]: values[pattern] for j in index} | entries
    return entries | _with_levels(values, names)


def _with_levels(values: Mapping[Any, Any], names: Any) -> dict[Any, Any]:
    """A level without an entry of its own gets its factor's."""
    given = ((values[k], at) for k, at in factor_levels(names).items() if k in values)
    return {names[j]: value for value, levels in given for j in levels} | dict(values)
