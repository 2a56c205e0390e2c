"""From a choice of columns, by label, pattern, position or mask, to their positions."""

from collections import Counter
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Indices
from .factors import factors_in
from .frames import is_present
from .labels import in_column_order
from .notices import listed, quoted
from .patterns import factor_levels, has_wildcard, matching
from .per_column import per_column


def chosen_columns(
    columns: Any, names: Any, owner: str, *, may_be_empty: bool = False
) -> Indices:
    """The positions, in the order given. None repeats."""
    columns = columns(names) if callable(columns) else columns
    index = np.asarray(_positions(columns, names, owner), dtype=np.intp)
    if not len(index) and (isinstance(columns, str) or not may_be_empty):
        raise ValueError(
            f"{owner} chooses no column of X with {quoted(columns)}. X has the "
            f"columns {listed(list(names))}."
        )
    index = index % len(names)
    if (counts := np.bincount(index, minlength=1)).max() > 1:
        repeated = quoted(names[counts.argmax()])
        raise ValueError(f"{owner} lists the column {repeated} twice.")
    return index


def follows_order_of_columns(columns: Any, names: Any) -> bool:
    """Whether a valid choice takes its order from ``X``, and not from the user."""
    if columns is None or isinstance(columns, slice) or _is_mask(_entries(columns)):
        return True
    labels, unordered = set(names), set(factor_levels(names))
    if factors := factors_in(names):
        ordered = (factor.position for factor in factors.members if factor.is_ordered)
        unordered -= {factors.column_names[j] for j in ordered}
    others = (entry for entry in _entries(columns) if entry not in labels)
    return any(entry in unordered or has_wildcard(entry) for entry in others)


def in_order(columns: Any, names: Any, owner: str) -> Indices:
    """As `chosen_columns`, less the missing levels that `columns` does not name."""
    index = chosen_columns(columns, names, owner)
    if (factors := factors_in(names)) is None:
        return index
    is_missing = factors.missing_levels()
    named = [entry for entry in _entries(columns) if isinstance(entry, str)]
    return index[[not is_missing[j] or names[j] in named for j in index]]


def _entries(columns: Any) -> list[Any]:
    is_one = isinstance(columns, str) or not hasattr(columns, "__iter__")
    return [columns] if is_one else list(columns)


def _is_mask(entries: list[Any]) -> bool:
    return bool(entries) and all(isinstance(flag, bool | np.bool_) for flag in entries)


def _positions(columns: Any, names: Any, owner: str) -> Any:
    if columns is None or _is_slice_of_positions(columns):
        return np.arange(len(names))[columns or slice(None)]
    if isinstance(columns, str) and columns not in list(names):
        return factor_levels(names).get(columns) or matching(columns, names)
    if isinstance(columns, slice | set | frozenset | Mapping):
        raise ValueError(
            f"{owner} takes a list of columns, a slice of positions, a mask or a "
            f"pattern. Got {quoted(columns)} instead."
        )
    if not _is_mask(entries := _entries(columns)):
        return positions_of(_spelt_out(entries, names), list(names), owner)
    argument = f"The mask of {owner}"
    if factors_in(names):
        mask = per_column(columns, names, len(names), argument)
    else:
        mask = in_column_order(columns, np.fromiter(names, object), argument)
    if np.shape(mask) != (len(names),):
        raise ValueError(f"The mask of {owner} must have {len(names)} entries.")
    return np.flatnonzero(mask)


def _is_slice_of_positions(columns: Any) -> bool:
    return isinstance(columns, slice) and all(
        isinstance(end, Integral | None) for end in (columns.start, columns.stop)
    )


def _spelt_out(entries: list[Any], names: Any) -> list[Any]:
    """With the labels that they stand for in place of factors and patterns."""
    labels, levels, found = set(names), factor_levels(names), []
    for entry in entries:
        index: Any = None
        if isinstance(entry, Hashable) and entry not in labels:
            index = levels.get(entry) or (
                has_wildcard(entry) and matching(entry, names)
            )
        found += [names[j] for j in index] if index else [entry]
    return found


def positions_of(entries: list[Any], names: list[Any], owner: str) -> list[int]:
    """Of labels; or, if they are not all labels, of integers that are positions."""
    places = {name: j for j, name in enumerate(names)}
    missing = [e for e in entries if not (isinstance(e, Hashable) and e in places)]
    if not missing:
        counts = Counter(names) if len(places) < len(names) else Counter()
        if unclear := [entry for entry in entries if counts[entry] > 1]:
            raise ValueError(f"X has several columns labelled {listed(unclear)}.")
        return [places[entry] for entry in entries]
    if all(isinstance(entry, int | np.integer) for entry in entries):
        outside = [int(e) for e in entries if not -len(names) <= e < len(names)]
        if not outside:
            return entries
        missing = missing if len(missing) < len(entries) else outside
    raise ValueError(
        f"{owner} names columns that X does not have: {listed(missing)}. X has the "
        f"columns {listed(names)}. In a Pipeline, set_output(transform='pandas') keeps "
        "the labels."
    )


def column_groups(groups: Any, names: Any, owner: str) -> dict[Any, Indices]:
    """From a dict of choices of columns, or from each column's group."""
    groups = groups(names) if callable(groups) else groups
    if isinstance(groups, Mapping):
        _refuse_reversed(groups, names, owner)
        _require_one_reading(groups, list(names), owner)
        found = {
            group: chosen_columns(
                columns, names, f"The group {quoted(group)} of {owner}"
            )
            for group, columns in groups.items()
        }
    else:
        found = _by_column(groups, names, f"groups of {owner}")
    if not found:
        raise ValueError(f"{owner} has no groups.")
    return found


def _refuse_reversed(groups: Any, names: Any, owner: str) -> None:
    first = next(iter(groups.values()), None)
    is_unknown = isinstance(first, str) and not len(_positions(first, names, owner))
    if is_unknown and set(names).issuperset(groups):
        raise ValueError(
            f"The dict of {owner} goes from each group's name to its columns. To go "
            "from columns to groups, pass it as a pandas Series."
        )


def _require_one_reading(groups: Any, names: list[Any], owner: str) -> None:
    """Refuse integers that would be labels in one group and positions in another."""
    places, are_labels = {name: j for j, name in enumerate(names)}, set()
    for columns in groups.values():
        entries = list(columns) if np.iterable(columns) else [columns]
        are_numbers = all(type(e) is int or isinstance(e, np.integer) for e in entries)
        if are_numbers and any(places.get(entry) != entry for entry in entries):
            are_labels.add(all(entry in places for entry in entries))
    if len(are_labels) > 1:
        raise ValueError(
            f"Some groups of {owner} list integer labels of X, and others can only be "
            "positions. Use labels throughout, or masks."
        )


def _by_column(groups: Any, names: Any, argument: str) -> dict[Any, Indices]:
    labels = names if factors_in(names) else np.fromiter(names, object)
    own = per_column(groups, labels, len(names), argument)
    is_list = hasattr(own, "__len__") and not isinstance(own, str | set | frozenset)
    if not is_list or len(getattr(own, "shape", [0])) != 1 or len(own) != len(names):
        raise ValueError(
            f"{argument} must be a dict from names to columns, or a list or Series "
            f"that names a group for each of the {len(names)} columns."
        )
    # A Series keeps its own order, so that the rows do not follow the columns' order.
    members: dict[Any, list[int]] = {g: [] for g in groups if is_present(g)}
    for j, group in enumerate(own):
        if is_present(group):
            members[group].append(j)
    return {
        group: np.array(index, np.intp) for group, index in members.items() if index
    }
