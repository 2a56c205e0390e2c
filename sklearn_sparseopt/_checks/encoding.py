"""From a table with factors to a sparse matrix with a column for each level."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Floats, Indices, Matrix
from . import frames, one_hot
from .columns import chosen_columns
from .factors import Factor, all_names
from .frames import Coded, Labels
from .notices import listed, quoted, warn


class Column(NamedTuple):
    """A factor's column of ``X``."""

    coded: Coded
    counts: Indices  # of the rows that have each of its values, and then of the missing


class Part(NamedTuple):
    """Some neighbouring columns of a CSC matrix, before they are written into it."""

    counts: Indices  # of the entries in each column
    write: Callable[[Any, Floats], None]  # given their share of the rows and the values


def factor_positions(choice: Any, X: Any, labels: Labels) -> list[int]:
    """The columns that `categorical_features` chooses, from left to right."""
    if isinstance(choice, str) and choice == "from_dtype":
        return frames.categorical_columns(X)
    names = all_names(labels, X.shape[1])
    owner = "categorical_features"
    return sorted(chosen_columns(choice, names, owner, may_be_empty=True).tolist())


def read_column(X: Any, j: int) -> Column:
    if frames.is_frame(X):
        coded = frames.coded_column(X, j)
    else:
        values = X[:, [j]].toarray()[:, 0] if sparse.issparse(X) else X[:, j]
        coded = frames.coded_values(values)
    return Column(coded, one_hot.count_codes(coded.codes, len(coded.values)))


def learn_factor(position: int, column: Column) -> Factor:
    coded, counts = column
    levels = coded.values if coded.is_declared else _sorted(coded.values)
    levels = [*levels, None] if counts[-1] else list(levels)
    unseen = list(compress(coded.values, counts == 0))
    return Factor(position, levels, coded.is_declared, coded.is_ordered, unseen)


def _sorted(values: list[Any]) -> list[Any]:
    """Numbers that are mixed with text go first."""
    with suppress(TypeError):
        return sorted(values)
    with suppress(TypeError):
        return sorted(values, key=lambda value: (isinstance(value, str), value))
    return sorted(values, key=str)


def encode(factor: Factor, column: Column) -> Part:
    """A column for each level. A row whose value is no level gets no entry."""
    known = {level: k for k, level in enumerate(factor.levels)}
    places = np.array([known.get(value, -1) for value in (*column.coded.values, None)])
    counts = np.zeros(len(factor.levels), dtype=np.intp)
    counts[places[places >= 0]] = column.counts[places >= 0]
    starts = np.append(counts.cumsum() - counts, -1)[places].astype(np.intp)

    def write(rows: Any, values: Floats) -> None:
        one_hot.place_rows(column.coded.codes, starts.copy(), rows)
        values.fill(1)

    return Part(counts, write)


def warn_of_new_levels(factor: Factor, column: Column, label: Any) -> None:
    seen = set(factor.levels).difference(factor.unseen)
    present = compress((*column.coded.values, None), column.counts)
    if new := [value for value in present if value not in seen]:
        has_coefficient = not set(factor.unseen).isdisjoint(new)
        exception = ", unless constraints gave it a coefficient" * has_coefficient
        warn(
            f"X has levels that were not seen in fit, in column {quoted(label)}: "
            f"{listed([np.nan if value is None else value for value in new])}. Such a "
            f"level adds nothing to a prediction{exception}."
        )


def assemble(numbers: Matrix, factors: dict[int, Part]) -> Matrix:
    """Put each factor's columns at its position among the other columns, `numbers`."""
    parts = list(_in_order(numbers, factors))
    starts = np.cumsum(np.concatenate([[0], *(part.counts for part in parts)]))
    rows, values, first = np.empty(starts[-1], np.int32), np.empty(starts[-1]), 0
    for part in parts:
        own = slice(first, first := first + part.counts.sum())
        part.write(rows[own], values[own])
    starts = starts.astype(np.int32 if first < 2**31 else np.int64)
    shape = numbers.shape[0], len(starts) - 1
    matrix = sparse.csc_array((values, rows, starts), shape=shape)
    matrix.has_canonical_format = True
    return matrix


def _in_order(numbers: Matrix, factors: dict[int, Part]) -> Iterator[Part]:
    done = 0
    for n_factors, (position, part) in enumerate(factors.items()):
        if done < (stop := position - n_factors):
            yield _part_of(numbers[:, done:stop])
        yield part
        done = stop
    yield _part_of(numbers[:, done:])


def _part_of(block: Matrix) -> Part:
    def copy(rows: Any, values: Floats) -> None:
        rows[:], values[:] = block.indices, block.data

    if sparse.issparse(block):
        return Part(np.diff(block.indptr), copy)
    return Part(np.count_nonzero(block, axis=0), partial(one_hot.place_numbers, block))


def other_columns(X: Any, positions: Iterable[int]) -> Any:
    """`X` without these columns."""
    index = np.delete(np.arange(X.shape[1]), list(positions))
    return frames.take(X, index, axis=1) if frames.is_frame(X) else X[:, index]
