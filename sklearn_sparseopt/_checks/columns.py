"""From a choice of columns, by label, pattern, position or mask, to their positions."""

from collections import Counter
from collections.abc import Hashable, Mapping
from fnmatch import fnmatchcase
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Indices
from .labels import in_column_order
from .notices import listed, quoted


def chosen_columns(columns: Any, names: Any, owner: str) -> Indices:
    """The positions, in the order given. There is at least one, and none repeats."""
    index = np.asarray(_positions(columns, list(names), owner), dtype=np.intp)
    if not len(index):
        raise ValueError(
            f"{owner} chooses no column of X with {quoted(columns)}. X has the "
            f"columns {listed(list(names))}."
        )
    index = index % len(names)
    if (counts := np.bincount(index)).max() > 1:
        repeated = quoted(names[counts.argmax()])
        raise ValueError(f"{owner} lists the column {repeated} twice.")
    return index


def follows_order_of_columns(columns: Any, names: Any) -> bool:
    """Whether a valid choice takes its order from ``X``, and not from a list."""
    if columns is None or isinstance(columns, slice):
        return True
    if isinstance(columns, str):
        return columns not in list(names)
    return np.iterable(columns) and _is_mask(list(columns))


def _is_mask(entries: list[Any]) -> bool:
    return bool(entries) and all(isinstance(flag, bool | np.bool_) for flag in entries)


def _positions(columns: Any, names: list[Any], owner: str) -> Any:
    if columns is None or _is_slice_of_positions(columns):
        return range(len(names))[columns or slice(None)]
    if isinstance(columns, str) and columns not in names:
        return [j for j, name in enumerate(names) if fnmatchcase(str(name), columns)]
    if isinstance(columns, slice | set | frozenset | Mapping):
        raise ValueError(
            f"{owner} takes a list of columns, a slice of positions, a mask or a "
            f"pattern. Got {quoted(columns)} instead."
        )
    is_one = isinstance(columns, str) or not hasattr(columns, "__iter__")
    entries = [columns] if is_one else list(columns)
    if not _is_mask(entries):
        return _listed(entries, names, owner)
    mask = in_column_order(columns, np.fromiter(names, object), f"The mask of {owner}")
    if np.shape(mask) != (len(names),):
        raise ValueError(f"The mask of {owner} must have {len(names)} entries.")
    return np.flatnonzero(mask)


def _is_slice_of_positions(columns: Any) -> bool:
    return isinstance(columns, slice) and all(
        isinstance(end, Integral | None) for end in (columns.start, columns.stop)
    )


def _listed(entries: list[Any], names: list[Any], owner: str) -> list[int]:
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
    if isinstance(groups, Mapping):
        _refuse_reversed(groups, list(names), owner)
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


def _refuse_reversed(groups: Any, names: list[Any], owner: str) -> None:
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
    own = in_column_order(groups, np.fromiter(names, object), argument)
    is_list = hasattr(own, "__len__") and not isinstance(own, str | set | frozenset)
    if not is_list or len(getattr(own, "shape", [0])) != 1 or len(own) != len(names):
        raise ValueError(
            f"{argument} must be a dict from names to columns, or a list or Series "
            f"that names a group for each of the {len(names)} columns."
        )
    # A Series keeps its own order, so that the rows do not follow the columns' order.
    members: dict[Any, list[int]] = {g: [] for g in groups if _is_present(g)}
    for j, group in enumerate(own):
        if _is_present(group):
            members[group].append(j)
    return {
        group: np.array(index, np.intp) for group, index in members.items() if index
    }


def _is_present(group: Any) -> bool:
    """None, NaN and pandas' NA mark a column without a group."""
    return (
        group is not None
        and isinstance(same := group == group, bool | np.bool_)
        and bool(same)
    )
