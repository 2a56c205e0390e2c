"""From a table with factors to a sparse matrix with a column for each level."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Floats, Indices, Matrix
from . import frames
from .columns import chosen_columns
from .factors import Factor, all_names
from .frames import Coded, Labels
from .notices import listed, quoted, warn


class _Columns(NamedTuple):
    """Some neighbouring columns of a CSC matrix."""

    rows: Any
    counts: Indices  # of the entries in each column
    values: Floats | float


def factor_positions(choice: Any, X: Any, labels: Labels) -> list[int]:
    """The columns that `categorical_features` chooses, from left to right."""
    if isinstance(choice, str) and choice == "from_dtype":
        return frames.categorical_columns(X)
    names = all_names(labels, X.shape[1])
    choice = choice(names.copy()) if callable(choice) else choice
    owner = "categorical_features"
    return sorted(chosen_columns(choice, names, owner, may_be_empty=True).tolist())


def read_column(X: Any, j: int) -> Coded:
    if frames.is_frame(X):
        return frames.coded_column(X, j)
    return frames.coded_values(
        X[:, [j]].toarray()[:, 0] if sparse.issparse(X) else X[:, j]
    )


def learn_factor(position: int, column: Coded) -> Factor:
    levels = column.values if column.is_declared else _sorted(column.values)
    counts = np.bincount(column.codes + np.intp(1), minlength=len(levels) + 1)
    unseen = list(compress(column.values, counts[1:] == 0))
    levels = [*levels, None] if counts[0] else list(levels)
    return Factor(position, levels, column.is_declared, column.is_ordered, unseen)


def _sorted(values: list[Any]) -> list[Any]:
    """Numbers that are mixed with text go first."""
    with suppress(TypeError):
        return sorted(values)
    with suppress(TypeError):
        return sorted(values, key=lambda value: (isinstance(value, str), value))
    return sorted(values, key=str)


def one_hot(factor: Factor, column: Coded, label: Any = None) -> _Columns:
    """A row of an unknown level gets no entry, and with a `label` a warning."""
    count, values = len(factor.levels), [*column.values, None]
    places = {level: k for k, level in enumerate(factor.levels)}
    recoded = [places.get(value, count) for value in values]
    # NumPy sorts integers of up to 16 bits in linear time.
    codes = np.array(recoded, dtype=np.min_scalar_type(count))[column.codes]
    counts = np.bincount(codes, minlength=count + 1)
    if label is not None:
        _warn_of_new_levels(factor, values, column.codes, label)
    rows = codes.argsort(kind="stable")[: len(codes) - counts[count]]
    return _Columns(rows.astype(np.int32), counts[:count], 1.0)


def _warn_of_new_levels(
    factor: Factor, values: list[Any], codes: Any, label: Any
) -> None:
    known = set(factor.levels).difference(factor.unseen)
    is_present = np.zeros(len(values), dtype=bool)
    is_present[codes] = True
    if new := [value for value in compress(values, is_present) if value not in known]:
        has_coefficient = not set(factor.unseen).isdisjoint(new)
        exception = ", unless constraints gave it a coefficient" * has_coefficient
        warn(
            f"X has levels that were not seen in fit, in column {quoted(label)}: "
            f"{listed([np.nan if value is None else value for value in new])}. Such a "
            f"level adds nothing to a prediction{exception}."
        )


def assemble(numbers: Matrix, levels: dict[int, _Columns]) -> Matrix:
    """Put each factor's columns at its position among the other columns, `numbers`."""
    parts = list(_in_order(_compressed(numbers), levels))
    starts = np.cumsum(np.concatenate([[0], *(part.counts for part in parts)]))
    index_type = np.int32 if starts[-1] < 2**31 else np.int64
    rows = np.concatenate([part.rows for part in parts], dtype=index_type)
    values, first = np.empty(len(rows)), 0
    for part in parts:
        values[first : (first := first + len(part.rows))] = part.values
    shape = numbers.shape[0], len(starts) - 1
    matrix = sparse.csc_array((values, rows, starts.astype(index_type)), shape=shape)
    matrix.has_canonical_format = True
    return matrix


def _compressed(numbers: Matrix) -> Matrix:
    """As CSC. SciPy's own way from a dense array takes several times as long."""
    if sparse.issparse(numbers):
        return numbers
    (height, width), is_stored = numbers.shape, numbers.T != 0
    rows = np.broadcast_to(np.arange(height, dtype=np.int32), (width, height))
    starts = np.append(0, np.count_nonzero(is_stored, axis=1).cumsum())
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    parts = numbers.T[is_stored], rows[is_stored], starts
    return sparse.csc_array(parts, shape=numbers.shape)


def _in_order(numbers: Matrix, levels: dict[int, _Columns]) -> Iterator[_Columns]:
    done = 0
    for n_factors, (position, columns) in enumerate(levels.items()):
        yield _between(numbers, done, done := position - n_factors)
        yield columns
    yield _between(numbers, done, numbers.shape[1])


def _between(matrix: Matrix, first: int, stop: int) -> _Columns:
    starts = matrix.indptr[first : stop + 1]
    stored = slice(starts[0], starts[-1])
    return _Columns(matrix.indices[stored], np.diff(starts), matrix.data[stored])


def other_columns(X: Any, positions: Iterable[int]) -> Any:
    """`X` without these columns."""
    index = np.delete(np.arange(X.shape[1]), list(positions))
    return frames.take(X, index, axis=1) if frames.is_frame(X) else X[:, index]
