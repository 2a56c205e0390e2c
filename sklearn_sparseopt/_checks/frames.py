"""The one place that reads data frames and series.

narwhals recognises them without importing their libraries, and reads all but pandas'.
Those have an index, and labels that repeat or are not text, which narwhals leaves out.
"""

import sys
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2 import dependencies

from .._typing import Indices

# An object array; a range for pandas' default 0, 1, 2; or None if there are none.
Labels = Any


def _is_pandas(table: Any) -> bool:
    return type(table) is not np.ndarray and (
        dependencies.is_pandas_like_dataframe(table)
        or dependencies.is_pandas_like_series(table)
    )


def is_frame(table: Any) -> bool:
    return type(table) is not np.ndarray and dependencies.is_into_dataframe(table)


def is_frame_or_series(table: Any) -> bool:
    return is_frame(table) or dependencies.is_into_series(table)


def is_dask(value: Any) -> bool:
    """Whether it is a Dask array. If Dask has not been imported, nothing is."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, getattr(module, "Array", ()))


def refuse_lazy(table: Any, name: str) -> None:
    if type(table) is not np.ndarray and dependencies.is_polars_lazyframe(table):
        raise ValueError(
            f"{name} is a polars LazyFrame, which holds no values yet. Call .collect() "
            "on it, and then .to_series() where a single column is wanted."
        ) from None


def plain_values(table: Any) -> Any:
    """The array of a pandas frame or series of float64; or else `table` itself."""
    if not (type(table).__module__.startswith("pandas") and _is_pandas(table)):
        return table
    kinds = {table.dtype} if table.ndim == 1 else set(table.dtypes.tolist())
    return table.to_numpy() if kinds == {np.dtype(np.float64)} else table


def column_labels(table: Any) -> Labels:
    if not is_frame(table):
        return None
    if _is_pandas(table):
        return _labels(table.columns)
    return np.array(nw.from_native(table).columns, dtype=object)


def row_labels(table: Any) -> Labels:
    return _labels(table.index) if _is_pandas(table) else None


def rows_may_differ(table: Any, other: Any) -> bool:
    """Whether both label their rows, and not alike. It spares reading the labels."""
    are_labelled = _is_pandas(table) and _is_pandas(other)
    return are_labelled and not table.index.equals(other.index)


def _labels(index: Any) -> Labels:
    if type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1):
        return range(len(index))
    index = index.to_flat_index()
    labels = index.astype(object).to_numpy(copy=True)
    labels[index.isna()] = None  # NaN would not equal itself
    return labels


def with_column_labels(frame: Any, labels: Labels) -> Any:
    """The same values under other labels, or under none."""
    if not _is_pandas(frame):
        return np.asarray(frame)  # its labels are text, so they only ever need to go
    frame = frame.copy(deep=False)
    frame.columns = range(frame.shape[1]) if labels is None else labels
    return frame


def take(table: Any, index: Indices, axis: int = 0) -> Any:
    """Rows or columns by position, in the same kind of frame or series."""
    if _is_pandas(table):
        return table.take(index, axis=axis)
    table = nw.from_native(table, allow_series=True)
    return (table[:, index.tolist()] if axis else table[index]).to_native()


def with_columns(table: Any, labels: Labels) -> Any:
    """These columns in this order, with zeros for those that `table` lacks."""
    if _is_pandas(table):
        places = table.columns.get_indexer(list(labels))
        frame = table.take(np.maximum(places, 0), axis=1).set_axis(list(labels), axis=1)
        if len(absent := np.flatnonzero(places < 0)):  # of the kind, dense or sparse
            model = table.take(np.full(len(absent), places.max()), axis=1)
            frame.isetitem(absent, model.fillna(0) * 0)
        return frame
    frame = nw.from_native(table, eager_only=True)
    zeros = (nw.lit(0).alias(name) for name in set(labels) - set(frame.columns))
    return frame.with_columns(*zeros).select(list(labels)).to_native()


def columns_without_numbers(table: Any) -> Iterator[Any]:
    """The labels of columns of dates, or of text that does not spell numbers."""
    for label, column in _non_numeric_columns(table):
        try:
            np.asarray(column, dtype=object).astype(np.float64)
        except (TypeError, ValueError):
            yield label


def _non_numeric_columns(table: Any) -> Iterator[tuple[Any, Any]]:
    """The label and values of each column whose type is not one of numbers."""
    if not is_frame(table):
        return
    if not _is_pandas(table):
        frame = nw.from_native(table, eager_only=True)
        others = (name for name, kind in frame.schema.items() if not kind.is_numeric())
        yield from ((name, frame[name].to_numpy()) for name in others)
    elif kinds := {kind for kind in set(table.dtypes) if kind.kind not in "biufc"}:
        for j, kind in enumerate(table.dtypes):
            if kind in kinds:
                yield table.columns[j], table.iloc[:, j]


def common_dtype(table: Any) -> Any:
    """The NumPy type that scikit-learn's `check_array` sees in `table`, if any."""
    if not (_is_pandas(table) and is_frame(table)):
        return getattr(table, "dtype", None)
    kinds = set(table.dtypes)
    are_plain = all(isinstance(kind, np.dtype) for kind in kinds)
    return np.result_type(*kinds) if are_plain else None


class Coded(NamedTuple):
    """A column's distinct values, and each row's place among them; -1 if missing."""

    values: list[Any]
    codes: Any
    is_declared: bool = False  # whether its type lists the values, in this order
    is_ordered: bool = False


def categorical_columns(table: Any) -> list[int]:
    if not is_frame(table):
        return []
    if not _is_pandas(table):
        kinds = nw.from_native(table, eager_only=True).schema.dtypes()
        return [j for j, kind in enumerate(kinds) if kind in (nw.Categorical, nw.Enum)]
    kinds = table.dtypes.tolist()
    others = (kind for kind in set(kinds) if not isinstance(kind, np.dtype))
    found = {
        kind for kind in others if kind.name.startswith(("category", "dictionary"))
    }
    return [j for j, kind in enumerate(kinds) if kind in found] if found else []


def coded_column(table: Any, j: int) -> Coded:
    if _is_pandas(table):
        return _coded_in_pandas(table.iloc[:, j])
    column = nw.from_native(table, eager_only=True)[:, j]
    if column.dtype == nw.Enum:  # which only polars has
        native = column.to_native()
        codes = native.to_physical().cast(int).fill_null(-1).to_numpy()
        return Coded(native.dtype.categories.to_list(), codes, True, True)
    if column.dtype == nw.Categorical and column.implementation.is_pyarrow():
        return _coded_in_arrow(column.to_native())
    return _coded_by_value(column)


def _coded_in_pandas(column: Any) -> Coded:
    if (kind := column.dtype).name == "category":
        values, codes = kind.categories.tolist(), column.array.codes
        return Coded(values, codes, True, bool(kind.ordered))
    if kind.name.startswith("dictionary"):
        return _coded_in_arrow(column.array.__arrow_array__())
    codes, values = column.factorize()
    return _without_missing(Coded(values.tolist(), codes))


def _coded_in_arrow(chunks: Any) -> Coded:
    array = chunks.unify_dictionaries().combine_chunks()
    codes = array.indices.cast("int32").fill_null(-1).to_numpy()
    values = array.dictionary.to_pylist()
    return _without_missing(Coded(values, codes, True, array.type.ordered))


def _coded_by_value(column: Any) -> Coded:
    """A polars Categorical counts as text, since columns share their categories."""
    if column.dtype == nw.Categorical:
        column = column.cast(nw.String)
    codes, is_present = np.full(len(column), -1), ~column.is_null().to_numpy()
    if not is_present.any():
        return Coded([], codes)
    column = column.drop_nulls()
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        values, codes[is_present], *_ = coded_values(column.to_numpy())
    else:
        values = column.unique().to_list()
        places = list(range(len(values)))
        found = column.replace_strict(values, places, return_dtype=nw.Int32)
        codes[is_present] = found.to_numpy()
    return Coded(values, codes)


def coded_values(array: Any) -> Coded:
    """Of a NumPy vector."""
    if array.dtype != object:
        values, codes = np.unique(array, return_inverse=True)
        return _without_missing(Coded(values.tolist(), codes))
    places: dict[Any, int] = {}
    numbers = [places.setdefault(value, len(places)) for value in array.tolist()]
    return _without_missing(Coded(list(places), np.array(numbers)))


def _without_missing(column: Coded) -> Coded:
    is_kept = np.array([is_present(value) for value in column.values], dtype=bool)
    if is_kept.all():
        return column
    places = np.append(np.where(is_kept, is_kept.cumsum() - 1, -1), -1)
    values = list(compress(column.values, is_kept))
    return column._replace(values=values, codes=places[column.codes])


def is_present(value: Any) -> bool:
    """Whether it is none of None, NaN, NaT and pandas' NA."""
    return (
        value is not None
        and isinstance(same := value == value, bool | np.bool_)
        and bool(same)
    )
